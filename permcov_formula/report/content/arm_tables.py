"""Tables with the arms as columns, as trial reports have them."""

from collections.abc import Iterator

import numpy as np

from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, value_of_rows
from .. import digits
from ..document import Cell, Columns, Row, Table, or_not_available
from ..naming import capitalized, cell_order, condition, in_words, reading_order, variable, worded
from .group_table import group_captions, group_columns
from .phrases import adjusted_for, measure

_MANY_EVENTS = 6
_ARMS_IN_A_PANEL = 4
_MOST_COMPARISONS = 3
_FEWEST_SHOWN = 10
_OF_CLUSTERS = "N counts the clusters, and the figures are those of their means."


def lists_events(problem: Problem) -> bool:
    """Whether this is a safety table: many events, each compared between the arms on its own."""
    count = len(problem.value_labels)
    if count < _MANY_EVENTS or len(problem.observations.groups.factors) > 1:
        return False
    values = value_of_rows(problem)
    alike = np.array_equal(values, np.arange(len(values)) % count) and len(values) % count == 0
    return alike and bool(proportions(problem).all()) and not has_joint_hypotheses(problem)


def telling_contrasts(record: Record) -> list[int]:
    """Those that are rejected, and then those with the smallest p-values, up to a few."""
    found = record.findings
    order = np.lexsort([found.unadjusted, found.pvalues])
    return [int(row) for row in order[: max(int(found.reject.sum()), _FEWEST_SHOWN)]]


def event_table(record: Record) -> Table:
    """One line for each event."""
    problem, found, alpha = record.problem, record.findings, record.findings.settings.alpha
    names, arms = problem.value_labels, _arm_order(problem, 0)
    events = np.array([rows.sum(axis=0) for rows in problem.sample.cells()])
    sizes, pvalues = problem.observations.groups.sizes, found.pvalues.reshape(-1, len(names))
    smallest = np.fmin.reduce(pvalues, axis=0)
    labels = problem.hypotheses.labels[:: len(names)]
    comparisons = [worded(problem, one.removesuffix(f" [{names[0]}]")) for one in labels]
    headings, caption = ["Adj. p"], f"Adj. p is that of {comparisons[0]}."
    if len(comparisons) > _MOST_COMPARISONS:
        pvalues, caption = smallest[None], f"Adj. p is the smallest of {len(labels)} comparisons."
    elif len(comparisons) > 1:
        headings = [f"Adj. p ({number})" for number in range(1, len(labels) + 1)]
        caption = "; ".join(f"({i}) {one}" for i, one in enumerate(comparisons, 1)) + "."
    rows = []
    # P-values that print alike tie.
    for event in np.lexsort([-events.sum(axis=0), np.where(smallest > 0.99995, 1, smallest)]):
        cells = [digits.count_and_share(events[arm, event], sizes[arm]) for arm in arms]
        cells += [or_not_available(digits.pvalue(p, alpha)) for p in pvalues[:, event]]
        rows.append(Row(variable(problem, names[event]), cells, bool(smallest[event] <= alpha)))
    return Table(
        "Events",
        ["Event", *(f"{problem.group_labels[i]} (N={sizes[i]:,})" for i in arms), *headings],
        rows,
        f"n (%) in each group, sorted by p-value and then by frequency. The p-values are adjusted "
        f"for all {len(found.pvalues):,} comparisons. {caption}",
        captions=[] if found.testable.all() else ["n/a: the comparison cannot be tested."],
        breaks=range(_ARMS_IN_A_PANEL + 1, len(arms), _ARMS_IN_A_PANEL + 1),
    )


def _arm_order(problem: Problem, factor: int) -> list[int]:
    """The control comes first."""
    levels = problem.observations.groups.factors[factor]
    control = dict(problem.hypotheses.controls).get(factor)
    return sorted(reading_order(levels), key=lambda level: levels.labels[level] != control)


def arm_table(record: Record, decimals: int | None) -> Table:
    """The groups' table turned round, with a block of lines for each visit or outcome."""
    problem, groups = record.problem, record.problem.observations.groups
    factor = (problem.hypotheses.factors or problem.hypotheses.compared)[0]
    arms, values = _arm_order(problem, factor), problem.value_labels
    places: dict[str, dict[int, int]] = {}
    for group in cell_order(problem):
        levels = zip(groups.factors, groups.cells[group], strict=True)
        texts = [condition(in_words(problem, one.name), one.labels[i]) for one, i in levels]
        del texts[factor]
        places.setdefault(", ".join(texts), {})[groups.cells[group, factor]] = group
    lines, rows = dict(_lines(problem, *group_columns(record, decimals))), []
    for place, members in places.items():
        for value, name in enumerate(values):
            heading = ", ".join(filter(None, [place, variable(problem, name) * (len(values) > 1)]))
            if heading:
                rows.append(Row(heading, [Cell()] * len(arms)))
            for label, column in lines.items():
                at = {arm: column[group * len(values) + value] for arm, group in members.items()}
                cells = [at.get(arm, Cell()) for arm in arms]
                if any(cell.text for cell in cells):
                    whole = f"{heading}: {label}" if heading else ""
                    rows.append(Row(label, cells, detail=bool(heading), full_label=whole))
    levels_of_arms = groups.factors[factor]
    header = [variable(problem, levels_of_arms.name), *(levels_of_arms.labels[i] for i in arms)]
    return Table(
        "Groups",
        header,
        rows,
        captions=group_captions(record, _OF_CLUSTERS if problem.observations.clusters else ""),
        breaks=range(_ARMS_IN_A_PANEL, len(arms), _ARMS_IN_A_PANEL),
    )


def _lines(
    problem: Problem, estimates: Columns, described: Columns
) -> Iterator[tuple[str, list[Cell]]]:
    columns: list[list[Cell]] = [*estimates.values(), [], []]
    sizes, estimate, errors = columns[:3]
    yield "N", sizes
    name = capitalized(measure(problem, short=True))
    own = estimates.get("Unadjusted", estimate)
    with_spread = "SD" in described and name == "Mean"
    if with_spread:
        pairs = zip(own, described["SD"], strict=True)
        yield (
            f"{name} (SD)",
            [digits.in_brackets(*pair) if pair[1].text else Cell() for pair in pairs],
        )
    for heading, cells in described.items():
        if heading == "Events" and problem.observations.weights is None:
            shares = [
                Cell() if one.value is None else digits.count_and_share(one.value, size.value or 1)
                for one, size in zip(cells, sizes, strict=True)
            ]
            yield "Events, n (%)", shares
        elif heading not in ("Last time", "At risk at tau") and not (
            with_spread and heading == "SD"
        ):
            yield heading, cells
    if "Unadjusted" in estimates:
        name = f"{'Covariate-adjusted' if adjusted_for(problem) else 'Model-based'} "
        name += measure(problem, short=True)
    elif not estimate or with_spread or proportions(problem).all():
        return
    yield f"{name} (SE)", list(map(digits.in_brackets, estimate, errors))
