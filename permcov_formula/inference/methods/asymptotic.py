"""The multiple test from the joint normal limit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...array_types import Floats
from ...limits import MANY_CONTRASTS
from ...resampling.seeds import Stream, blocks, generator
from ..balanced import rising_in
from ..bonferroni import Bonferroni
from ..multiple_test import MultipleTest
from ..normal_limit import NormalLimit
from ..settings import NORMAL_DRAWS
from .base import Context, Method

_FEWEST_IN_TAIL = 10


def _test(context: Context) -> MultipleTest:
    limit = NormalLimit(context.statistics, context.statistics.loadings)
    count = len(limit.marginals.weights)
    adjustment = _JointNormal(limit, context) if count > 1 else Bonferroni(1)
    return MultipleTest(limit.marginals, adjustment, permutes=False)


class _JointNormal:
    """A p-value is kept between the marginal one and Bonferroni's. These bounds hold exactly, and
    they resolve p-values that are too small for the draws."""

    def __init__(self, limit: NormalLimit, context: Context) -> None:
        self._limit, self._context = limit, context
        self._bonferroni = Bonferroni(len(limit.marginals.weights))
        # With very many contrasts, these draws would take longer than all permutations.
        large = len(context.statistics.reduction.matrix) > MANY_CONTRASTS
        self._count = min(context.settings.normal_draws, NORMAL_DRAWS // (10 if large else 1))
        self._blocks = blocks(self._count, 16 * len(limit.loadings), most=2**14)

    @property
    def levels(self) -> Floats:
        return self._table[0]

    def single_step(self, pvalues: Floats) -> Floats:
        return np.asarray(np.interp(pvalues, *self._table))

    def step_down(self, pvalues: Floats) -> Floats:
        order = np.argsort(pvalues[0], kind="stable")
        scores = self._limit.score_of(pvalues)
        hits = np.zeros((len(self._blocks), *pvalues.shape))

        def count(number: int, part: slice, white: Floats) -> None:
            largest = np.full(len(white), -np.inf)
            for position in order[::-1]:
                np.maximum(largest, self._limit.scores(position, white), out=largest)
                hits[number, :, position] = (largest >= scores[:, position, None]).sum(axis=1)

        self._draw(count)
        estimate = (1 + hits.sum(axis=0)) / (1 + self._count)
        return rising_in(order, np.clip(estimate, pvalues, self._bonferroni.step_down(pvalues)))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        largest = np.empty(self._count)

        def fill(number: int, part: slice, white: Floats) -> None:
            largest[part] = self._limit.largest_scores(white)

        self._draw(fill)
        shares, levels = self._limit.smallest_levels(largest, _FEWEST_IN_TAIL)
        adjusted = np.clip(shares, levels, self._bonferroni.single_step(levels))
        corner = min(adjusted[0] / self._bonferroni.count, levels[0])
        levels, first = np.unique(np.hstack([0.0, corner, levels, 1.0]), return_index=True)
        return levels, np.hstack([0.0, adjusted[0], adjusted, 1.0])[first]

    def _draw(self, use: Callable[[int, slice, Floats], None]) -> None:
        def task(number: int, part: slice) -> None:
            rng = generator(self._context.settings.seed, Stream.NORMAL, number)
            use(number, part, rng.standard_normal((part.stop - part.start, self._limit.width)))

        self._context.workers.run(task, self._blocks, "asymptotic")


ASYMPTOTIC = Method(
    "asymptotic",
    "Asymptotic",
    "the asymptotic multiple test, from the joint normal limit",
    _test,
    default=True,
)
