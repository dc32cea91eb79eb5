"""A sample made ready for resampling: all that the inference sees of data, estimand and design."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats, Ints
from .estimates import Estimates, Kernel
from .sample import Sample
from .seeds import CACHE_ELEMENTS
from .shuffler import Shuffler


@dataclass(frozen=True)
class Limit:
    """The limit of the permuted estimates' covariance: G ⊗ `covariance`, for contrasts.

    `values` and `covariance` are the d estimates of the pooled sample, and n times their
    covariance. G is `group_factor` times its transpose, or else has 1 / n_i on its diagonal. With
    `one_unit`, the d values are measured in the same unit. `exact_eigenvalues` says that they are
    known well enough for "auto" to take case 2.
    """

    values: Floats
    covariance: Floats
    group_factor: Floats | None = None
    one_unit: bool = False
    exact_eigenvalues: bool = False


@dataclass(frozen=True)
class Experiment:
    """Both kernels give estimates less `offset`; `bootstrap_kernel` also takes repeated units.

    `width` is about how many numbers a kernel handles for each unit of a resample.
    `ratio_kernels` replace both on the log scale. `group_sizes` is given where the shuffler's
    groups are not those that are compared. `raw` is the experiment without the model, whose
    groups show whether they have any spread, and `sparse` says that they have few events.
    `sample` is given for outcomes without censoring, and for the others the number of `events`
    up to the horizon. `on_residuals` gives the experiment with
    residuals in place of the values: always if told to, and else only for groups far apart.
    `coarse` says that the values have too few permutations, so that "auto" takes residuals alone.
    `one_by_one` gives it without the covariances between outcomes, and `full` leads back.
    """

    kernel: Kernel
    bootstrap_kernel: Kernel
    shuffler: Shuffler
    offset: Floats | float
    limit: Limit
    width: int = 1
    ratio_kernels: tuple[Kernel, Kernel] | None = None
    group_sizes: Ints | None = None
    raw: "Experiment | None" = None
    sparse: bool = False
    coarse: bool = False
    sample: Sample | None = None
    events: int | None = None
    full: "Experiment | None" = None
    one_by_one: Callable[[], "Experiment"] | None = None
    on_residuals: Callable[[bool], "Experiment | None"] | None = None

    @cached_property
    def observed(self) -> Estimates:
        """Not computed before it is needed, so that a problem over the limits is refused first."""
        if self.full is not None:
            return self.full.observed
        with np.errstate(all="ignore"):
            return self.kernel(self.shuffler.rows[None], self.sizes)

    @property
    def sizes(self) -> Ints:
        return self.shuffler.sizes if self.group_sizes is None else self.group_sizes

    def mirrors(self, weights: Floats) -> Bools:
        """For which rows of weights the permutations are taken as symmetric about 0."""
        if self.group_sizes is None:
            return self.shuffler.mirrors(weights)
        return np.ones(len(weights), dtype=bool)

    @property
    def elements(self) -> int:
        """The work of one resample."""
        return len(self.shuffler.rows) * self.width

    def observed_values(self) -> Floats:
        """(k, d), with the offset."""
        return self.observed.values.reshape(len(self.sizes), -1) + self.offset

    def resample(self, scheme: str, rng: np.random.Generator, count: int) -> Estimates:
        """Resamples under the null hypothesis, by permutation or else by the pooled bootstrap."""
        draw, kernel = self.shuffler.permute, self.kernel
        if scheme != "permutation":
            draw, kernel = self.shuffler.bootstrap_pooled, self.bootstrap_kernel
        batches = self._batches(np.arange(count))
        return Estimates.join([kernel(draw(rng, len(batch)), self.sizes) for batch in batches])

    def enumerate(self, numbers: Ints) -> Estimates:
        drawn = map(self.shuffler.numbered, self._batches(numbers))
        return Estimates.join([self.kernel(rows, self.sizes) for rows in drawn])

    def bootstrap(self, rng: np.random.Generator, count: int) -> Estimates:
        """Resamples within the groups, less the observed estimates."""
        batches = self._batches(np.arange(count))
        drawn = (self.shuffler.bootstrap_groups(rng, len(batch)) for batch in batches)
        resampled = Estimates.join([self.bootstrap_kernel(rows, self.sizes) for rows in drawn])
        return resampled.centred_at(self.observed)

    def observing(self, rows: Ints) -> "Experiment":
        """As if this permutation had been observed."""
        return replace(self, shuffler=replace(self.shuffler, rows=rows))

    def on_log_scale(self) -> "Experiment":
        """Ratios are contrasts of logarithms, whose covariance follows by the delta method."""

        def logarithms(estimates: Estimates) -> Estimates:
            count, blocks, size, _ = estimates.covariance.shape
            values = estimates.values.reshape(count, len(self.sizes), -1) + self.offset
            # What rounding leaves of a proportion of 0 must not pass for a tiny one.
            values[values <= 1e-13 * np.abs(self.limit.values)] = np.nan
            values = values.reshape(count, blocks, size)
            covariance = estimates.covariance / values[..., None] / values[..., None, :]
            return Estimates(np.log(values).reshape(count, -1), covariance)

        with np.errstate(all="ignore"):
            pooled = self.limit.values
            covariance = self.limit.covariance / pooled / pooled[:, None]
            limit = replace(self.limit, values=np.log(pooled), covariance=covariance)
        raw = None if self.raw is None else self.raw.on_log_scale()
        kernels = self.ratio_kernels or (self.kernel, self.bootstrap_kernel)
        return self._mapped(logarithms, kernels, limit, raw)

    def exponentiated(self) -> "Experiment":
        """From means of logarithms to geometric means, by the delta method."""

        def powers(estimates: Estimates) -> Estimates:
            count, blocks, size, _ = estimates.covariance.shape
            values = np.exp(estimates.values.reshape(count, len(self.sizes), -1) + self.offset)
            values = values.reshape(count, blocks, size)
            covariance = estimates.covariance * values[..., None] * values[..., None, :]
            return Estimates(values.reshape(count, -1), covariance)

        pooled = np.exp(self.limit.values)
        covariance = self.limit.covariance * pooled * pooled[:, None]
        limit = replace(self.limit, values=pooled, covariance=covariance)
        raw = None if self.raw is None else self.raw.exponentiated()
        return self._mapped(powers, (self.kernel, self.bootstrap_kernel), limit, raw)

    def _mapped(
        self,
        change: Callable[[Estimates], Estimates],
        kernels: tuple[Kernel, Kernel],
        limit: Limit,
        raw: "Experiment | None",
    ) -> "Experiment":
        return replace(
            self,
            kernel=lambda rows, sizes: change(kernels[0](rows, sizes)),
            bootstrap_kernel=lambda rows, sizes: change(kernels[1](rows, sizes)),
            offset=0.0,
            limit=limit,
            ratio_kernels=None,
            raw=raw,
        )

    def _batches(self, numbers: Ints) -> list[Ints]:
        """Batches that fit the processor's cache."""
        size = max(1, CACHE_ELEMENTS // self.elements)
        return [numbers[start : start + size] for start in range(0, len(numbers), size)]
