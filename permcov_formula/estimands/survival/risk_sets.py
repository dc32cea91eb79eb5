"""Who is at risk at each event, within strata and with Efron's rule for ties."""

import numpy as np

from ...array_types import Bools, Floats, Ints


class RiskSets:
    """Rows are put in `order`: by stratum, with the times falling and events last among ties.

    A risk set is then the start of a stratum, and a sum over it a running sum. Of d tied events,
    the l-th counts all of them with the weight 1 - l / d. Arrays have the n ordered rows, or the D
    `events` among them, along their last axis.
    """

    def __init__(self, times: Floats, happened: Bools, strata: Ints | None = None) -> None:
        count = len(times)
        strata = np.zeros(count, dtype=np.intp) if strata is None else strata
        sizes = np.bincount(strata)[strata]
        self.order: Ints = np.lexsort((happened, -times, strata, sizes))
        self.events: Ints = np.flatnonzero(happened[self.order])
        times, strata = times[self.order], strata[self.order]
        # Strata of one size are summed together, as the rows of a matrix.
        lengths, starts, rows = np.unique(sizes[self.order], return_index=True, return_counts=True)
        self._blocks = [(slice(a, a + b), c) for a, b, c in zip(starts, rows, lengths, strict=True)]

        new = np.ones(len(self.events), dtype=bool)
        new[1:] = (np.diff(times[self.events]) != 0) | (np.diff(strata[self.events]) != 0)
        self._ties = np.flatnonzero(new)
        self._tie_of = new.cumsum() - 1
        self._tie_sizes = np.bincount(self._tie_of)
        self.tied: Ints = self._tie_sizes[self._tie_of]
        self._has_ties = not new.all()
        self._removed = (np.arange(len(new)) - self._ties[self._tie_of]) / self.tied
        first = self.events[self._ties]
        self._last = first + self._tie_sizes - 1
        # Position n holds a 0, for a tie that opens its stratum.
        self._before = np.where(
            (first > 0) & (strata[first - 1] == strata[first]), first - 1, count
        )

    def sums(self, values: Floats, efron: bool = True) -> Floats:
        """Each event's sum of the rows' values over its risk set."""
        running = np.empty((*values.shape[:-1], values.shape[-1] + 1), values.dtype)
        running[..., -1] = 0
        for rows, length in self._blocks:
            shape = (*values.shape[:-1], -1, length)
            np.cumsum(values[..., rows].reshape(shape), -1, out=running[..., rows].reshape(shape))
        sums: Floats = running.take(self._last[self._tie_of], axis=-1).astype(float, copy=False)
        if efron and self._has_ties:
            sums *= 1 - self._removed
            sums += self._removed * running.take(self._before[self._tie_of], axis=-1)
        return sums

    def received(self, steps: Floats) -> Floats:
        """The transpose of `sums`: each row's total of (B, D) steps, over its risk sets."""
        totals = np.zeros((len(steps), len(self.order) + 1))
        if self._has_ties:
            removed = np.add.reduceat(steps * self._removed, self._ties, axis=1)
            totals[:, self._last] = np.add.reduceat(steps, self._ties, axis=1) - removed
            totals[:, self._before] += removed
        else:
            totals[:, self._last] = steps
        for rows, length in self._blocks:
            backwards = totals[:, rows].reshape(len(steps), -1, length)[..., ::-1]
            np.cumsum(backwards, axis=2, out=backwards)
        return totals[:, :-1]

    def shared(self, weights: Floats) -> Floats:
        """The events' (B, D) weights, averaged over each tie."""
        if not self._has_ties:
            return weights
        means = np.add.reduceat(weights, self._ties, axis=1) / self._tie_sizes
        return np.asarray(means.take(self._tie_of, axis=1))
