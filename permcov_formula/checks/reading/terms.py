"""The terms on the right of ~: the part that each was given, where another may have been meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.problem import Problem, build_problem
from ...array_types import Floats
from ...diagnostics import collecting
from ...errors import PermCovError, listing
from ...formula.language.added_terms import covariates_text
from ...formula.language.expressions import Expression
from ...formula.names import LAYOUT, PASSED_OVER, TREATMENT, is_called
from ...formula.observations import AsRead
from ...formula.roles.assignment import Asked, crossed_with, named_in, variables_of
from ...formula.roles.covariates import AdjustedTerm, read_variable, stray_words
from ...formula.roles.estimability import Adjustment
from ...formula.roles.groups import MOST_CODES
from ...tables.frames import backticked, name_rows
from ..base import Model, of_model, when_noticed


@of_model("missing-as-group", "warning")
def missing_as_group(model: Model) -> Iterator[str]:
    """A group is called `nan`, `<NA>` or `NaT`, as `astype(str)` writes missing values."""
    for factor in model.problem.observations.groups.factors:
        for label in factor.labels:
            if label in ("nan", "<NA>", "NaT"):
                yield (
                    f"{label!r} in {factor.name} is taken as a group. If it stands for missing, "
                    "recode it."
                )


@of_model("first-factor", "note")
def first_factor(model: Model) -> str:
    """The formula has several factors, and the first was taken for the groups."""
    cast, others = model.read.predictors.cast, _adjusted_factors(model)
    plain = not (cast.additive or cast.period is not None or _passed_treatment(model))
    return _first_of(model, others[0]) if others and plain else ""


@of_model("treatment-not-compared", "warning")
def treatment_not_compared(model: Model) -> str:
    """The first factor forms the groups, and a later one that is named like a treatment is only
    adjusted for. Name the one that you mean in `factor=`."""
    treatment = _passed_treatment(model)
    return treatment and _first_of(model, treatment)


def _adjusted_factors(model: Model) -> list[str]:
    """Those of the formula's own terms, unless the call says which factor is compared."""
    formula, cast = model.read.formula, model.read.predictors.cast
    unused = [i for i in variables_of(formula.terms) if i not in (*cast.numeric, *cast.roles.cells)]
    return [formula.factors[i].name for i in unused if model.read.reading.factor is None]


def _passed_treatment(model: Model) -> str:
    compared = model.problem.observations.groups.factors
    if model.read.reading.control is not None or any(
        is_called(f.name, TREATMENT) for f in compared
    ):
        return ""
    return next((name for name in _adjusted_factors(model) if is_called(name, TREATMENT)), "")


def _first_of(model: Model, other: str) -> str:
    return (
        f"The groups are those of {model.problem.observations.groups.levels.name}, as the first "
        f"factor of the formula forms them; the analysis adjusts for "
        f"{listing(_adjusted_factors(model))}. To compare another factor, name it, as in "
        f"factor={other!r}."
    )


@of_model("additive-terms", "note")
def additive_terms(model: Model) -> Iterator[str]:
    """Factors that are joined by `+` leave a cell empty or with one row, so they are added up as
    in R's `lm`. The groups are those of `factor=`, or else of the first factor that is not named
    like a block, a site, a subject or a period. The others are adjusted for, and not tested."""
    formula, cast = model.read.formula, model.read.predictors.cast
    if not cast.additive:
        return
    others = [
        formula.factors[i].name for i in variables_of(formula.terms) if i not in cast.roles.cells
    ]
    reason = "The factors leave a cell empty or with one unit, so the"
    text = (
        f"{'The' if model.read.reading.additive else reason} terms are additive, as in R. "
        f"The groups are those of {model.problem.observations.groups.levels.name}; the analysis "
        f"adjusts for {listing(others)}"
    )
    if cast.blocks is not None:
        text += f", and takes {formula.factors[cast.blocks].name} for the blocks"
    untested = [one for one in _adjusted_factors(model) if not is_called(one, *PASSED_OVER)]
    yield text + (f". To compare another factor, give factor={untested[0]!r}." if untested else ".")


@of_model("equal-average", "note")
def equal_average(model: Model) -> Iterator[str]:
    """A factor that is added with `+` forms cells, which count equally whatever their sizes."""
    others = _added_factors(model)
    if others and model.read.reading.factor is not None:
        names = [model.read.formula.factors[i].name for i in others]
        yield (
            f"The cells are averaged equally over {listing(names)}, whatever their sizes. To "
            f"adjust for it as a linear model does, give covariates={_moved(model, others)!r}, or "
            f"write strata({', '.join(names)}) in its place."
        )


