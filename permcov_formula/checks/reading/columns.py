"""How the columns and values that a formula or a subset names were understood."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ...errors import counted, quoted, suggestion
from ..base import when_noticed


@when_noticed("column-case", "note")
def column_case(written: str, column: str) -> str:
    """A name in the formula matches a column only in another letter case. That column is used."""
    return f"The data have no column {written}, so {column} is used."


@when_noticed("similar-values", "warning")
def similar_values(name: str, values: Iterable[str], most: int | None = None) -> Iterator[str]:
    """Values of one column differ only in letter case or spaces, such as `Placebo` and `placebo`.

    They are taken as different, which splits a group if they mean the same. Recode them.
    """
    alike = defaultdict(list)
    for value in values:
        alike[" ".join(unicodedata.normalize("NFKC", value).casefold().split())].append(value)
    for similar in [same for same in alike.values() if len(same) > 1][:most]:
        yield (
            f"The values {quoted(similar)} of {name} differ only in letter case or spaces, and are "
            "taken as different. Recode them if they mean the same."
        )


@when_noticed("absent-value", "warning")
def absent_value(name: str, text: str, values: Sequence[str]) -> str:
    """A column is compared with text that it never holds, which is often a typing error.

    Then `status != "Censored"` is true in every row, and `status == "Censored"` in none.
    """
    hint = suggestion(text, values) if values else "It holds no text."
    return f"{name} never has the value {text!r}. {hint}"


@when_noticed("flag-column", "note")
def flag_column(name: str, value: str, blanks: int) -> str:
    """A text column with one value besides blanks is a flag, as in ADaM. Its blanks cost no row."""
    return (
        f"{name} is {value!r} or blank, and is read as a flag: a blank ({counted(blanks)} of the "
        f"data) means not {value!r}, and is no missing value."
    )


@when_noticed("subset-keeps-blanks", "note")
def subset_keeps_blanks(name: str, blanks: int) -> str:
    """In a subset, blank text is a value, as in SAS and R, so `DTYPE != 'LOCF'` keeps its rows."""
    return (
        f"The subset keeps {counted(blanks)} in which {name} is blank: there, a blank counts as a "
        "value of its own."
    )
