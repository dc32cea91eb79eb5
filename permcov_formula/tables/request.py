"""What is wanted from a file. The formula shows where the header is, and what columns hold."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..errors import PermCovError
from ..formula.masking import MaskedCode
from ..formula.syntax import parse_formula


@dataclass(frozen=True)
class Roles:
    """The columns in use. In those that only group or select rows, text may be a name."""

    outcomes: frozenset[str]
    naming: frozenset[str]
    outcomes_as_text: bool


@dataclass
class FileRequest:
    """The reader adds to `cautions`, and the summary shows them."""

    formula: str
    subset: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    na: Sequence[str] = ()
    sheet: str | None = None
    cautions: list[str] = field(default_factory=list)

    def matches(self, cells: Sequence[str]) -> int:
        """How many of a row's cells the formula could be naming."""
        return sum(
            bool(re.search(rf"(?<![\w.]){re.escape(cell)}(?![\w(])", self.formula))
            for cell in set(cells)
            if cell in self.formula and re.search(r"\w", cell)
        )

    def roles(self, header: Sequence[str]) -> Roles:
        formula = parse_formula(self.formula, header)
        outcomes = {name for one in formula.outcomes for name in one.columns.values()}
        others = {name for one in formula.factors for name in one.columns.values()}
        condition = MaskedCode(self.subset or "", header)
        others |= set(condition.columns(condition.code).values())
        nodes = [node for one in formula.outcomes for node in ast.walk(ast.parse(one.code))]
        worded = any(
            isinstance(node, ast.Constant) and isinstance(node.value, str) for node in nodes
        )
        return Roles(frozenset(outcomes), frozenset(others - outcomes), worded)

    def refuse(self, source: str, *options: str) -> None:
        for option in options:
            if getattr(self, option):
                raise PermCovError(f"--{option} does not apply to {source}.")