@of_model("two-readings", "warning")
def two_readings(model: Model) -> Iterator[str]:
    """Factors that are joined by `+` form cells, whose sizes differ.

    The cells count equally here, while R's `lm` and `gls` fit the added terms and so weigh them by
    their sizes. This is raised where an estimate differs by over a tenth of its standard error, or
    where equal weights cost a sixth of the precision. `covariates=` gives R's estimates.
    """
    problem, read, others = model.problem, model.read, _added_factors(model)
    rows, sizes = problem.observations, problem.observations.groups.sizes
    if not others or not (np.ptp(sizes) or rows.covariates or rows.strata or rows.weights):
        return
    covariates = _moved(model, others)
    try:
        with collecting():
            request = replace(model.request, covariates=covariates)
            linear = build_problem(problem.formula, read.data, request, read.reading.callers)[0]
    except PermCovError:
        return  # Only one reading is possible.
    label, ours, theirs, error = max(
        _both_estimates(model, linear), key=_gap, default=("", 0, 0, 1)
    )
    costly = (1 / sizes).mean() * sizes.mean() > 1.2
    if abs(ours - theirs) > (1e-6 if costly else 0.1) * error:
        ours, theirs = np.exp([ours, theirs]) if problem.ratio else (ours, theirs)
        digits = max(0, 1 - int(np.floor(np.log10(abs(ours - theirs)))))  # two of the difference
        names = listing(read.formula.factors[i].name for i in others)
        yield (
            f"The factors form cells, which are averaged equally over {names} whatever their "
            f"sizes. That gives {ours:,.{digits}f} for {label}, where the additive model of R's "
            f"{'gls' if rows.subjects else 'lm'} gives {theirs:,.{digits}f}. For that model, give "
            f"covariates={covariates!r}. To keep the cells, join the factors with *."
        )


def _added_factors(model: Model) -> list[int]:
    """The factors of the cells that no product joins to those which are compared."""
    formula, cast, reading = model.read.formula, model.read.predictors.cast, model.read.reading
    cells, asked = cast.roles.cells, Asked(reading.factor, interaction=reading.interaction)
    kept = named_in(formula, asked.compared)
    by_terms = reading.control is None and str(reading.contrasts) in ("None", "factorial")
    if cells != variables_of(formula.terms) or not (kept or by_terms):
        return []

    def interest(i: int) -> tuple[bool, bool]:
        name = formula.factors[i].name
        return is_called(name, TREATMENT), not is_called(name, *PASSED_OVER)

    free = [i for i in cells if i not in (*cast.within, *cast.apart)]
    kept = [*(kept or sorted(free, key=interest, reverse=True)[:1]), *cast.within, *cast.apart]
    for _ in cells:
        kept = crossed_with(formula.terms, kept)
    return [i for i in cells if i not in kept]


def _moved(model: Model, others: list[int]) -> str:
    """The argument covariates= with the terms of these factors added."""
    formula = model.read.formula
    terms = [term for term in formula.terms if term[0] in others]
    given = covariates_text(model.read.reading.covariates, model.read.table.all_names)
    written = [":".join(_written(formula.factors[i]) for i in term) for term in terms]
    return " + ".join(filter(None, [given, *written]))


def _written(variable: Expression) -> str:
    code = variable.code
    for placeholder, name in variable.columns.items():
        code = code.replace(placeholder, backticked(name))
    return variable.source.readable(code)


def _both_estimates(model: Model, linear: Problem) -> Iterator[tuple[str, float, float, float]]:
    """Each group against the first of its visit or subgroup: from the cells, from the `linear`
    model, and that one's standard error. Ratios are on the log scale."""
    problem, cast = model.problem, model.read.predictors.cast
    cells, groups = problem.observations.groups, linear.observations.groups
    names = [factor.name for factor in cells.factors]
    kept = cells.cells[:, [names.index(factor.name) for factor in groups.factors]]
    members = (groups.cells[:, None] == kept).all(axis=2)
    ours, theirs, errors = problem.estimates, linear.estimates, linear.std_errs
    if problem.ratio:
        ours, theirs, errors = np.log(ours), np.log(theirs), errors / theirs
    ours = members @ ours / members.sum(axis=1, keepdims=True)
    fixed = [model.read.formula.factors[i].name for i in (*cast.within, *cast.apart)]
    places = groups.cells[:, [factor.name in fixed for factor in groups.factors]]
    labels, sign = groups.levels.labels, "/" if problem.ratio else "-"
    for i, place in enumerate(places):
        j = int((places == place).all(axis=1).argmax())
        for k, value in enumerate(problem.value_labels):
            if i != j and (error := np.hypot(errors[i, k], errors[j, k])) > 0:
                label = f"{labels[i]} {sign} {labels[j]}" + f" in {value}" * (ours.shape[1] > 1)
                yield label, ours[i, k] - ours[j, k], theirs[i, k] - theirs[j, k], error


def _gap(estimates: tuple[str, float, float, float]) -> float:
    return abs(estimates[1] - estimates[2]) / estimates[3]


