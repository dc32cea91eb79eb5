"""Column names in code, replaced by safe identifiers.

After this, no name can hide a function or upset a parser, and none is ever evaluated.
"""

import ast
import builtins
import keyword
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...errors import PermCovError, pointing, suggestion
from .functions import INSTEAD, default_functions, reserved_functions

STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
_TOKEN = re.compile(
    rf"(?P<quoted>\bQ\(\s*(?P<literal>{STRING}|\d+)\s*\))|{STRING}|`(?P<ticked>[^`]*)`"
    r"|(?P<operator>!(?!=)|&&|\|\||%/?%|\s*%in%\s*)"
    r"|(?P<stray>[`#$])|(?<![\w.)\]])(?P<bare>(?:[^\W\d]|\.(?=[^\W\d]))[\w.\u0300-\u036f]*)"
)
_PLACEHOLDER = re.compile(r"\b_column(\d+)_\b")
_CALL_OR_KEYWORD = re.compile(r"\s*(\(|=(?!=))")
_BOUND = re.compile(r"\blambda\b([^:]*):|\bfor\b(.*?)\bin\b")
_TAKES_A_COLUMN = re.compile(r"\b(C|I|factor|strata|Error|Surv|cbind)\(\s*$")
_SWITCH = re.compile(r"\b(raw|intercept)\s*=\s*$")
_R_OPERATORS = {"!": "not ", "&&": "&", "||": "|", "%%": "%", "%/%": "//", "%in%": " in "}
_R_FUNCTIONS = {"is.na": "_is_na", "as.numeric": "_as_numeric", "Boundary.knots": "boundary_knots"}
_ATOM = r"(?:[\w.]|(?<=\d[eE])[-+](?=\d))+"
_POWER = rf"{_ATOM}(?:\s*(?:\*\*|\^)[-+\s]*{_ATOM})*"
_R_CHAIN = re.compile(rf"{_POWER}(?P<joined>\s*%(?:in|/)?%[-+\s]*{_POWER})*")
# Python's other keywords, such as yield and class, can only be meant as columns.
_IN_EXPRESSIONS = {"and", "or", "not", "in", "is", "if", "else", "for", "lambda"}
_IN_EXPRESSIONS |= {"None", "True", "False"}
_ONLY_IN_R = {
    r"\w+:::?(?=\w)": "Write a function without its package.",
    r"(?:%in%|[=,(])\s*\d+\s*:\s*\d+": "List the numbers: c(1, 2, 3) for R's 1:3.",
    r"\[\s*,": "Name the columns: they come from data=.",
    r",\s*data\s*=": "Give the formula alone, and the data as the next argument.",
    r"(?<![\w.)\]])\.(?![\w.])": "Name the columns: '.' is not supported.",
}
_INNERMOST = re.compile(r"[(\[{][^()\[\]{}]*[)\]}]")


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _without_quoted(text: str) -> str:
    return re.sub(rf"{STRING}|`[^`]*`", lambda found: "_" * len(found[0]), text)


def _brackets_of_r(text: str) -> Iterator[tuple[int, str]]:
    """Where Python needs brackets to bind %%, %/% and %in% more tightly than * and /, as R does."""
    flat = _without_quoted(text)
    while "%" in flat:
        group = _INNERMOST.search(flat)
        start, end = group.span() if group else (0, len(flat))
        for chain in _R_CHAIN.finditer(flat, start, end):
            before, after = flat[start : chain.start()], flat[chain.end() : end]
            product = re.search(r"[*/]\s*([-+]?\s*)$", before)
            in_sum = re.search(r"[\w.]\s*[-+]\s*$", before) or re.match(r"\s*[-+*/]", after)
            if chain["joined"] and (product or (in_sum and "%in%" in chain[0])):
                yield start + product.start(1) if product else chain.start(), "("
                yield chain.end(), ")"
        flat = flat[:start] + "_" * (end - start) + flat[end:]


def matching_column(name: str, columns: Sequence[str]) -> str | None:
    """The column of that name, or else the only one that differs from it in letter case alone."""
    if name in columns:
        return name
    alike = {one for one in columns if _normal(one).casefold() == _normal(name).casefold()}
    return alike.pop() if len(alike) == 1 else None


