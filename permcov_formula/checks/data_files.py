"""What the reader of a file guessed, passed over or changed.

The readers keep the facts in the frame's `attrs`, and an analysis brings up those of its columns.
A stored frame holds them by these codes and argument names, so neither may change.
"""

from collections.abc import Mapping, Sequence

from ..errors import listing, quoted
from ..tables.request import option
from .base import when_noticed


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
    given = markers[0] if len(markers) == 1 else markers
    return (
        f"{quoted(markers)} in {name} is taken as a name. If it means missing, say so with "
        f"{option('na', given)}."
    )


@when_noticed("merged-cells", "note")
def merged_cells(name: str) -> str:
    """A workbook's merged cell is read as if each cell under it held its value."""
    return f"A merged cell in {name} gives its value to each of its rows."


@when_noticed("hidden-rows", "warning")
def hidden_rows(rows: Sequence[int]) -> str:
    """Rows that the sheet hides or filters out are analysed too. Use `subset=` to leave them out."""
    return f"The sheet's hidden or filtered rows were read like the others: {listing(rows, 5)}."


@when_noticed("declared-missing", "note")
def declared_missing(name: str, codes: Sequence[str]) -> str:
    """An SPSS file declares codes such as 99 as missing, and they are read so."""
    return f"The file declares {listing(codes)} in {name} as missing."


@when_noticed("times-in-seconds", "note")
def times_in_seconds(name: str) -> str:
    """A column of times, such as `1:30:00`, is read as a number of seconds."""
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
