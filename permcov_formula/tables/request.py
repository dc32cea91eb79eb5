"""How a file is to be read."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..errors import PermCovError
from .attrs import FileNotes

_QUOTED_VALUE = re.compile(r"""(`[^`]*`|\bQ\(\s*(?:'[^']*'|"[^"]*"))|'[^']*'|"[^"]*"|\b\d+\b""")


def option(name: str, value: str | Sequence[str] | None = None) -> str:
    """An option as both the command and Python spell it."""
    if value is None:
        return f"--{name} ({name}= in read_table)"
    values = [value] if isinstance(value, str) else list(value)
    flags = " ".join(f"--{name} {shlex.quote(one)}" for one in values)
    return f"{flags} ({name}={values[0] if len(values) == 1 else values!r} in read_table)"


@dataclass
class FileRequest:
    """The readers add to `notes`.

    `formula` may be empty. It serves only to find its columns where the file alone leads to a
    header or a sheet without them, and never changes how a cell is read.
    """

    formula: str = ""
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    na: Sequence[str] = ()
    sheet: str | None = None
    notes: FileNotes = field(default_factory=FileNotes)

    @cached_property
    def _names(self) -> str:
        """The formula without its numbers and quoted values, which a row of data could match."""
        return _QUOTED_VALUE.sub(lambda found: found[1] or " ", self.formula)

    def matches(self, cells: Sequence[object]) -> tuple[int, int]:
        """How many of a row's cells the formula could be naming: in any letter case, and as is."""
        texts = {str(cell) for cell in cells}
        folded = {text.casefold() for text in texts}
        return _count_named(folded, self._names.casefold()), _count_named(texts, self._names)

    def refuse(self, source: str, *options: str) -> None:
        for name in options:
            if getattr(self, name):
                raise PermCovError(
                    f"--{name} does not apply to {source}, nor does {name}= in read_table."
                )


def _count_named(texts: set[str], formula: str) -> int:
    return sum(
        bool(re.search(rf"(?<![\w.]){re.escape(text)}(?![\w(])", formula))
        for text in texts
        if text in formula and re.search(r"\w", text)
    )
