"""The terms on the right of ~: the part that each was given, where another may have been meant."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..array_types import Ints
from ..errors import counted, listing, quoted
from ..formula.language.coercion import is_text
from ..formula.language.expressions import FACTOR_CALLS, call_of
from ..formula.names import BLOCK, ID_NAMES, SITE, is_called
from ..formula.observations import MANY, AsRead, Observations
from ..formula.roles.assignment import MOST_CODES, named_in, variables_of
from ..formula.roles.covariates import AdjustedTerm, read_variable
from ..formula.roles.estimability import Adjustment
from ..formula.roles.level_codes import combined_codes, first_rows
from ..tables.numbers import parse_numbers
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
    if others and model.request.question.factor is None:
        yield (
            f"The groups are those of {':'.join(names[i] for i in cells)}, as the first factor of "
            f"the formula forms them; the analysis adjusts for {listing(others)}. To compare "
            f"another factor, name it, as in factor={others[0]!r}."
        )


@of_model("equal-average", "note")
def equal_average(model: Model) -> Iterator[str]:
    """A factor that is added with `+` forms cells, which count equally whatever their sizes."""
    formula, predictors = model.read.formula, model.read.predictors
    question, cells = model.request.question, predictors.roles.cells
    if question.factor is None or cells != variables_of(formula.terms):
        return
    named = named_in(formula, question.factor) + named_in(formula, question.by)
    crossed = variables_of([term for term in formula.terms if not set(term).isdisjoint(named)])
    kept = {*crossed, *(cells[i] for i in predictors.within)}
    others = [formula.factors[i].name for i in cells if i not in kept]
    if named and others:
        yield (
            f"The cells are averaged equally over {listing(others)}, whatever their sizes. To "
            "adjust for it as a linear model does, take it out of the formula and give "
            f"covariates={' + '.join(others)!r}, or write strata({', '.join(others)})."
        )


@of_model("numbers-as-text", "warning")
def numbers_as_text(model: Model) -> Iterator[str]:
    """A covariate that looks like a measurement is stored as text, and so is a factor.

    Site codes are whole numbers. Fractions, or a stray word among many numbers, raise this.
    """
    read = model.read
    for i in read.predictors.adjusted:
        variable = read.formula.factors[i]
        if i in read.predictors.numeric or call_of(variable, *FACTOR_CALLS):
            continue
        values, name = read.table.variable(variable, read.complete).data, variable.name
        if isinstance(values.dtype, pd.CategoricalDtype) or not is_text(values):
            continue
        levels = pd.Series(values.unique(), dtype=object)
        numbers = parse_numbers(levels)
        words = levels[numbers.isna()]
        whole = words.empty and (numbers == numbers.round()).all()
        if numbers.count() > max(MOST_CODES, 4 * len(words)) and not whole:
            cure = f"set {quoted(words, 3)} to missing and " if words.size else ""
            yield (
                f"{name} is stored as text, so it is adjusted for as a factor with {len(levels):,} "
                f"levels. For a slope, {cure}write as.numeric({name}); if it is a factor, write "
                f"C({name})."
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
    return is_called(name, BLOCK, SITE, *ID_NAMES)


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


@when_noticed("blocks-as-subjects", "note")
def blocks_as_subjects(name: str, terms: Sequence[str]) -> Iterator[str]:
    """Strata with one row for each group are analysed as subjects."""
    if terms:
        yield f"The model leaves out {listing(terms)}, as redundant beside the strata."
    yield (
        f"Every stratum of {name} has one row for each group, as in a randomized block design, so "
        "the strata are analysed as subjects with repeated measures."
    )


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
    if (strata := rows.strata) is None:
        return
    codes, groups, unit = _units(rows, strata.codes)
    sizes = np.bincount(codes)
    small = int((sizes < 2 * (groups.max() + 1)).sum())
    if small > len(sizes) / 2:
        cure = "Merge strata"
        if rows.subjects is None and combined_codes([codes, groups]).max() + 1 == len(codes):
            cure += f", or give subject={strata.name!r} if they are blocks with missing rows"
        yield (
            f"{small:,} of the {len(sizes):,} strata of {strata.name} have under two {unit}s a "
            f"group, and the standard errors may be off. {cure}."
        )


def _units(rows: Observations, strata: Ints) -> tuple[Ints, Ints, str]:
    """The stratum and the group of each independent unit, and the word for one."""
    if rows.subjects is None:
        return strata, rows.codes, "row"
    first = first_rows(rows.subjects.codes)
    return strata[first], rows.codes[first] // rows.subjects.visits, "subject"
