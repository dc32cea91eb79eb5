"""The settings of the paper's Section 3.

Those for RMST are from Munko, Ditzhaus, Dobler and Genuneit (2024), as given in the supplement to
Merle Munko's thesis.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ... import validate
from ...entry_points import entry_point
from ...estimands.survival.rmst import restricted_mean
from ...populations import Censored, Multivariate
from ..scenario import Scenario

_FAMILIES = ("dunnett", "grandmean", "tukey")
_SCALES = {"small": 1, "medium": 2, "large": 4}
_TAU = 10.0


@entry_point
def paper_scenarios(study: str) -> list[Scenario]:
    """All settings of one of the simulation studies of Munko and Sattler (2026).

    Parameters
    ----------
    study : {"anova", "manova", "rmst"}
        One outcome (180 settings, each with three families of contrasts), four outcomes (21, each
        with two statistics), or RMST (270, each with three families).

    Returns
    -------
    list of Scenario
        Their `tags` tell them apart; ``tags["effect"]`` is 0 under the null hypothesis.

    References
    ----------
    Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in multiple
    testing problems. arXiv 2604.06915, Section 3.

    Examples
    --------
    >>> from permcov_formula.simulation import paper_scenarios
    >>> paper_scenarios("manova")[0]
    <Scenario exponential, small, effect 0, tukey, wald: 4 groups, sizes [10, 10, 5, 5]>
    """
    studies = {"anova": _anova, "manova": _manova, "rmst": _rmst}
    return list(studies[validate.choice("study", study, tuple(studies))]())


def _scenario(groups: list[Any], sizes: Any, tags: dict[str, Any], **options: Any) -> Scenario:
    name = ", ".join(f"effect {v:g}" if key == "effect" else str(v) for key, v in tags.items())
    scaled = [_SCALES[tags["size"]] * size for size in sizes]
    return Scenario(groups, scaled, tags["contrasts"], name=name, tags=tags, **options)


def _anova() -> Iterator[Scenario]:
    from scipy import stats

    errors = {
        "normal": (stats.norm, ()),
        "lognormal": (stats.lognorm, (1,)),
        "chi2": (stats.chi2, (3,)),
        "t3": (stats.t, (3,)),
    }
    rising = np.linspace(1, 2.25, 6)
    spreads = {"equal": np.ones(6), "rising": rising, "falling": rising[::-1]}
    designs = {"balanced": [14] * 6, "unbalanced": [4, 8, 12, 16, 20, 24]}
    for effect, name, spread in product((0.0, 1.5, -1.5), errors, spreads):
        if effect < 0 and name not in ("lognormal", "chi2"):
            continue
        shape, arguments = errors[name]
        groups = [
            shape(*arguments, loc=mean - scale * shape.mean(*arguments), scale=scale)
            for mean, scale in zip([0] * 5 + [effect], spreads[spread], strict=True)
        ]
        for design, size, family in product(designs, _SCALES, _FAMILIES):
            tags = {"distribution": name, "spreads": spread, "design": design, "size": size}
            yield _scenario(groups, designs[design], tags | {"effect": effect, "contrasts": family})


def _manova() -> Iterator[Scenario]:
    from scipy import stats

    errors = {"exponential": stats.expon(), "normal": stats.norm(), "t9": stats.t(9)}
    index = np.arange(1, 5)
    equicorrelated = 1 + np.diag(index + 1.0)
    autoregressive = 0.65 ** np.abs(index - index[:, None]) * np.sqrt(
        np.outer(index + 1, index + 1)
    )
    covariances = [equicorrelated, equicorrelated, autoregressive, autoregressive]
    for effect, name in product((0.0, 1.5, -1.5), errors):
        if effect < 0 and name != "exponential":
            continue
        groups = [
            Multivariate(np.full(4, mean), covariance, errors[name])
            for mean, covariance in zip([0, 0, 0, effect], covariances, strict=True)
        ]
        for size, statistic in product(_SCALES, ("wald", "anova")):
            tags = {"distribution": name, "size": size, "effect": effect, "contrasts": "tukey"}
            yield _scenario(
                groups, [10, 10, 5, 5], tags | {"statistic": statistic}, statistic=statistic
            )


@dataclass(frozen=True)
class _TwoHazards:
    """Hazard `early` up to `change`, then `late`, with the methods of a scipy distribution."""

    early: float
    change: float
    late: float

    @property
    def kinks(self) -> tuple[float]:
        return (self.change,)

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def sf(self, t: Any) -> Any:
        return np.exp(
            -self.early * np.clip(t, 0, self.change) - self.late * np.maximum(t - self.change, 0)
        )

    def cdf(self, t: Any) -> Any:
        return 1 - self.sf(t)

    def ppf(self, p: Any) -> Any:
        hazard, at_change = -np.log1p(-np.asarray(p)), self.early * self.change
        return (
            np.minimum(hazard, at_change) / self.early
            + np.maximum(hazard - at_change, 0) / self.late
        )

    def rvs(self, size: int, random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size))


def _weibull(shape: float, scale: float) -> Any:
    from scipy import stats

    return stats.weibull_min(shape, scale=scale)


@functools.cache
def survival_models() -> dict[str, tuple[Any, Callable[[float], Any], tuple[float, float]]]:
    """The times of groups 1 to 3, those of group 4 given x, and the range that holds x."""
    from scipy import stats

    exponential, weibull = stats.expon(scale=5), _weibull(3, 8)
    return {
        "exp early": (exponential, lambda x: _TwoHazards(x, 2, 0.2), (0.1, 1)),
        "exp late": (exponential, lambda x: _TwoHazards(0.2, 2, x), (0.1, 1)),
        "exp proportional": (exponential, lambda x: stats.expon(scale=1 / x), (0.1, 1)),
        "exp piecewise": (exponential, lambda x: _TwoHazards(0.5, x, 0.05), (0.5, 5)),
        "lognormal": (
            stats.lognorm(0.5, scale=np.exp(2)),
            lambda x: stats.lognorm(0.5, scale=np.exp(x)),
            (1, 3),
        ),
        "Weibull late": (weibull, lambda x: _weibull(3 * x, 8 / x), (0.9, 2)),
        "Weibull proportional": (weibull, lambda x: _weibull(3, x), (4, 10)),
        "Weibull scale": (weibull, lambda x: _weibull(1.5, x), (4, 12)),
        "Weibull shape": (weibull, lambda x: _weibull(x, 14), (0.2, 2)),
    }


@functools.cache
def solve_survival_model(name: str, effect: float) -> float:
    """The x at which group 4's RMST is lower by `effect`."""
    from scipy.optimize import brentq

    common, fourth, bracket = survival_models()[name]
    wanted = restricted_mean(common, _TAU) - effect
    return float(brentq(lambda x: restricted_mean(fourth(x), _TAU) - wanted, *bracket))


