"""From the rows in use to the independent units that are resampled."""

from typing import Any

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..formula.observations import Observations
from ..resampling.sample import Sample


def sample_of(observations: Observations, survival: bool) -> Sample:
    """With repeated measures, the rows of a subject become one unit."""
    values, codes, subjects = observations.values, observations.codes, observations.subjects
    weights = None if observations.weights is None else observations.weights.values
    first: Any = slice(None)
    visit_levels, error_terms = None, tuple[tuple[int, ...], ...]()
    if subjects is not None:
        if values.shape[1] > 1:
            kind = "a survival outcome" if survival else "several outcomes"
            shares = " For successes and failures, write their share: I(dead / n)." * (
                not survival and values.shape[1] == 2 and not (values % 1).any()
            )
            raise PermCovError(
                f"Repeated measures of {kind} are not supported. The groups are compared within "
                f"each {subjects.name}, and that works for the means of one outcome only.{shares}"
            )
        _, first, units = np.unique(subjects.codes, return_index=True, return_inverse=True)
        groups, visits = np.divmod(codes, subjects.visits)

        def by_visit(column: Floats) -> Floats:
            wide = np.full((len(first), subjects.visits), np.nan)
            wide[units, visits] = column
            return wide

        values, codes = by_visit(values[:, 0]), groups[first]
        weights = None if weights is None else by_visit(weights)
        within = sorted(subjects.within)
        visit_levels = observations.groups.cells[: subjects.visits, within]
        error_terms = tuple(
            tuple(within.index(i) for i in term if i in within) for term in subjects.error_terms
        )
    covariates, crossover = observations.covariates, observations.crossover
    strata = crossover or observations.strata
    return Sample.of(
        values,
        codes,
        None if covariates is None else covariates.values[first],
        None if covariates is None else covariates.slopes,
        None if strata is None else strata.codes[first],
        repeated=subjects is not None,
        weights=weights,
        periods=None if crossover is None else crossover.periods,
        visit_levels=visit_levels,
        error_terms=error_terms,
    )
