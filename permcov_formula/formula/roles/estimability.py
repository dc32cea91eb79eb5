"""What the data cannot tell apart: redundant covariates are dropped, and the rest is refused."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Bools, Floats, Ints
from ...diagnostics import notice
from ...errors import PermCovError, listing, quoted
from .covariates import AdjustedTerm
from .groups import Groups
from .level_codes import count_of, determines, first_rows
from .linear_model import LinearModel, Span
from .structure import Covariates, Strata, Subjects


@dataclass(frozen=True)
class Adjustment:
    """The terms and strata that are adjusted for, with each row's cell.

    No comparison crosses the factors at the positions `apart`, so the strata may determine them.
    """

    terms: Sequence[AdjustedTerm]
    strata: Strata | None
    groups: Groups
    codes: Ints
    apart: Sequence[int] = ()

    @property
    def parts(self) -> int:
        """Into how many sets of groups the strata may fall."""
        factors = [self.groups.cells[self.codes, i] for i in self.apart]
        fixed = [codes for codes in factors if determines(self.stratum_codes, codes)]
        return count_of(*fixed) if fixed else 1

    @property
    def confounds_only_interactions(self) -> bool:
        """Whether each stratum has every level of each factor, as a confounded factorial does."""
        strata = self.stratum_codes
        return all(
            count_of(strata, codes) == count_of(strata) * count_of(codes)
            for codes in self.groups.cells[self.codes].T
        )

    @property
    def names(self) -> str:
        strata = [] if self.strata is None else [f"strata({self.strata.name})"]
        return listing([*(term.name for term in self.terms), *strata])

    @property
    def stratum_codes(self) -> Ints:
        return np.zeros_like(self.codes) if self.strata is None else self.strata.codes

    def no_residual(self, where: str = "") -> PermCovError:
        return PermCovError(
            f"Adjusting for {self.names} leaves no residual{where} to estimate a standard error "
            "from: there are too few rows for so many levels and slopes. Adjust for less, or "
            "merge levels. Text is a factor, unless it is in as.numeric()."
        )


def estimable_terms(adjustment: Adjustment, outcomes: dict[str, Floats]) -> list[AdjustedTerm]:
    """The covariates without their redundant columns. `outcomes` must not be fitted exactly."""
    terms, count = adjustment.terms, len(adjustment.groups.sizes)
    owners = [term for term in terms for _ in term.values.T]
    empty = np.zeros((len(adjustment.codes), 0))
    values = np.column_stack([empty, *(term.values for term in terms), *outcomes.values()])
    slopes = np.zeros((values.shape[1], count), dtype=np.intp)
    for j, owner in enumerate(owners):
        slopes[j] = owner.slopes
    model = LinearModel(adjustment.codes, adjustment.stratum_codes, values, slopes)

    # Of two copies of a column, the one with more slopes must stay.
    order = sorted(range(len(owners)), key=lambda j: -slopes[j].max())
    span = model.span()
    kept = [j for j in order if span.add(model.slopes(j).sum(axis=0))]
    needed = count + adjustment.stratum_codes.max() + sum(slopes[j].max() + 1 for j in kept)
    if needed - (adjustment.parts - 1) >= len(values):
        raise adjustment.no_residual()

    span = _span_of_groups(model, adjustment)
    unexplained = [j for j in range(len(owners), len(slopes)) if not span.holds(model.slopes(j)[0])]
    for j in kept:
        _add_slopes(span, model.slopes(j), owners[j], adjustment)
    for j in order:
        if not all(map(span.holds, model.slopes(j))):
            raise PermCovError(
                f"{owners[j].name} follows from the other terms of {adjustment.names}, so it "
                f"cannot have effects of its own for each {owners[j].by}. Remove one of them."
            )
    for j in unexplained:
        if span.holds(model.slopes(j)[0]):
            raise PermCovError(
                f"{list(outcomes)[j - len(owners)]} follows exactly from {adjustment.names} and "
                "the groups, which leaves no residual. Remove what is computed from the outcome."
            )

    estimable = []
    for term in terms:
        columns = sorted(j for j in kept if owners[j] is term)
        if columns:
            estimable.append(replace(term, values=values[:, columns]))
        if not columns or len(columns) < term.values.shape[1]:
            notice("redundant-covariate", term=term, left=len(columns), adjustment=adjustment)
    return estimable


def _span_of_groups(model: LinearModel, adjustment: Adjustment) -> Span:
    span = model.span()
    rank = sum(map(span.add, model.indicators()))
    separated = rank < len(adjustment.groups.sizes) - adjustment.parts
    if adjustment.strata is not None and separated and not adjustment.confounds_only_interactions:
        raise PermCovError(
            f"strata({adjustment.strata.name}) determines {adjustment.groups.levels.name}, wholly "
            "or in part: some groups share no stratum with the others, and cannot be compared "
            "with them. Merge strata, or remove the term. If it names units that each lie in one "
            f"group, give cluster={adjustment.strata.name.replace(', ', ':')!r} instead."
        )
    return span


def _add_slopes(span: Span, columns: Floats, term: AdjustedTerm, adjustment: Adjustment) -> None:
    levels = adjustment.groups.levels
    if span.holds(columns.sum(axis=0)):
        raise PermCovError(
            f"{term.name} determines {levels.name}, wholly or in part, alone or with the other "
            "terms: its effect cannot be told from that of the groups. Remove it"
            + (f"; if it names units, give cluster={term.name!r}." if term.levels else ".")
        )
    for number, column in enumerate(columns):
        if not span.add(column):
            cells = quoted(levels.labels[i] for i in np.flatnonzero(term.slopes == number))
            reason = "lacks a level" if term.levels else "is constant"
            raise PermCovError(
                f"{term.name} cannot have a slope of its own in {cells}: there it {reason}, or "
                f"follows from the other terms. Add it with +, not in a product with {term.by}."
            )


def uninformative_rows(
    adjustment: Adjustment, covariates: Covariates | None, subjects: Subjects | None
) -> Bools:
    """The rows with leverage 1, which the model fits exactly; with subjects, theirs."""
    codes, cells = adjustment.codes, len(adjustment.groups.sizes)
    values = np.zeros((len(codes), 0)) if covariates is None else covariates.values
    slopes = np.zeros((0, cells), dtype=np.intp) if covariates is None else covariates.slopes
    units = np.arange(len(codes)) if subjects is None else subjects.codes
    visits = 1 if subjects is None else subjects.visits
    first = first_rows(units)
    model = LinearModel(
        codes[first] // visits, adjustment.stratum_codes[first], values[first], slopes[:, ::visits]
    )
    alone: Bools = (model.leverages() > 1 - 1e-9)[units]
    if (emptied := np.flatnonzero(np.bincount(codes[~alone], minlength=cells) < 2)).size:
        labels = adjustment.groups.levels.labels
        raise adjustment.no_residual(f" in {quoted(labels[i] for i in emptied)}")
    return alone
