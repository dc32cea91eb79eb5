"""What the reader of a file guessed, passed over or changed.

The readers keep the facts in the frame's `attrs`, and an analysis brings up those of its columns.
A stored frame holds them by these codes and argument names, so neither may change.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...array_types import Floats
from ...errors import counted, listing, quoted
from ...formula.evaluation.matches import matches_in
from ...formula.language.coercion import has_codes, numbers_in
from ...formula.language.expressions import FACTOR_CALLS, call_of
from ...tables.numbers import parse_numbers
from ...tables.request import option
from ..base import Model, of_model, when_noticed

_NO_ANSWER = re.compile(
    r"refus|declined to|n.t know|unknown|no answer|not (applic|answered|asked|stated)|inapplic|"
    r"^(dk|n/?a|missing( data| value)?)$",
    re.IGNORECASE,
)
_USUAL_CODE = re.compile(r"-.*|9*[6-9]|66+|77+|88+|99+\.9+")


@when_noticed("encoding-guessed", "warning")
def encoding_guessed(word: str, others: Mapping[str, str]) -> str:
    """The file is not UTF-8, and its few accented words do not show its code page.

    Look at the word in the message. If it is garbled, give `encoding=` to `read_table`.
    """
    readings = ", ".join(f"{name} gives {text!r}" for name, text in others.items())
    return (
        f"The file is not UTF-8 and was read as Windows-1252, which gives {word!r}. If that is "
        f"garbled, name the code page with {option('encoding')}{': ' if others else ''}{readings}."
    )


@when_noticed("encoding-mixed", "warning")
def encoding_mixed(line: int) -> str:
    """A UTF-8 file has a few bytes of another encoding, as after an edit in a Windows program."""
    return (
        f"The file is UTF-8, but for bytes that were read as Windows-1252, first on line {line}. "
        "If names there are garbled, type them anew and save the file as UTF-8."
    )


@when_noticed("encoding-detected", "note")
def encoding_detected(encoding: str, word: str) -> str:
    """The file is not UTF-8, and its words make sense in only one code page."""
    return (
        f"The file is not UTF-8 and was read as {encoding}, which gives {word!r}. Name another "
        f"code page with {option('encoding')}."
    )


@when_noticed("other-sheets", "note")
def other_sheets(kind: str, name: str, others: Sequence[str]) -> str:
    """A workbook has further sheets, or a SAS transport file further data sets."""
    return (
        f"The {kind} {name!r} was read, and not {quoted(others)}. Choose another with "
        f"{option('sheet')}."
    )


@when_noticed("above-header", "warning")
def above_header(header: int, lines: Sequence[int]) -> str:
    """A line as wide as the table stands above the header. If it holds data, they were not read."""
    return f"The header was found on line {header}; line {listing(lines)} above it was passed over."


@when_noticed("below-table", "warning")
def below_table(line: int, text: str) -> str:
    """The last lines hold one sentence each, and were taken for a footnote."""
    return f"The text below the table was passed over, from line {line}: {text!r}."


@when_noticed("units-row", "note")
def units_row(line: int, units: Sequence[str]) -> str:
    """The line under the header has words, such as `kg`, above columns of numbers."""
    return f"Line {line} was passed over, as a row of units: {quoted(units)}."


@when_noticed("row-names", "note")
def row_names() -> str:
    """The header has no name for the first column, which is quoted, as R's `write.table` does."""
    return "The header is one name short, so the first column is taken as row names."


@when_noticed("short-header", "warning")
def short_header() -> str:
    """The same without R's quotation marks.

    If another name is lacking instead, the names stand over the wrong columns: add it to the file.
    """
    return row_names()


@when_noticed("short-lines", "warning")
def short_lines(lines: Sequence[int]) -> str:
    """Some lines have fewer cells than the header. Look at them in the file."""
    return (
        f"Line {listing(lines)} has fewer cells than the header. Those at the end were taken as "
        "missing; if another is lacking, the values are in the wrong columns."
    )


@when_noticed("unnamed-column", "warning")
def unnamed_column(position: int) -> str:
    """A column in use has no name in the header. It may only hold the labels of the rows."""
    return f"Column {position} has no name in the header. Check that it holds data."


@when_noticed("missing-as-name", "warning")
def missing_as_name(name: str, markers: Sequence[str]) -> str:
    """Among text, `NA` may be a name, such as North America, so it is kept and can form a group."""
    return (
        f"{quoted(markers)} in {name} is taken as a name. If it means missing, say so with "
        f"{option('na', markers)}."
    )


@when_noticed("merged-cells", "note")
def merged_cells(name: str) -> str:
    """A workbook's merged cell is read as if each cell under it held its value."""
    return f"A merged cell in {name} gives its value to each of its rows."


@when_noticed("merged-header", "warning")
def merged_header(name: str, width: int) -> str:
    """One name is merged over several columns of data, such as replicates. It names the first."""
    return (
        f"The header {name} is merged over {width} columns, and only the first of them is used. "
        "Give each column a name of its own in the sheet, or put the values in one column."
    )


@when_noticed("hidden-rows", "warning")
def hidden_rows(rows: Sequence[int]) -> str:
    """Rows that the sheet hides or filters out are analysed too. `subset=` can leave them out."""
    return f"The sheet's hidden or filtered rows were read like the others: {listing(rows, 5)}."


