"""The report as LaTeX that needs no package."""

import re
import textwrap
import unicodedata
from itertools import pairwise

from ..document import (
    Block,
    Bullets,
    Cell,
    Document,
    Heading,
    Paragraph,
    Row,
    Table,
    printable,
    with_minus_signs,
)

_LINES_PER_TABULAR = 30
_LONG_LABEL = 22
_EMS_IN_A_LINE = 49
_CHARACTERS_IN_A_LINE = 96
_NUMBER = re.compile(r"([<-]?(?:inf|\d+(?:,\d{3})*(?:\.\d+)?))(?:e([+-]\d+))?")
_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu pi rho sigma tau phi chi omega"
_SPECIAL = {
    **{char: rf"\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*-"},  # After \\ or doubled, these mean something.
    **{
        unicodedata.lookup(f"GREEK SMALL LETTER {name.replace('lambda', 'lamda')}"): rf"$\{name}$"
        for name in _GREEK.split()
    },
    "\\": r"\textbackslash{}",
    "~": r"$\sim$",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "\N{GREEK CAPITAL LETTER DELTA}": r"$\Delta$",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
    "\N{GREATER-THAN OR EQUAL TO}": r"$\geq$",
    "\N{MINUS SIGN}": "$-$",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
}
# What pdfLaTeX sets without a font package: accented letters, and a few symbols.
_SET_BY_PDFLATEX = "ßæÆøØœŒłŁ°±µ÷§©®£€²³¹¼½¾·\N{EN DASH}\N{EM DASH}\N{NO-BREAK SPACE}"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327"


def render(document: Document) -> str:
    lines = [r"\begingroup\small\setlength{\parindent}{0pt}\setlength{\tabcolsep}{4pt}\raggedright"]
    lines.append(r"\renewcommand{\arraystretch}{1.15}")
    lines.append(rf"{{\large\bfseries {_escape(document.title)}\par}}\smallskip")
    lines += [line for block, _ in document.flow() for line in _lines(block)]
    return "\n".join([*lines, r"\endgroup", ""])


def render_page(document: Document) -> str:
    margins = r"\addtolength{\textwidth}{4cm}\addtolength{\oddsidemargin}{-2cm}"
    margins += r"\addtolength{\textheight}{4cm}\addtolength{\topmargin}{-2cm}"
    head = r"\documentclass[a4paper]{article}", margins, r"\begin{document}"
    return "\n".join([*head, render(document) + r"\end{document}", ""])


def _lines(block: Block) -> list[str]:
    match block:
        case Heading():
            size = r"\large " if block.chapter else ""
            return [rf"\bigbreak\textbf{{{size}{_escape(block.text)}}}\par\nopagebreak\smallskip"]
        case Paragraph(style="caption"):
            return [rf"{{\footnotesize {_escape(block.text)}\par}}"]
        case Paragraph(style="lead"):
            return [rf"{_escape(block.text)}\par\nopagebreak\smallskip"]
        case Paragraph():
            name, text = (_escape(with_minus_signs(part)) for part in block.parts)
            return [(rf"\textbf{{{name}}}" if name else "") + rf"{text}\par\smallskip"]
        case Bullets():
            items = [rf"\item {_escape(item)}" for item in block.items]
            return [r"\begin{itemize}", *items, r"\end{itemize}"]
        case Table():
            panels = block.fitted_to(_CHARACTERS_IN_A_LINE)
            return [line for one in panels for rows in _pieces(one) for line in _tabular(one, rows)]
    return []


def _escape(text: str) -> str:
    return "".join(map(_escape_character, unicodedata.normalize("NFC", printable(text))))


def _escape_character(char: str) -> str:
    if char in _SPECIAL or char.isascii() or char in _SET_BY_PDFLATEX:
        return _SPECIAL.get(char, char)
    base, *accents = list(unicodedata.normalize("NFD", char))
    if base.isascii() and ord(char) < 0x180 and len(accents) == 1 and accents[0] in _ACCENTS:
        return char
    # pdfLaTeX would stop at it, and the other engines take it as it is.
    return rf"\ifdefined\Umathchar {char}\else[U+{ord(char):04X}]\fi{{}}"


def _pieces(table: Table) -> list[slice]:
    """Short pieces break across pages, where one long tabular would run off the page."""
    starts, used = [0], 0
    for position, row in enumerate(table.rows):
        lines = 1 + len(row.label) // _LONG_LABEL
        if used and used + lines > _LINES_PER_TABULAR:
            starts, used = [*starts, position], 0
        used += lines
    return [slice(*ends) for ends in pairwise([*starts, len(table.rows)])]


def _tabular(table: Table, rows: slice) -> list[str]:
    count = len(table.header) - 1
    if table.prose:
        columns = "l" * count + rf"p{{{0.94 - 0.13 * count:.2f}\linewidth}}"
    else:
        columns = _label_column(table) + "r" * count
    lines = [rf"\begin{{tabular}}{{{columns}}}\hline"]
    if table.show_header:
        heads = map(_column_head, table.header, table.column_widths())
        lines.append(" & ".join(heads) + r"\\\hline")
    lines += [_row(row, table.prose) for row in table.rows[rows]]
    return [*lines, r"\hline\end{tabular}\par\medskip"]


def _label_column(table: Table) -> str:
    """Labels wrap only where they would push the numbers off the page."""
    labels, *numbers = (0.52 * width + 0.9 for width in table.column_widths())
    if labels + sum(numbers) <= _EMS_IN_A_LINE:
        return "l"
    return rf"p{{{max(0.96 - sum(numbers) / _EMS_IN_A_LINE, 0.15):.2f}\linewidth}}"


def _column_head(name: str, width: int) -> str:
    lines = textwrap.wrap(name, min(max(width, 8), 11), break_long_words=False)
    stacked = r"\\".join(_escape(line) + r"\strut" for line in lines)
    return rf"\shortstack[r]{{{stacked}}}"


def _row(row: Row, prose: bool) -> str:
    label = rf"\textbf{{{_escape(row.label)}}}" if row.strong else _escape(row.label)
    indent = r"\quad " if row.detail else ""
    cells = [rf"\raggedright {indent}{label}", *map(_cell, row.cells)]
    if prose:
        cells[-1] = r"\raggedright " + cells[-1]
    return " & ".join(cells) + r"\tabularnewline"


def _cell(cell: Cell) -> str:
    mark = rf"\rlap{{{cell.mark}}}" if cell.mark else ""
    if cell.value is None:
        return _escape(cell.text) + mark
    return _NUMBER.sub(_number, cell.text).replace("%", r"\%") + mark


def _number(found: re.Match[str]) -> str:
    number = found[1].replace(",", "{,}").replace("inf", r"\infty")
    return f"${number}$" + (rf"$\cdot 10^{{{int(found[2])}}}$" if found[2] else "")