class MaskedCode:
    """`code` is `text` with a placeholder for each column that it names.

    `recased` holds the names that were taken for a column in another letter case. None of the
    caller's `variables` is.
    """

    def __init__(self, text: str, columns: Sequence[str], variables: Collection[str] = ()) -> None:
        self.text, self.known = text, list(columns)
        self.recased: dict[str, str] = {}
        bound = re.findall(r"\w+", " ".join(found[0] for found in _BOUND.finditer(text)))
        self._taken = {*variables, *bound, *_IN_EXPRESSIONS, "np", "pd", "TRUE", "FALSE", "NA"}
        self._numbers = {_normal(name): number for number, name in enumerate(columns)}
        self._origins: list[int] = []
        edits = [(at, at, bracket) for at, bracket in _brackets_of_r(text)]
        for token in _TOKEN.finditer(text):
            replacement, end = self._replace(token)
            if replacement:
                edits.append((token.start(), end, replacement))
        pieces, done = [], 0
        for start, end, replacement in sorted(edits):
            pieces += [text[done:start], replacement]
            self._origins += [*range(done, start), *[start] * len(replacement)]
            done = end
        self._origins += range(done, len(text) + 1)
        self.code = re.sub(r"[\r\n\t]", " ", "".join(pieces) + text[done:])
        self._used = self.columns(self.code)

    def _replace(self, token: re.Match[str]) -> tuple[str, int]:
        if token["stray"]:
            message = f"Unexpected {token['stray']}. Put a name that holds it in backticks."
            if token["stray"] == "$":
                message += " For R's data$y, write y alone: the columns come from data=."
            raise pointing(message.replace("`.", "backtick."), self.text, *token.span())
        if token["operator"]:
            return _R_OPERATORS[token["operator"].strip()], token.end()
        if token["bare"]:
            return self._replace_bare(token)
        name = token["ticked"]
        if token["quoted"]:
            try:
                name = str(ast.literal_eval(token["literal"]))
            except (SyntaxError, ValueError):
                name = token["literal"]
        if name is None:
            return "", 0
        if placeholder := self._placeholder(name) or self._in_another_case(name):
            return placeholder, token.end()
        raise self._unknown(name, *token.span())

    def _placeholder(self, name: str) -> str:
        number = self._numbers.get(_normal(name))
        return "" if number is None else f"_column{number}_"

    def _in_another_case(self, name: str) -> str:
        column = matching_column(name, self.known)
        if column is None:
            return ""
        self.recased[name] = column
        return self._placeholder(column)

    def _means_something_else(self, token: re.Match[str]) -> bool:
        """As a variable does, or a function that is passed on: C(g, Sum), x.astype(str)."""
        name = token["bare"].partition(".")[0]
        if name in self._taken:
            return True
        before, after = self.text[: token.start()], self.text[token.start() + len(name) :]
        passed = re.search(r"([(,]|\w\s*=)\s*$", before) and re.match(r"\s*[),.]", after)
        if not passed or _TAKES_A_COLUMN.search(before):
            return False
        return name in {*reserved_functions(), *default_functions(), *vars(builtins)}

    def _replace_bare(self, token: re.Match[str]) -> tuple[str, int]:
        parts = token["bare"].split(".")
        if _CALL_OR_KEYWORD.match(self.text, token.end()):
            if token["bare"] == "as.factor":
                return "C", token.end()
            if token["bare"] in _R_FUNCTIONS:
                return _R_FUNCTIONS[token["bare"]], token.end()
            if parts[0] in ("np", "pd"):
                return "", 0
            parts.pop()
        if token["bare"] in ("T", "F") and _SWITCH.search(self.text, 0, token.start()):
            return str(token["bare"] == "T"), token.end()
        names = [".".join(parts[:count]) for count in range(len(parts), 0, -1)]
        for name in names:
            if placeholder := self._placeholder(name):
                return placeholder, token.start() + len(name)
        if not self._means_something_else(token):
            for name in names:
                if placeholder := self._in_another_case(name):
                    return placeholder, token.start() + len(name)
        if _PLACEHOLDER.search(token["bare"]):
            raise self._unknown(token["bare"], *token.span())
        return "", 0

    def _unknown(self, name: str, start: int, end: int) -> PermCovError:
        message = f"Unknown column {name!r}. {suggestion(name, self.known)}"
        return pointing(message, self.text, start, end)

    def unknown_name(self, name: str) -> PermCovError:
        word = rf"(?<![\w.]){re.escape(name)}(?!\w)[\w.]*"
        found = re.search(rf"{word}(?=\s*\()", self.text) or re.search(word, self.text)
        if found is None:
            return self._unknown(name, 0, len(self.text))
        if re.match(r"\s*\(", self.text[found.end() :]):
            message = f"Unknown function {found[0]!r}."
            if found[0] in INSTEAD:
                message = f"{found[0]}() is not supported here. {INSTEAD[found[0]]}"
            elif found[0] in np.__all__:
                message += f" For NumPy's, write np.{found[0]}."
            return pointing(message, self.text, *found.span())
        if found[0].startswith("contr."):
            message = "Leave R's coding out: the terms are tested as with contr.sum anyway."
            return pointing(message, self.text, *found.span())
        return self._unknown(found[0], *found.span())

    def not_python(self) -> PermCovError | None:
        """The cause of a syntax error, where it is one of R's forms or a misspelt column."""
        text = _without_quoted(self.text)
        for pattern, message in _ONLY_IN_R.items():
            if found := re.search(pattern, text):
                return pointing(message, self.text, *found.span())
        for name, dot in re.findall(r"(?<![\w.])(\w+)(\.?)", _without_quoted(self.code)):
            if keyword.iskeyword(name) and (dot or name not in _IN_EXPRESSIONS):
                return self.unknown_name(name)
        return None

    def columns(self, code: str) -> dict[str, str]:
        """The column behind each placeholder in a piece of the code."""
        outside_text = re.sub(STRING, "", code)
        return {m[0]: self.known[int(m[1])] for m in _PLACEHOLDER.finditer(outside_text)}

    def readable(self, code: str) -> str:
        for written, masked in _R_FUNCTIONS.items():
            code = re.sub(rf"\b{masked}\b", written, code)
        return _PLACEHOLDER.sub(lambda found: self._used.get(found[0], found[0]), code)

    def error(self, message: str, start: int, end: int) -> PermCovError:
        """An error with carets under a stretch of the code, as the user wrote it."""
        last = len(self._origins) - 1
        span = self._origins[min(start, last)], self._origins[min(end, last)]
        return pointing(message, self.text, *span)