@of_model("numbers-as-text", "warning")
def numbers_as_text(model: Model) -> Iterator[str]:
    """A covariate that looks like a measurement is stored as text, and so is a factor.

    Site codes are whole numbers. Fractions, or a stray word among many numbers, raise this.
    """
    read = model.read
    for i in read.predictors.adjusted:
        variable = read.formula.factors[i]
        words = None if i in read.predictors.numeric else stray_words(variable, read.table)
        if words is not None:
            name, column = variable.name, read.table.columns[variable.column or ""]
            cure = f"correct or leave out {name_rows(column, words)}, and " if words.any() else ""
            yield (
                f"{name} is stored as text, so it is adjusted for as a factor with "
                f"{column[read.complete].nunique():,} levels. For a slope, {cure}write "
                f"as.numeric({name}); if it is a factor, write C({name})."
            )


@of_model("few-values", "note")
def few_values(model: Model) -> Iterator[str]:
    """A numeric covariate has 3 to 12 whole values, and is fitted as a slope.

    If its values are codes, write `C()` around it.
    """
    for i, name, distinct in _slopes(model.read):
        few = 2 < len(distinct) <= MOST_CODES and (distinct == distinct.round()).all()
        if few and not is_called(name, *LAYOUT) and not _slope_partners(model.read, i):
            yield _as_slope(name, len(distinct))


@of_model("slopes-not-tested", "note")
def slopes_not_tested(model: Model) -> Iterator[str]:
    """A numeric term is crossed with the groups, as in `supp * dose`.

    Each group gets its own slope, and the groups are compared at the term's mean. R's table would
    also test the term and the interaction. If it has few values, `C()` around it does that.
    """
    read = model.read
    few = [i for i, _, distinct in _slopes(read) if len(distinct) <= MOST_CODES]
    named = set[str]()  # x + I(x^2) gets one note.
    for i in (i for i in read.predictors.adjusted if i in read.predictors.numeric):
        variable, partners = read.formula.factors[i], _slope_partners(read, i)
        if partners and not named.issuperset(variable.columns.values()):
            named.update(variable.columns.values())
            name = variable.name
            cure = f" To test them, write C({name})." if i in few else ""
            yield (
                f"{name} is numeric, so each {partners} has a slope of its own, and they are "
                f"compared at the mean {name}. Neither {name} nor the interaction "
                f"{partners}:{name} is tested.{cure}"
            )


@of_model("rate-differences", "note")
def rate_differences(model: Model) -> Iterator[str]:
    """With `offset()`, Poisson regression gives ratios of rates. Here they need `ratio=True`."""
    if model.read.formula.offsets and not model.problem.ratio:
        yield (
            "The estimates are differences of rates. For rate ratios, as in Poisson regression, "
            "give ratio=True."
        )


@of_model("codes-as-slope", "warning")
def codes_as_slope(model: Model) -> Iterator[str]:
    """A covariate that is named like a block, a site or a subject holds whole numbers.

    One slope through such codes removes little of the differences between them, so effects are
    missed. Write `C()` around it, or `I()` if you mean the slope.
    """
    for _, name, distinct in _slopes(model.read):
        if len(distinct) > 2 and (distinct == distinct.round()).all() and is_called(name, *LAYOUT):
            yield _as_slope(name, len(distinct))


def _slopes(read: AsRead) -> Iterator[tuple[int, str, Floats]]:
    """Each column that has a slope: its position, its name and its distinct values."""
    for i in read.predictors.adjusted:
        variable = read.formula.factors[i]
        if i in read.predictors.numeric and variable.column is not None:
            values = read.table.variable(variable, read.rows).data
            yield i, variable.name, np.unique(read_variable(variable, values, numeric=True))


def _slope_partners(read: AsRead, position: int) -> str:
    """The groups' factors that it is crossed with. A baseline's slope for each visit is usual."""
    crossed = set(crossed_with(read.formula.terms, [position])) - set(read.predictors.cast.within)
    return ":".join(
        read.formula.factors[i].name for i in read.predictors.roles.cells if i in crossed
    )


def _as_slope(name: str, count: int) -> str:
    return (
        f"{name} has only {count:,} values, all whole, and is fitted as a slope. If they are "
        f"codes, C({name}) makes it a factor."
    )


@when_noticed("redundant-covariate", "note")
def redundant_covariate(term: AdjustedTerm, left: int, adjustment: Adjustment) -> str:
    """A covariate is constant, or repeats what others say, and is left out as in R's `lm`."""
    if (term.values == term.values[0]).all():
        return f"{term.name} is the same in all the rows used, so it is not adjusted for."
    others = "the other covariates"
    if adjustment.strata is not None:
        others = "the strata" if len(adjustment.terms) == 1 else f"the strata and {others}"
    if left == 0:
        return f"{term.name} is redundant beside {others}, and is left out of the model."
    total = term.values.shape[1]
    return (
        f"The model leaves out {total - left} of the {total} columns of {term.name}, as redundant "
        f"beside the rest and {others}."
    )
