"""The words for variables and levels, and the order of the levels, in tables and plots alike."""

import re
from collections.abc import Sequence

import numpy as np

from ..analysis.problem import Problem
from ..array_types import Ints
from ..formula.roles.groups import Levels
from ..hypotheses.printed import shown_label, shown_place

_SIGNS = "<>=\N{LESS-THAN OR EQUAL TO}\N{GREATER-THAN OR EQUAL TO}"
_NUMBER = re.compile(r"((?<![^ ])-\d+(?:\.\d+)?|\d+(?:\.\d+)?)")
_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 30.4, "year": 365}
_EARLY = ("screening", "run-in", "baseline", r"pre(\b|test|dose|op|treat)", "before")
_LATE = ("end", "final", "last", "follow")


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def variable(problem: Problem, name: str) -> str:
    """A column's label, from `labels=` or from the file, or else its name."""
    return problem.observations.labels.get(name) or in_words(problem, name)


def in_a_sentence(problem: Problem, name: str) -> str:
    """A file's label, such as "Analysis Value", may say little without the column's name."""
    label = variable(problem, name)
    if label == in_words(problem, name) or label.endswith(")"):
        return label
    return f"{label} ({name})"


def _words(problem: Problem) -> dict[str, str]:
    rows = problem.observations
    return {name: rows.labels[name] for name in rows.worded if rows.labels[name]}


def _any_of(names: Sequence[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def in_words(problem: Problem, text: str) -> str:
    """`labels=` applied to a term, or to our description of one.

    A name counts only where a name can stand: a column `a` is not the article.
    """
    words = _words(problem)
    if not words:
        return text
    before = r"^|[(:]|\b(?:of|each|over|by|on) |[:+*/-] "
    name = rf"({before})`?({_any_of(list(words))})`?(?=$|[,;:)]| [(+*/=<>!-])"
    return re.sub(name, lambda found: found[1] + words[found[2]], text)


def condition(name: str, level: str) -> str:
    """As in "week=12" or "age <65"."""
    return shown_place(name, level)


def with_conditions(problem: Problem, text: str) -> str:
    """Each "| week=12" in a text as `condition` writes it, and with `labels=`."""
    return shown_label(text, problem.observations.groups.factors, _words(problem))


def worded(problem: Problem, label: str) -> str:
    """The label of a hypothesis, a contrast or a group, as the reader gets it."""
    label = with_conditions(problem, label)
    if not _words(problem):
        return label
    for value in problem.value_labels:
        if label.endswith(f" [{value}]"):
            label = f"{label.removesuffix(f' [{value}]')} [{in_words(problem, value)}]"
            break
    names = _any_of([factor.name for factor in problem.observations.groups.factors])
    term = rf"(^|\bper )((?:{names})(?::(?:{names}))*)(?=$|: |\)| \[| \| )"
    return re.sub(term, lambda found: found[1] + in_words(problem, found[2]), label)


def reading_order(levels: Levels) -> list[int]:
    """Baseline, Week 8, Week 16, where nobody chose the order. Other levels keep their places."""
    order, labels = list(range(len(levels))), [label.casefold() for label in levels.labels]
    if not levels.alphabetical:
        return order
    numbered = [i for i in order if _NUMBER.search(labels[i])]
    rising = sorted(numbered, key=lambda i: _by_number(labels[i]))
    for place, position in zip(numbered, rising, strict=True):
        order[place] = position
    timed = any(re.search("|".join([*_DAYS, "visit"]), labels[i]) for i in numbered)

    def phase(position: int) -> int:
        if position in numbered:
            return 0
        for rank, word in enumerate(_EARLY, -len(_EARLY)):
            if re.match(word, labels[position]):
                return rank
        return int(timed and labels[position].startswith(_LATE))

    return sorted(order, key=phase)


def _by_number(label: str) -> tuple[str, float, bool, list[str | float]]:
    stem, number, *rest = _NUMBER.split(label)
    unit = next((one for one in _DAYS if re.search(rf"\b{one}s?\b", stem + " " + rest[0])), "")
    below = stem.rstrip(" =").endswith(("<", "\N{LESS-THAN OR EQUAL TO}"))
    stem = re.sub(rf"\b{unit}s?\b", "", stem) if unit else stem
    further: list[str | float] = [float(x) if i % 2 else x for i, x in enumerate(rest)]
    return stem.strip(f" ([{_SIGNS}"), float(number) * _DAYS.get(unit, 1), not below, further


def in_reading_order(factors: Sequence[Levels], cells: Ints) -> list[int]:
    """The rows of (rows, factors) levels. The factor that varies slowest still does."""
    ranks = np.empty_like(cells)
    for position, factor in enumerate(factors):
        ranks[:, position] = np.argsort(reading_order(factor))[cells[:, position]]
    if (ranks == cells).all():
        return list(range(len(cells)))
    slowest_first = np.argsort((np.diff(cells, axis=0) != 0).sum(axis=0), kind="stable")
    return [int(row) for row in np.lexsort(ranks.T[slowest_first[::-1]])]


def cell_order(problem: Problem) -> list[int]:
    groups = problem.observations.groups
    return in_reading_order(groups.factors, groups.cells)


def hypothesis_order(problem: Problem) -> list[int]:
    """With `by=`, its levels in reading order. Within each, the contrasts keep theirs."""
    groups, hypotheses = problem.observations.groups, problem.hypotheses
    family = hypotheses.family
    if not all(" | " in label for label in hypotheses.labels):
        return list(range(len(hypotheses.labels)))
    used = family.matrix[family.starts].reshape(len(family.starts), len(groups.cells), -1)
    within = [groups.cells[cells] for cells in np.abs(used).sum(axis=2) > 0]
    fixed = np.flatnonzero(np.all([np.ptp(cells, axis=0) == 0 for cells in within], axis=0))
    places = np.array([cells[0, fixed] for cells in within])
    return in_reading_order([groups.factors[i] for i in fixed], places)


def row_order(problem: Problem) -> list[int]:
    """The contrasts, in the order of their hypotheses."""
    places = np.argsort(hypothesis_order(problem))[problem.hypotheses.family.owners]
    return [int(row) for row in np.argsort(places, kind="stable")]
