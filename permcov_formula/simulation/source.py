"""Where simulated data sets come from, and what is true of them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..analysis.plan import experiment_of
from ..array_types import Bools, Floats, Ints
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..hypotheses.family import Family
from ..populations import Population, Units, digest, rounded
from ..resampling.designs.base import Design
from ..resampling.designs.independent import Independent
from ..resampling.designs.mixed_model import MixedModel
from ..resampling.designs.registry import design_of
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample

LARGE_GROUP = 30

_MOST_IN_BATCH = 20
_UNITS_IN_BATCH = 20_000


def stated_fields(options: Any, always: Collection[str]) -> dict[str, Any]:
    """A dataclass for a study file. Only `always` count at their defaults, so it can gain more."""
    values = {one: getattr(options, one.name) for one in fields(options)}
    return {
        one.name: list(value) if isinstance(value, tuple) else value
        for one, value in values.items()
        if one.name in always or value != one.default
    }


class _RoughMixedModel(MixedModel):
    """In large groups, a third of the steps give a t value to about three decimals."""

    rough = True


@dataclass(frozen=True)
class Source:
    """Targets with the same source share data and resamples.

    `slopes`, `visit_levels` and `error_terms` are as in `Sample`. Populations `in_blocks` draw
    with the same random numbers. `losing` takes all groups' units to what dropout leaves of them.
    """

    populations: Sequence[Population]
    sizes: Ints
    estimand: BaseEstimand
    ratio: bool
    design: Design = field(default_factory=Independent)
    slopes: Ints | None = None
    visit_levels: Ints | None = None
    error_terms: tuple[tuple[int, ...], ...] = ()
    in_blocks: bool = False
    losing: Callable[[np.random.Generator, Units], tuple[Units, Ints]] | None = None

    @property
    def batch_size(self) -> int:
        """How many data sets are drawn from one seed."""
        return int(np.clip(_UNITS_IN_BATCH // self.sizes.sum(), 1, _MOST_IN_BATCH))

    def draw(self, rng: np.random.Generator, count: int) -> list[Sample]:
        seed = rng.integers(2**63) if self.in_blocks else rng
        pairs = zip(self.populations, self.sizes.tolist(), strict=True)
        drawn = [one.draw_groups(np.random.default_rng(seed), size, count) for one, size in pairs]
        return [self.sample_of(groups, rng) for groups in zip(*drawn, strict=True)]

    def example(self) -> Sample:
        return self.draw(np.random.default_rng(0), 1)[0]

    def experiment(self, sample: Sample) -> Experiment:
        """`fit` would take another design where, by chance, no visit or some visit is missed."""
        if len(sample.sizes) < len(self.sizes) or sample.sizes.min() < self.estimand.smallest_group:
            raise PermCovError("A group has too few observations.")
        self.estimand.check_groups(sample, [str(group + 1) for group in range(len(self.sizes))])
        design: Any = design_of(sample, self.design.variance)
        large = type(design) is MixedModel and sample.sizes.min() >= LARGE_GROUP
        kind = _RoughMixedModel if large else type(design)
        design = kind(
            **{name: getattr(self.design, name, own) for name, own in vars(design).items()}
        )
        return experiment_of(design, self.estimand, sample, self.ratio)

    @cached_property
    def fingerprint(self) -> str:
        sizes = self.sizes.tolist()
        groups = [one.describe(size) for one, size in zip(self.populations, sizes, strict=True)]
        design: list[Any] = [
            self.design.name,
            stated_fields(self.design, ("flips",)),
            None if self.slopes is None else self.slopes.tolist(),
        ]
        return digest([groups, sizes, self.estimand_description(), design])

    def estimand_description(self) -> list[Any]:
        head = [self.estimand.title, getattr(self.estimand, "tau", None), self.ratio]
        return [*head, *self.estimand.fingerprint(self.example)]

    def sample_of(self, groups: Sequence[Units], rng: np.random.Generator | None = None) -> Sample:
        units = Units.join(groups)
        codes = np.repeat(np.arange(len(groups)), [len(group.values) for group in groups])
        if self.losing is not None and rng is not None:
            units, kept = self.losing(rng, units)
            units, codes = units.take(kept), codes[kept]
        return Sample.of(
            units.values,
            codes,
            units.covariates,
            self.slopes,
            units.strata,
            self.populations[0].repeated,
            weights=units.weights,
            periods=units.periods,
            visit_levels=self.visit_levels,
            error_terms=self.error_terms,
        )


@dataclass(frozen=True)
class Target:
    """A family, its contrasts' true values, and which of its hypotheses are therefore true."""

    family: Family
    theta: Floats
    true: Bools

    @staticmethod
    def of(
        family: Family, truth: Floats, ratio: bool, std_errs: Floats, close: float = 1e-5
    ) -> "Target":
        """`truth` is (cells, values), and `std_errs` are theirs on the scale of the test.

        True values are found numerically, so one that is `close` to a null value or a margin, as a
        share of a standard error, is taken to lie on it.
        """
        if ratio and (truth <= 0).any():
            raise PermCovError("ratio=True needs a positive true value in every group.")
        values = np.log(truth) if ratio else truth
        theta = family.matrix @ (values - values[0]).ravel()
        slack = np.abs(family.matrix) @ (
            close * np.nan_to_num(std_errs).ravel() + 1e-14 * np.abs(values).ravel()
        )
        for boundary in [family.null] if family.margins is None else family.margins:
            theta = np.where(np.abs(theta - boundary) <= slack, boundary, theta)
        if family.margins is not None:
            false = (family.margins[0] < theta) & (theta < family.margins[1])
        else:
            excess = theta - family.null
            sides = {"two-sided": excess != 0, "greater": excess > 0, "less": excess < 0}
            false = sides[family.alternative]
        return Target(family, theta, ~np.logical_or.reduceat(false, family.starts))

    @property
    def fingerprint(self) -> str:
        family = self.family
        margins = np.empty(0) if family.margins is None else family.margins
        numbers = [rounded(one, 10) for one in (family.matrix, family.null, margins)]
        # What integration leaves of a 0 would differ between machines.
        theta = np.where(np.abs(self.theta) < 1e-6 * np.abs(self.theta).max(), 0.0, self.theta)
        truth = [rounded(theta, 5), self.true.tolist()]
        return digest(
            [numbers, truth, family.row_counts.tolist(), family.statistic, family.alternative]
        )
