"""What the plot says of the tests: letters, stars against a control, or brackets."""

from dataclasses import dataclass, field

from .... import validate
from ....analysis.record import Record
from ....errors import PermCovError
from ... import digits
from ...letters import Pairs, find_pairs, group_letters
from ..axis_labels import factor_label

# With more pairs than these in all, and in a subgroup, only the rejected ones get a bracket.
_FEW, _FEW_IN_A_SUBGROUP = 6, 3
_MOST_BRACKETS = 66
_CHOICES = ("auto", "letters", "brackets")


@dataclass(frozen=True)
class Marks:
    """`texts` has one for each level, under `heading`. `brackets` holds the pairs' p-values."""

    notes: list[str] = field(default_factory=list)
    heading: str = ""
    texts: list[str] = field(default_factory=list)
    brackets: dict[tuple[int, int], str] = field(default_factory=dict)


def read_marks(record: Record, wanted: object, value: int, sort: bool) -> Marks:
    """ "auto" is as "letters", but leaves out what cannot be marked."""
    if wanted is None or wanted is False:
        return Marks()
    if not isinstance(wanted, str):
        raise PermCovError(f"marks must be 'letters', 'brackets' or None, not {wanted!r}.")
    wanted, pairs = validate.choice("marks", wanted, _CHOICES), find_pairs(record.problem, value)
    try:
        if record.problem.hypotheses.family.at_margin:
            raise PermCovError(
                "Marks would read as differences, and these tests are against a margin. Use "
                "marks=None, or plot('intervals'), which shows the margin."
            )
        marks = (
            _brackets(record, pairs)
            if wanted == "brackets"
            else _stars(record, pairs) or _letters(record, pairs, value, sort)
        )
    except PermCovError:
        if wanted == "auto":
            return Marks()
        raise
    if record.problem.hypotheses.family.row_counts[list(pairs.tests.values())].max() > 1:
        marks.notes.append("Each test is of all outcomes together.")
    return marks


def _letters(record: Record, pairs: Pairs, value: int, sort: bool) -> Marks:
    letters = group_letters(record, sort, value)
    start = f"Within each {factor_label(record.problem, pairs.by)}, g" if pairs.by else "G"
    note = f"{start}roups that share a letter are not shown to differ."
    return Marks([note], "Letters", [letters[label] for label in pairs.levels.labels])


def _stars(record: Record, pairs: Pairs) -> Marks | None:
    """Where each subgroup has a control, unless that pair of two groups can have letters."""
    found, alternative = record.findings, record.problem.hypotheses.family.alternative
    if alternative == "two-sided" and all(len(members) == 2 for members in pairs.subgroups):
        return None
    texts = [""] * len(pairs.levels)
    for members in pairs.subgroups:
        own = {pair: test for pair, test in pairs.tests.items() if pair[0] in members}
        if len({control for control, _ in own}) != 1:
            return None
        for (control, level), test in own.items():
            texts[control] = "ref"
            texts[level] = "*" if found.reject[test] else "ns" if found.testable[test] else "n/a"
    claim = {"two-sided": "differs from", "greater": "lies above", "less": "lies below"}
    within = f" in its {factor_label(record.problem, pairs.by)}" if pairs.by else ""
    note = (
        f"A star marks a group that {claim[alternative]} the control (ref){within}, "
        f"{_pvalue_name(record)} \N{LESS-THAN OR EQUAL TO} {found.settings.alpha:g}; "
        f"ns: not significant{'; n/a: not testable' if 'n/a' in texts else ''}."
    )
    return Marks([note], "Test", texts)


def _brackets(record: Record, pairs: Pairs) -> Marks:
    found, tests = record.findings, pairs.tests
    if not tests:
        raise PermCovError(
            "Brackets need tests of pairs of groups, and this fit has none. Fit with "
            "contrasts='tukey' for all pairs, or name a control."
        )
    notes = [f"Brackets carry the {_pvalue_name(record)}-values."]
    if len(tests) > max(_FEW, _FEW_IN_A_SUBGROUP * len(pairs.subgroups)):
        tests = {pair: test for pair, test in tests.items() if found.reject[test]}
        notes.append(f"Only the rejected pairs have one: {len(tests)} of {len(pairs.tests):,}.")
    # To leave some out would show them as alike.
    if len(tests) > _MOST_BRACKETS:
        raise PermCovError(f"{len(tests):,} brackets are too many to read. Use marks='letters'.")
    texts = {
        pair: digits.pvalue(found.pvalues[test], found.settings.alpha).text or "n/a"
        for pair, test in tests.items()
    }
    if "n/a" in texts.values():
        notes.append("n/a: not testable.")
    return Marks(notes, brackets=texts)


def _pvalue_name(record: Record) -> str:
    one_sided = record.problem.hypotheses.family.alternative != "two-sided"
    return "one-sided " * one_sided + "adjusted " * (len(record.findings.pvalues) > 1) + "p"
