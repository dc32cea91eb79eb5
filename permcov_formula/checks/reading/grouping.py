"""What ties rows together: subjects, clusters, crossovers and strata."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...array_types import Floats, Ints
from ...errors import counted, listing
from ...formula.language.syntax import columns_of
from ...formula.names import ARM, BLOCK, PARAMETER, PERIOD, SITE, TREATMENT, VISIT, is_called
from ...formula.observations import MANY, Observations
from ...formula.roles.level_codes import combined_codes, count_of, determines, first_rows
from ...formula.roles.structure import Subjects
from ...tables.frames import backticked
from ..base import RARELY, Model, of_model, when_noticed


@of_model("restarted-ids", "warning")
def restarted_ids(model: Model) -> Iterator[str]:
    """The same ids occur in several groups, and their rows are no more alike than strangers'.

    One id always means one subject or cluster, so these rows are compared as pairs. That is wrong
    where each group counts its ids from 1. The evidence that is needed depends on the names: little
    for a factor called `arm` or `genotype`, more for any other, and visits and blocks are exempt.
    """
    rows, units = model.problem.observations, model.read.predictors.cast.units
    if rows.subjects is None or units is None or is_called(units.name, BLOCK, SITE):
        return
    for position in rows.subjects.within:
        name, levels = rows.groups.factors[position].name, rows.groups.cells[rows.codes, position]
        listed = any(position in term for term in rows.subjects.error_terms)
        if listed or is_called(name, VISIT, PERIOD):
            continue
        pvalue, at_most = _likeness(rows, rows.subjects, levels)
        counted_anew = _counted_anew(rows.subjects.codes, levels)
        if is_called(name, "group|grp"):  # Often the two halves of pairs, as in R's sleep data.
            doubtful = pvalue > (RARELY if counted_anew or rows.subjects.visits > 2 else 0.2)
        elif is_called(name, ARM):
            doubtful = pvalue > RARELY
        else:
            unlike = at_most < (0.3 if is_called(name, TREATMENT) else 0.15)
            doubtful = pvalue > 0.05 and (unlike or counted_anew or "cluster" in units.keywords)
        if doubtful:
            keyword, whole = max(units.keywords, key=len), f"{name}:{units.name}"
            cure = f"give {keyword}={whole!r}" if keyword else f"write (1 | {whole})"
            sizes = f", and each {name} has its own number of them" if counted_anew else ""
            yield (
                f"The same values of {units.name} occur in more than one {name}, so their rows are "
                f"compared as those of one unit. But they show no clear likeness{sizes}. If the "
                f"ids start again in each {name}, {cure} instead."
            )


def _likeness(rows: Observations, subjects: Subjects, levels: Ints) -> tuple[float, float]:
    """The p-value of no correlation between a subject's levels, and its upper 95% limit."""
    from scipy import special

    outcome = rows.values[:, 0]
    parts = combined_codes([subjects.codes, levels])
    means = _means(parts, outcome - _means(rows.codes, outcome)[rows.codes])
    ids, groups = subjects.codes[first_rows(parts)], len(rows.groups.sizes) // subjects.visits
    fitted, count = _means(ids, means)[ids], count_of(ids)
    between, within = count - groups, len(means) - count - groups * (count_of(levels) - 1)
    if min(between, within) < 1 or not (noise := ((means - fitted) ** 2).sum()):
        return 0, 1
    ratio = (fitted**2).sum() / between / (noise / within)
    highest = ratio * special.fdtri(within, between, 0.95)
    return special.fdtrc(between, within, ratio), (highest - 1) / (highest + len(means) / count - 1)


def _means(codes: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(codes, values) / np.bincount(codes))


def _counted_anew(ids: Ints, levels: Ints) -> bool:
    """Whether the levels differ in their numbers of ids, and each has just the first ones."""
    found = pd.Series(ids).groupby(levels).agg(["nunique", "max"])
    return bool(found["nunique"].nunique() > 1 and (found["max"] + 1 == found["nunique"]).all())


