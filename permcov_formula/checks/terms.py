"""The terms on the right of ~: the part that each was given, where another may have been meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..array_types import Ints
from ..errors import counted, listing
from ..formula.names import LAYOUT, PERIOD, SEQUENCE, is_called
from ..formula.observations import MANY, AsRead, Observations
from ..formula.roles.assignment import MOST_CODES, crossed_with, named_in, variables_of
from ..formula.roles.covariates import AdjustedTerm, read_variable, stray_words
from ..formula.roles.estimability import Adjustment
from ..formula.roles.level_codes import combined_codes, first_rows
from ..tables.frames import name_rows
from .base import Model, of_model, when_noticed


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
def first_factor(model: Model) -> Iterator[str]:
    """The formula has several factors, and the first was taken for the groups."""
    formula, predictors = model.read.formula, model.read.predictors
    cells, names = predictors.roles.cells, [variable.name for variable in formula.factors]
    factors = [i for i in variables_of(formula.terms) if i not in predictors.numeric]
    others = [names[i] for i in factors if i not in cells]
    plain = not predictors.cast.additive and predictors.cast.period is None
    if others and plain and model.request.question.factor is None:
        yield (
            f"The groups are those of {':'.join(names[i] for i in cells)}, as the first factor of "
            f"the formula forms them; the analysis adjusts for {listing(others)}. To compare "
            f"another factor, name it, as in factor={others[0]!r}."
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
    other = min(others, key=lambda name: is_called(name, *LAYOUT, PERIOD, SEQUENCE))
    named = model.request.question.factor is not None
    yield text + ("." if named else f". To compare another factor, give factor={other!r}.")


@of_model("equal-average", "note")
def equal_average(model: Model) -> Iterator[str]:
    """A factor that is added with `+` forms cells, which count equally whatever their sizes."""
    formula, predictors = model.read.formula, model.read.predictors
    question, cells = model.request.question, predictors.roles.cells
    if question.factor is None or cells != variables_of(formula.terms):
        return
    named = named_in(formula, question.factor) + named_in(formula, question.by)
    crossed = crossed_with(formula.terms, named)
    kept = {*crossed, *(cells[i] for i in predictors.within)}
    others = [formula.factors[i].name for i in cells if i not in kept]
    if named and others:
        yield (
            f"The cells are averaged equally over {listing(others)}, whatever their sizes. To "
            "adjust for it as a linear model does, give "
            f"covariates={' + '.join(others)!r}, or write strata({', '.join(others)}) in its place."
        )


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
            cure = f"set {name_rows(column, words)} to missing and " if words.any() else ""
            yield (
                f"{name} is stored as text, so it is adjusted for as a factor with "
                f"{column[read.complete].nunique():,} levels. For a slope, {cure}write "
                f"as.numeric({name}); if it is a factor, write C({name})."
            )


@of_model("few-values", "note")
def few_values(model: Model) -> Iterator[str]:
    """A numeric covariate has 3 to 12 whole values, or two and stands before the groups.

    It is fitted as a slope. If its values are codes, write `C()` around it.
    """
    for i, name, count in _whole_numbers(model.read):
        if 2 < count <= MOST_CODES and not _names_places(name):
            yield _as_slope(name, count)
        elif count == 2 and i < model.read.predictors.roles.cells[0]:
            yield (
                f"{name} is numeric, so it is adjusted for and forms no groups. To compare its two "
                f"values, write C({name})."
            )


@of_model("codes-as-slope", "warning")
def codes_as_slope(model: Model) -> Iterator[str]:
    """A covariate that is named like a block, a site or a subject holds whole numbers.

    One slope through such codes removes little of the differences between them, so effects are
    missed. Write `C()` around it, or `I()` if you mean the slope.
    """
    for _, name, count in _whole_numbers(model.read):
        if count > 2 and _names_places(name):
            yield _as_slope(name, count)


def _whole_numbers(read: AsRead) -> Iterator[tuple[int, str, int]]:
    """Each column of whole numbers that has a slope: its position, name and number of values."""
    for i in read.predictors.adjusted:
        variable = read.formula.factors[i]
        if i in read.predictors.numeric and variable.column is not None:
            values = read.table.variable(variable, read.rows).data
            distinct = np.unique(read_variable(variable, values, numeric=True))
            if (distinct == distinct.round()).all():
                yield i, variable.name, len(distinct)


def _names_places(name: str) -> bool:
    return is_called(name, *LAYOUT)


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


@when_noticed("one-stratum", "note")
def one_stratum(name: str) -> str:
    """All the rows in use lie in one stratum."""
    return f"strata({name}) has one stratum in the rows used, and no effect."


@when_noticed("fixed-unit", "note")
def fixed_unit(name: str) -> str:
    """A column names the units and is a term as well, as in `block + ... + Error(block/plot)`."""
    return (
        f"{name} names units, which allows for their differences, so it needs no term of its own."
    )


@when_noticed("outer-units", "note")
def outer_units(name: str) -> str:
    """All comparisons lie within the inner of two nested units, so the outer has no effect."""
    return f"Every comparison lies within smaller units than {name}, so that level has no effect."


@when_noticed("absorbed-terms", "note")
def absorbed_terms(names: Sequence[str], subject: str) -> Iterator[str]:
    """A crossover compares within subjects. That adjusts for the sequence, and for anything else
    that is the same in all of a subject's rows."""
    if names:
        yield (
            f"The subjects absorb {listing(names)}: what is constant within each {subject} has no "
            "part in a comparison within subjects."
        )