@when_noticed("declared-missing", "note")
def declared_missing(name: str, codes: Sequence[str]) -> str:
    """An SPSS file declares codes such as 99 as missing, and they are read so."""
    return f"The file declares {listing(codes)} in {name} as missing."


@when_noticed("times-in-seconds", "note")
def times_in_seconds(name: str) -> str:
    """A column of times, such as `1:30:00`, is counted in seconds where numbers are needed."""
    return f"{name} holds times, which are counted in seconds."


@when_noticed("labels-unused", "note")
def labels_unused(name: str, labels: Mapping[str, str]) -> str:
    """A column with over 20 unlabelled values is a measurement, and keeps its numbers."""
    pairs = listing(f"{code} is {label!r}" for code, label in labels.items())
    return f"Most values of {name} have no label, so none is used: {pairs}."


@when_noticed("shared-label", "note")
def shared_label(name: str, label: str, codes: Sequence[str]) -> str:
    """Several codes have the same value label. They stay different values."""
    return (
        f"The codes {listing(codes)} of {name} share the label {label!r}. They are kept apart, "
        "each with its code in brackets."
    )


@of_model("file-weight", "warning")
def file_weight(model: Model) -> Iterator[str]:
    """An SPSS file was saved with Weight Cases on, so SPSS counts each row as that many cases.

    Here a row counts once, unless you name the column in `frequencies=`.
    """
    table = model.read.table
    name = table.facts.weight
    if not name or name in table.columns or name not in table.all_names:
        return
    column = table.other_column(name)
    weights = np.ones(1) if column is None else parse_numbers(column[model.read.rows]).dropna()
    if (weights != 1).any():
        cure = f"For the counts that SPSS uses, give frequencies={name!r}."
        if (weights % 1 != 0).any():
            cure = f"They are not whole numbers, as frequencies= needs, so give weights={name!r}."
        yield f"The file weights its rows by {name}, but here every row counts once. {cure}"


@of_model("missing-code", "warning")
def missing_code(model: Model) -> Iterator[str]:
    """A labelled value off the scale, as 99 for "Refused" beside 1 to 5, is used as a number.

    The file does not declare it as missing. Give its label to `read_table` as `na=`.
    """
    table = model.read.table
    for name in _used_numbers_in(model):
        labels = table.facts.value_labels[name]
        numbers = numbers_in(table.columns[name]).to_numpy(dtype=float)
        far, rest = _off_the_scale(numbers, labels)
        used = numbers[model.read.rows]
        if far := [code for code in far if code in used]:
            shown = listing(f"{code:g} ({labels[code]!r})" for code in far)
            cure = option("na", list(dict.fromkeys(labels[code] for code in far)))
            yield (
                f"{name} has {shown} in {counted(int(np.isin(used, far).sum()))}, beside a scale "
                f"from {min(rest):g} to {max(rest):g}, and that is analysed like any other value. "
                f"If it means missing, say so with {cure}."
            )


def _used_numbers_in(model: Model) -> list[str]:
    """The labelled columns that are no factors, and whose odd codes the formula does not name."""
    table, formula = model.read.table, model.read.formula
    grouping = {factor.name for factor in model.problem.observations.groups.factors}
    names = []
    for one in (*formula.outcomes, *formula.factors):
        matches, outcome = matches_in(one, table.scope), one in formula.outcomes
        for name in set(one.columns.values()) & set(table.facts.value_labels):
            labels, column = table.facts.value_labels[name], table.columns[name]
            tested = [value for match in matches if match.column == name for value in match.values]
            if outcome:
                far, _ = _off_the_scale(numbers_in(column).to_numpy(dtype=float), labels)
                meant = any(code in tested or labels[code] in tested for code in far)
            else:
                factor = has_codes(column) or one.name in grouping or call_of(one, *FACTOR_CALLS)
                meant = bool(tested or (one.column and factor))
            if not meant:
                names.append(name)
    return sorted(set(names))


def _off_the_scale(numbers: Floats, labels: Mapping[float, str]) -> tuple[list[float], list[float]]:
    """The labelled codes that stand apart, and the other values.

    A label such as "Refused" need only lie outside the others. Without one, it takes a code of the
    usual kind at half the scale's length from it, or any code at three times that length.
    """
    values = sorted({*np.unique(numbers[np.isfinite(numbers)]).tolist(), *labels})
    worded = {code for code, label in labels.items() if _NO_ANSWER.search(label)}
    doubtful = {code for code in labels if _USUAL_CODE.fullmatch(f"{code:g}")} - worded
    if len(labels) == 2:  # Two small codes are the ends of a scale such as -3 to 3.
        doubtful -= {code for code in labels if abs(code) < 10}
    rest = [value for value in values if value not in worded | doubtful]
    if len(rest) < 2:
        return [], values
    even = len(rest) > 3 and len(set(np.diff(rest[:-1]))) == 1
    if even and rest[-1] in labels and rest[-1] - rest[-2] > 3 * (rest[-2] - rest[0]):
        doubtful.add(rest.pop())
    low, high = rest[0], rest[-1]
    for code in sorted(doubtful, key=lambda code: max(low - code, code - high)):
        distance = max(low - code, code - high)
        if distance <= 1 or distance < (high - low) / 2:
            low, high = min(low, code), max(high, code)
    far = sorted(code for code in worded | doubtful if not low <= code <= high)
    return far, [low, high]