def _rmst() -> Iterator[Scenario]:
    censorings: dict[str, list[tuple[float, float]]] = {
        "equal": [(3, 10)] * 4,
        "unequal high": [(0.5, 15), (0.5, 10), (1, 8), (1, 10)],
        "unequal low": [(1, 20), (3, 10), (1, 15), (3, 20)],
    }
    designs = {"balanced": [15] * 4, "unbalanced": [10, 20, 10, 20]}
    for effect, (name, (common, fourth, _)) in product((0.0, 1.5), survival_models().items()):
        # Without an effect, these three are the proportional ones.
        if effect == 0 and name in ("exp early", "exp late", "Weibull late"):
            continue
        times = [common] * 3 + [fourth(solve_survival_model(name, effect))]
        truth = [restricted_mean(time, _TAU) for time in times]
        for censoring, parameters in censorings.items():
            groups = [Censored(t, _weibull(*p)) for t, p in zip(times, parameters, strict=True)]
            for design, size, family in product(designs, _SCALES, _FAMILIES):
                tags: dict[str, Any] = {
                    "distribution": name,
                    "censoring": censoring,
                    "design": design,
                }
                tags |= {"size": size, "effect": effect, "contrasts": family}
                yield _scenario(groups, designs[design], tags, tau=_TAU, truth=truth)