@of_model("crossover", "note")
def crossover(model: Model) -> Iterator[str]:
    """The period and the treatment both vary within subjects, and the formula is read as a
    crossover. Without `factor=`, their names and their order say which is which."""
    rows, cast = model.problem.observations, model.read.predictors.cast
    if rows.crossover is None:
        return
    period, sloped = rows.crossover.period, cast.period in cast.numeric
    if model.request.question.factor is None:
        swap = (
            "" if sloped or is_called(period, PERIOD) else f" To swap them, give factor={period!r}."
        )
        yield (
            f"This is read as a crossover, with {rows.groups.levels.name} as the treatment and "
            f"{period} as the period.{swap}"
        )
    if sloped and rows.crossover.periods.max() > 1:
        yield f"{period} is numeric, but each period has an effect of its own, as with C({period})."


@of_model("unmixed-strata", "note")
def unmixed_strata(model: Model) -> str:
    """A stratum that holds one group only has no part in any comparison."""
    share, message = _unmixed(model.problem.observations)
    return message if share <= MANY else ""


@of_model("many-unmixed-strata", "warning")
def many_unmixed_strata(model: Model) -> str:
    """Over 10% of the rows lie in strata that hold one group only.

    The results rest on the other rows, which are fewer than the summary counts. Merge strata.
    """
    share, message = _unmixed(model.problem.observations)
    return message if share > MANY else ""


def _unmixed(rows: Observations) -> tuple[float, str]:
    if rows.strata is None:
        return 0, ""
    codes, groups, unit = _units(rows, rows.strata.codes)
    present = np.bincount(codes[first_rows(combined_codes([codes, groups]))])
    unmixed = int(np.bincount(codes)[present == 1].sum())
    if groups.max() == 0 or not unmixed:
        return 0, ""
    return unmixed / len(codes), (
        f"Strata of {rows.strata.name} that hold one group only carry no comparison. That "
        f"concerns {counted(unmixed, unit)}."
    )


@of_model("small-strata", "warning")
def small_strata(model: Model) -> Iterator[str]:
    """Most strata have under two rows for each group, so the standard errors may be off."""
    rows = model.problem.observations
    if (strata := rows.strata) is None or strata.blocks or model.read.reading.additive:
        return
    codes, groups, unit = _units(rows, strata.codes)
    sizes = np.bincount(codes)
    small = int((sizes < 2 * (groups.max() + 1)).sum())
    if small > len(sizes) / 2:
        yield (
            f"{small:,} of the {len(sizes):,} strata of {strata.name} have under two {unit}s a "
            f"group, and the standard errors may be off. Merge strata."
        )


def _units(rows: Observations, strata: Ints) -> tuple[Ints, Ints, str]:
    """The stratum and the group of each independent unit, and the word for one."""
    if rows.subjects is None:
        return strata, rows.codes, "row"
    first = first_rows(rows.subjects.codes)
    return strata[first], rows.codes[first] // rows.subjects.visits, "subject"
