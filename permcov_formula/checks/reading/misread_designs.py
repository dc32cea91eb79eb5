"""Tables that show another design than the formula states: in their terms, or in unused columns."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ...array_types import Floats, Ints
from ...errors import listing
from ...formula.language.expressions import FACTOR_CALLS, call_of
from ...formula.language.syntax import columns_of
from ...formula.names import ANIMAL, BLOCK, ID_NAMES, is_called
from ...formula.roles.assignment import variables_of
from ...formula.roles.groups import MOST_CODES, label_of
from ...formula.roles.level_codes import combined_codes, determines, first_rows
from ...hypotheses.question import as_term
from ...tables.numbers import parse_numbers
from ..base import RARELY, Model, of_model
from .rows import repeated_id

# Unlike sex or genotype, these are seldom mere covariates.
ARM_OR_DOSE = (
    r"(trt|treat|treatment|treated|tx|rx|arm|group|grp|dose|dosage|drug|active|therapy)"
    r"(\d*[pa]?n?|group|code|level|mg|mgkg)"
)
_BASELINE = r".*base.*|bl|bl(val|score)|pre.*|prior.*|age"
_COUNT = r"freq|frequency|counts?|n|nobs"
_UNIT = "|".join(
    [
        r"(animal|litter|dam|cage|pen|tank|pot|plot|dish|flask|culture|herd|family|household|"
        r"school|class|village|cluster)(id|no|nr|num|number)?|[ps]id",
        ANIMAL,
        *ID_NAMES,
    ]
)
# The search for clusters reads at most this many columns, and this many values.
_MOST_COLUMNS = 100
_MOST_VALUES = 10_000_000
_MOST_OUTCOMES = 10


@of_model("numeric-treatment", "warning")
def numeric_treatment(model: Model) -> Iterator[str]:
    """A numeric term with up to 12 values comes first, is named like a treatment, or stands beside
    groups that are named like blocks.

    A bare number is only adjusted for, so another factor is compared. Write `C(dose)` to compare
    the doses, or name the factor that you do mean in `factor=`.
    """
    read, question = model.read, model.request.question
    if any(one is not None for one in (question.factor, question.control, question.interaction)):
        return
    formula, cells = read.formula, read.predictors.roles.cells
    factors = model.problem.observations.groups.factors
    compared = [factors[i].name for i in model.problem.hypotheses.factors]
    of_arms = any(is_called(name, ARM_OR_DOSE) for name in compared)
    of_blocks = all(is_called(name, BLOCK, *ID_NAMES) for name in compared)
    own, suspects = variables_of(formula.terms), {}
    for i in own:
        variable = formula.factors[i]
        if i not in read.predictors.numeric or variable.column is None:
            continue
        first, named = i == own[0], is_called(variable.column, ARM_OR_DOSE)
        # In arm * dose, the slopes were asked for.
        crossed = any(i in term and not set(term).isdisjoint(cells) for term in formula.terms)
        by_place = (first or of_blocks) and not is_called(variable.column, _BASELINE)
        if (first and named) or (not (of_arms or crossed) and (by_place or named)):
            values = pd.unique(read.table.columns[variable.column][read.rows]).tolist()
            if 1 < len(values) <= min(MOST_CODES, read.rows.sum() / 2):
                suspects[variable.column] = sorted(values)
    if not suspects:
        return
    name = next((one for one in suspects if is_called(one, ARM_OR_DOSE)), next(iter(suspects)))
    values = suspects.pop(name)
    slope = ", and for its slope add contrasts='trend'" if len(values) > 2 else ""
    others = f" The same holds for {listing(suspects, 4)}." if suspects else ""
    meant = compared[0] if len(compared) == 1 else compared
    yield (
        f"{name} is numeric, so it is only adjusted for, and the groups that are compared are "
        f"those of {':'.join(compared)}. To compare its values, {listing(map(label_of, values), 4)}"
        f", write C({as_term(name)}) with factor={name!r}{slope}.{others} If {':'.join(compared)} "
        f"is what you compare, say so with factor={meant!r}."
    )


@of_model("numbers-as-groups", "note")
def numbers_as_groups(model: Model) -> Iterator[str]:
    """A numeric term that stands alone forms groups, where R's `lm` fits a slope. For that slope,
    give `contrasts="trend"`. Write `C()` around the term to say that you mean the groups."""
    formula, factors = model.read.formula, model.problem.observations.groups.factors
    question = model.request.question
    if len(factors) > 1 or any(one is not None for one in (question.contrasts, question.control)):
        return
    (factor,), variable = factors, formula.factors[model.read.predictors.roles.cells[0]]
    numbers = all(isinstance(value, int | float) for value in factor.values)
    if numbers and len(factor) > 2 and not call_of(variable, *FACTOR_CALLS):
        yield (
            f"Each of the {len(factor):,} values of {factor.name} is a group. For the slope that a "
            "regression would fit, give contrasts='trend'."
        )


def _unused_columns(model: Model) -> list[str]:
    formula = model.read.formula
    used = columns_of([*formula.outcomes, *formula.predictors])
    return [name for name in model.read.table.all_names if name not in used]


def _column(model: Model, name: str) -> pd.Series | None:
    column = model.read.table.other_column(name)
    return None if column is None else column[model.read.rows]


@of_model("table-of-counts", "warning")
def table_of_counts(model: Model) -> Iterator[str]:
    """The data have one row for each combination of their categories, and an unused column that is
    called `Freq`, `count` or `n`. Each row then counts once, unless `frequencies=` names it."""
    rows = model.problem.observations
    if rows.frequencies or rows.weights is not None or model.read.table.facts.weight:
        return
    unused = _unused_columns(model)
    for name in (one for one in unused if is_called(one, _COUNT)):
        column = _column(model, name)
        counts = np.array([np.nan]) if column is None else parse_numbers(column).to_numpy()
        if not ((counts >= 0) & (counts == counts.round())).all() or counts.max() < 2:
            continue
        if np.ptp(counts) and _is_cross_table(model, [one for one in unused if one != name]):
            yield (
                f"The data look like a table of counts, with one row for each combination and its "
                f"count in {name}. Each of the {len(counts):,} rows is analysed as one unit, and "
                f"not as {counts.sum():,.0f} in all. To count them, give frequencies={name!r}."
            )
            return


def _is_cross_table(model: Model, others: list[str]) -> bool:
    """Whether some categories, the formula's among them, tell all rows apart and fill at least
    half of their grid."""
    formula = model.read.formula
    needed = sorted(columns_of([*formula.outcomes, *formula.predictors]))
    count = int(model.read.rows.sum())
    combined: Ints = np.zeros(count, dtype=np.intp)
    grid = 1
    for name in [*needed, *others[:_MOST_COLUMNS]]:
        column = _column(model, name)
        if column is None:
            continue
        codes, levels = pd.factorize(column)
        finer = combined_codes([combined, codes + 1])
        is_category = len(levels) < count and grid * len(levels) <= 2 * count
        if finer.max() > combined.max() and is_category:
            combined, grid = finer, grid * len(levels)
        elif name in needed and (finer.max() > combined.max() or len(levels) == count):
            return False
    return bool(combined.max() + 1 == count)


@of_model("unused-cluster", "warning")
def unused_cluster(model: Model) -> Iterator[str]:
    """An unused column is nested in the groups, and rows that share its value are more alike than
    chance allows, as are the cells of one mouse or the pups of one litter.

    Such rows are not independent, so the p-values are too small. Name the column in `cluster=`.
    Up to 100 columns are searched, and fewer in a huge table: those named like units, then the
    first and the last.
    """
    rows = model.problem.observations
    if rows.frequencies or rows.crossover is not None:
        return
    units = _Units(model)
    nestings = []
    for name in _likely_clusters(model):
        column = _column(model, name)
        if column is not None and (found := units.nesting(column, is_called(name, _UNIT))):
            nestings.append((name, *found))
    # A telling name goes first. Of mice and their dishes, the mice are the independent units.
    nestings.sort(key=lambda one: (not is_called(one[0], _UNIT), one[1].max()))
    for name, clusters, between, shared in nestings:
        pvalue, correlation = units.likeness(clusters, between, shared)
        if pvalue < RARELY / len(nestings):
            if name != repeated_id(model)[0]:  # That has a warning of its own.
                yield _cluster_message(model, name, clusters, correlation, shared is not None)
            return


def _likely_clusters(model: Model) -> list[str]:
    names = _unused_columns(model)
    # To find a column by its name costs as much as 50 values for each column of the table.
    cost = len(model.read.table) + 50 * len(names)
    most = min(_MOST_COLUMNS, max(4, _MOST_VALUES // cost))
    ends = [name for pair in zip(names[:most], names[::-1], strict=False) for name in pair]
    named = [name for name in names if is_called(name, _UNIT)]
    return list(dict.fromkeys([*named, *ends]))[:most]


def _cluster_message(
    model: Model, name: str, clusters: Ints, correlation: float, restarts: bool
) -> str:
    rows = model.problem.observations
    stated = rows.subjects or rows.clusters
    what = f"values of {stated.name}" if stated else "rows"
    instead = f" in place of {stated.name}" if stated else ""
    cure = f"give cluster={name!r}{instead}."
    if not model.problem.estimand.repeatable:
        cure = f"analyse one row for each, or compare means and {cure}"
    if restarts:
        cure += (
            f" But if {name} starts again in each group, first join it with the group into a new "
            "column, and name that."
        )
    return (
        f"The {len(clusters):,} {what} fall into {clusters.max() + 1:,} sets by {name}"
        f"{' and group' if restarts else ', each within one group'}, and those of a set are alike "
        f"(correlation {correlation:.2f}). They are analysed as independent, so the p-values may "
        f"be far too small. If {name} names the units that were treated or sampled, {cure}"
    )


class _Units:
    """What the analysis takes as independent: rows, subjects, or stated clusters."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._rows = rows = model.problem.observations
        own = np.arange(len(rows.codes))
        self._of_observations = own if rows.subjects is None else rows.subjects.codes
        self._of_observations = pd.factorize(self._of_observations)[0]
        averaged = own if rows.clusters is None else rows.clusters.averaged_into
        self._of_rows = self._of_observations[averaged]
        self._first = first_rows(self._of_rows)
        cells = rows.groups.cells[rows.codes[first_rows(self._of_observations)]]
        within = rows.subjects.within if rows.subjects else ()
        self._factors = [codes for i, codes in enumerate(cells.T) if i not in within]

    def nesting(self, column: pd.Series, named: bool) -> tuple[Ints, Ints, Ints | None] | None:
        """Each unit's cluster and group, and its id if the groups use the same ids."""
        ids, levels = pd.factorize(column)
        # A measurement has fractions, and its ties are no clusters.
        if len(ids) != len(self._of_rows) or not self._factors or len(levels) < 2:
            return None
        if (levels.dtype.kind == "f" and (levels.to_numpy() % 1).any()) or (ids < 0).mean() > 0.1:
            return None
        if (ids != ids[self._first][self._of_rows]).any():
            return None
        ids = ids[self._first]
        ids = pd.factorize(np.where(ids < 0, -1 - np.arange(len(ids)), ids))[0]
        nested_in = [codes for codes in self._factors if determines(ids, codes)]
        if not (nested_in or named):
            return None
        between: Ints = np.zeros_like(ids)
        for codes in nested_in or self._factors:
            between = combined_codes([between, codes])
        clusters = ids if nested_in else combined_codes([between, ids])
        count, groups = clusters.max() + 1, between.max() + 1
        # Without a telling name, two sets a group are likelier the cells of another factor.
        if count <= (1 if named else 2) * groups or (np.bincount(clusters) > 1).mean() < 0.6:
            return None
        return clusters, between, None if nested_in else ids

    def likeness(self, clusters: Ints, between: Ints, shared: Ints | None) -> tuple[float, float]:
        """The F test of the clusters within their groups, and the intraclass correlation.

        An effect that a `shared` id has in all groups is that of a block, and does no harm.
        """
        from scipy.special import fdtrc

        residuals = self._residuals
        count = clusters.max() + 1
        freedom = count - between.max() - 1 - (0 if shared is None else shared.max())
        if freedom < 1:
            return 1.0, 0.0
        means = _means(residuals, clusters)
        among = means - _means(means, between)
        for codes in () if shared is None else (shared, between) * 20:
            among -= _means(among, codes)
        within = np.square(residuals - means).sum(axis=0) / (len(clusters) - count)
        ratios = np.square(among).sum(axis=0) / freedom / np.maximum(within, 1e-12)
        ratio = float(ratios.max())
        pvalue = len(ratios) * float(fdtrc(freedom, len(clusters) - count, ratio))
        return pvalue, (ratio - 1) / (ratio - 1 + len(clusters) / count)

    @cached_property
    def _residuals(self) -> Floats:
        """(units, outcomes), in each cell's own standard deviations, with outliers drawn in."""
        rows = self._rows
        values = rows.values[:, :_MOST_OUTCOMES]
        if self._model.read.formula.survival:
            values = _log_rank_scores(*rows.values.T)
        covariates = [] if rows.covariates is None else [rows.covariates.values]
        columns = np.hstack([values, *covariates])
        for _ in range(1 if rows.strata is None else 5):
            if rows.strata is not None:
                columns = columns - _means(columns, rows.strata.codes)
            columns = columns - _means(columns, rows.codes)
        residuals, others = np.split(columns, [values.shape[1]], axis=1)
        if others.size:
            residuals = residuals - others @ np.linalg.lstsq(others, residuals, rcond=None)[0]
        spreads = np.sqrt(_means(np.square(residuals), rows.codes))
        rounding = 1e-10 * np.abs(values).max(axis=0)
        scores = np.clip(residuals / np.where(spreads > rounding, spreads, np.inf), -2, 2)
        return _means(scores, self._of_observations)[first_rows(self._of_observations)]


def _means(values: Floats, codes: Ints) -> Floats:
    """(rows, columns): the mean of the rows with each row's code."""
    sums = np.column_stack([np.bincount(codes, column) for column in values.T])
    return np.asarray(sums[codes] / np.bincount(codes)[codes, None])


def _log_rank_scores(times: Floats, status: Floats) -> Floats:
    """(rows, 1): each row's event, less the pooled hazard that it was exposed to."""
    ranks = np.unique(times, return_inverse=True)[1]
    at_risk = np.bincount(ranks)[::-1].cumsum()[::-1]
    hazard = np.cumsum(np.bincount(ranks, status > 0) / at_risk)
    return np.asarray((status > 0) - hazard[ranks])[:, None]