@of_model("paired-clusters", "note")
def paired_clusters(model: Model) -> Iterator[str]:
    """A factor varies within the clusters of `cluster=`, which makes them subjects."""
    rows, units = model.problem.observations, model.read.predictors.cast.units
    if rows.subjects is not None and units is not None and units.keywords == {"cluster"}:
        names = [rows.groups.factors[i].name for i in rows.subjects.within]
        yield (
            f"{listing(names)} varies within {units.name}, and is compared within each. If the ids "
            f"start again in each {names[0]}, give cluster={f'{names[0]}:{units.name}'!r}."
        )


@of_model("averaged-parameters", "warning")
def averaged_parameters(model: Model) -> Iterator[str]:
    """Rows that are averaged as replicates differ in a column such as `PARAMCD` or `DTYPE`.

    They are then different measurements. Choose one with `subset=`.
    """
    if (clusters := model.problem.observations.clusters) is None:
        return
    for name, column, codes in _unused(model, PARAMETER):
        if not determines(clusters.averaged_into, codes):
            first = column.dropna().iloc[:1].tolist()[0]
            condition = f"{backticked(name)} == {first!r}"
            yield (
                f"The rows that are averaged within each {clusters.name} differ in {name}, so they "
                f"may not be replicates. To use one kind of row, give subset={condition!r}."
            )


@of_model("unused-period", "warning")
def unused_period(model: Model) -> Iterator[str]:
    """The data look like a crossover, and the formula leaves the period out.

    A change from one period to the next then widens the intervals, and biases the estimates where
    the sequences differ in size. Add the period to the formula, or to `covariates=`.
    """
    rows = model.problem.observations
    if rows.subjects is None or len(rows.subjects.within) > 1:
        return
    treatment = rows.groups.factors[rows.subjects.within[0]].name
    if is_called(treatment, VISIT, PERIOD):
        return
    ids, given = rows.subjects.codes, rows.codes % rows.subjects.visits
    if rows.clusters is not None:
        ids, given = ids[rows.clusters.averaged_into], given[rows.clusters.averaged_into]
    for name, column, periods in _unused(model, PERIOD, "a?visitn?"):
        one_each = count_of(ids, periods) == count_of(ids, given) == count_of(ids, periods, given)
        crossed = not (determines(given, periods) or determines(periods, given))
        few = count_of(periods) <= 2 * rows.subjects.visits
        if one_each and crossed and few and column.notna().all():
            yield (
                f"The order of {treatment} differs between the subjects, as in a crossover, but "
                f"{name} is not in the formula. A change over the periods then counts as noise, or "
                f"as an effect of {treatment}. Add + C({backticked(name)}) to the formula."
            )
            return


def _unused(model: Model, *patterns: str) -> Iterator[tuple[str, pd.Series, Ints]]:
    """The columns of such a name that the formula leaves out, with their codes."""
    formula, table = model.read.formula, model.read.table
    used = columns_of([*formula.outcomes, *formula.predictors])
    for name in table.all_names:
        column = table.other_column(name) if is_called(name, *patterns) else None
        if column is not None and name not in used:
            column = column[model.read.rows]
            yield name, column, pd.factorize(column, use_na_sentinel=False)[0]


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


@when_noticed("incomplete-blocks", "note")
def incomplete_blocks(name: str) -> str:
    """`Error(block)` or `(1 | block)` names blocks that lack some treatments. They are read as
    `strata(block)`, which compares within the blocks, as the Within stratum of R's `aov` does."""
    return f"Not every {name} holds every treatment, so they are compared as with strata({name})."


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
    if model.read.reading.factor is None:
        swap = (
            "" if sloped or is_called(period, PERIOD) else f" To swap them, give factor={period!r}."
        )
        yield (
            f"This is read as a crossover, with {rows.groups.levels.name} as the treatment and "
            f"{period} as the period.{swap}"
        )
    if sloped and rows.crossover.periods.max() > 1:
        yield f"{period} is numeric, but each period has an effect of its own, as with C({period})."


@when_noticed("one-stratum", "note")
def one_stratum(name: str) -> str:
    """All the rows in use lie in one stratum."""
    return f"strata({name}) has one stratum in the rows used, and no effect."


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
