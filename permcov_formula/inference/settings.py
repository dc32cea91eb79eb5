"""How to test. Together with the data, the settings fix every number."""

from dataclasses import dataclass

from .. import validate
from ..array_types import Ints
from .cases import Case, check_case
from .correction import Closeness

# The standard error of an asymptotic p-value is then at most 0.0008.
NORMAL_DRAWS = 400_000
SCHEMES = ("auto", "permutation", "residuals", "pooled-bootstrap")


@dataclass(frozen=True)
class Settings:
    """`method` leads, and `methods` compete with it."""

    n_resamples: int
    seed: int
    alpha: float = 0.05
    case: Case = "auto"
    stepdown: bool = False
    methods: tuple[str, ...] = ()
    resampling: str = "permutation"
    eps: float = 0.1
    rate: float | None = None
    normal_draws: int = NORMAL_DRAWS
    method: str = "corrected"

    def __post_init__(self) -> None:
        checked = {
            "n_resamples": validate.integer("n_resamples", self.n_resamples),
            "alpha": validate.fraction("alpha", self.alpha),
            "case": check_case(self.case),
            "stepdown": validate.flag("stepdown", self.stepdown),
            "resampling": validate.choice("resampling", self.resampling, SCHEMES),
            "eps": validate.positive("eps", self.eps),
            "rate": None if self.rate is None else validate.positive("rate", self.rate),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def all_methods(self) -> tuple[str, ...]:
        return self.method, *self.methods

    @property
    def permutes(self) -> bool:
        return self.resampling != "pooled-bootstrap"

    def closeness(self, sizes: Ints) -> Closeness:
        return Closeness(self.rate or float(sizes.min()) ** 0.25, self.eps)


def resamples_for(n_hypotheses: int, given: int | None, least: int) -> int:
    """The smallest adjusted p-value is about L / B, so the default B grows with L."""
    return max(least, 100 * n_hypotheses) if given is None else given
