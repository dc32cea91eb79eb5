"""Column names in code, replaced by safe identifiers.

After this, no name can hide a function or upset a parser, and none is ever evaluated.
"""

import ast
import re
import unicodedata
from collections.abc import Sequence

from ..errors import PermCovError, pointing, suggestion

STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')"""
_TOKEN = re.compile(
    rf"(?P<quoted>\bQ\(\s*(?P<literal>{STRING}|\d+)\s*\))|{STRING}|`(?P<ticked>[^`]*)`"
    r"|(?P<stray>[`#])|(?<![\w.)\]])(?P<bare>(?:[^\W\d]|\.(?=[^\W\d]))[\w.\u0300-\u036f]*)"
)
_PLACEHOLDER = re.compile(r"\b_column(\d+)_\b")
_CALL_OR_KEYWORD = re.compile(r"\s*(\(|=(?!=))")


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


class MaskedCode:
    """`code` is `text` with a placeholder for each column that it names."""

    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self.text, self.known = text, list(columns)
        self._numbers = {_normal(name): number for number, name in enumerate(columns)}
        self._origins: list[int] = []
        pieces, done = [], 0
        for token in _TOKEN.finditer(text):
            replacement, end = self._replace(token)
            if replacement:
                pieces += [text[done : token.start()], replacement]
                self._origins += [*range(done, token.start()), *[token.start()] * len(replacement)]
                done = end
        self._origins += range(done, len(text) + 1)
        self.code = re.sub(r"[\r\n\t]", " ", "".join(pieces) + text[done:])
        self._used = self.columns(self.code)

    def _replace(self, token: re.Match[str]) -> tuple[str, int]:
        if token["stray"]:
            message = f"Unexpected {token['stray']}. Put a name that holds it in backticks."
            raise pointing(message.replace("`.", "backtick."), self.text, *token.span())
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
        if _normal(name) not in self._numbers:
            raise self._unknown(name, *token.span())
        return f"_column{self._numbers[_normal(name)]}_", token.end()

    def _replace_bare(self, token: re.Match[str]) -> tuple[str, int]:
        parts = token["bare"].split(".")
        if _CALL_OR_KEYWORD.match(self.text, token.end()):
            if token["bare"] == "as.factor":
                return "C", token.end()
            if parts[0] in ("np", "pd"):
                return "", 0
            parts.pop()
        for count in range(len(parts), 0, -1):
            name = ".".join(parts[:count])
            if _normal(name) in self._numbers:
                return f"_column{self._numbers[_normal(name)]}_", token.start() + len(name)
        if _PLACEHOLDER.search(token["bare"]):
            raise self._unknown(token["bare"], *token.span())
        return "", 0

    def _unknown(self, name: str, start: int, end: int) -> PermCovError:
        message = f"Unknown column {name!r}. {suggestion(name, self.known)}"
        return pointing(message, self.text, start, end)

    def unknown_name(self, name: str) -> PermCovError:
        found = re.search(rf"(?<![\w.]){re.escape(name)}(?!\w)[\w.]*", self.text)
        if found is None:
            return self._unknown(name, 0, len(self.text))
        if re.match(r"\s*\(", self.text[found.end() :]):
            return pointing(f"Unknown function {found[0]!r}.", self.text, *found.span())
        return self._unknown(found[0], *found.span())

    def columns(self, code: str) -> dict[str, str]:
        """The column behind each placeholder in a piece of the code."""
        outside_text = re.sub(STRING, "", code)
        return {m[0]: self.known[int(m[1])] for m in _PLACEHOLDER.finditer(outside_text)}

    def readable(self, code: str) -> str:
        return _PLACEHOLDER.sub(lambda found: self._used.get(found[0], found[0]), code)

    def error(self, message: str, start: int, end: int) -> PermCovError:
        """An error with carets under a stretch of the code, as the user wrote it."""
        last = len(self._origins) - 1
        span = self._origins[min(start, last)], self._origins[min(end, last)]
        return pointing(message, self.text, *span)
