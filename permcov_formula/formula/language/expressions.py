"""The pieces of Python code that a formula or a subset is made of."""

import ast
import re
import tokenize
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ...errors import PermCovError
from .masking import MaskedCode
from .operators import with_r_precedence

FACTOR_CALLS = ("C", "factor")


@dataclass(frozen=True)
class Expression:
    """A piece of Python code in the formula, with the name that the report gives it."""

    source: MaskedCode
    code: str
    name: str
    span: tuple[int, int]

    @property
    def columns(self) -> dict[str, str]:
        return self.source.columns(self.code)

    @property
    def tree(self) -> ast.expr:
        return ast.parse(with_r_precedence(self.code), mode="eval").body

    @property
    def column(self) -> str | None:
        """The column that this is, as it stands or inside C(...); None for anything computed."""
        call = call_of(self, *FACTOR_CALLS)
        return self.columns.get(ast.unparse(call.args[0] if call and call.args else self.tree))

    def error(self, message: str) -> PermCovError:
        return self.source.error(message, *self.span)


def check_spaced_names(source: MaskedCode) -> None:
    """A name such as `pre-post` or `body mass` would be read as something else."""
    unquoted = re.sub(r"`[^`]*`|\"[^\"]*\"|'[^']*'", lambda m: " " * len(m[0]), source.text)
    for name in source.known:
        if re.search(r"\w[^\w.]+\w", name) and name in unquoted:
            found = re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.])", unquoted)
            words = re.findall(r"[\w.]+", name)
            if found and not set(words) <= {*source.known, "log", "np.log", "sqrt"}:
                raise PermCovError(f"Put the column name {name!r} in backticks: `{name}`.")


def _expression(source: MaskedCode, code: str, span: tuple[int, int]) -> Expression:
    expression = Expression(source, code, source.readable(code), span)
    syntax_tree(expression)
    return expression


def syntax_tree(expression: Expression) -> ast.expr:
    try:
        ast.parse(with_r_precedence(expression.code), mode="eval")
        return ast.parse(expression.code, mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise expression.source.not_python() or expression.error(
            "This is not a valid expression. Put a name with spaces or symbols in backticks."
        ) from None


def leaf(source: MaskedCode, node: Any) -> Expression:
    span = node.token.origin.start, node.token.origin.end
    expression = _expression(source, source.code[slice(*span)].strip(), span)
    if isinstance(getattr(syntax_tree(expression), "op", None), ast.BitXor):
        raise expression.error(f"Between terms, ^ does not calculate. Write I({expression.name}).")
    return expression


def call_of(expression: Expression, *names: str) -> ast.Call | None:
    node = syntax_tree(expression)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names:
        return node
    return None


def part(whole: Expression, node: ast.expr) -> Expression:
    code = ast.get_source_segment(whole.code, node) or ""
    start = whole.span[0] + whole.code.find(code)
    return _expression(whole.source, code, (start, start + len(code)))


def check_distinct(expressions: Sequence[Expression]) -> None:
    names = set()
    for expression in expressions:
        if expression.name in names:
            raise expression.error(
                f"{expression.name} appears twice in the formula. Name it once, or write it the "
                "same way each time."
            )
        names.add(expression.name)


@contextmanager
def parsing(source: MaskedCode, subject: str) -> Iterator[None]:
    """Turn patsy's errors into ours, with carets under the user's text."""
    import patsy

    try:
        yield
    except patsy.PatsyError as error:
        span = (error.origin.start, error.origin.end) if error.origin else (0, len(source.code))
        message = f"{subject} cannot be read: {error.message}."
        raise source.not_python() or source.error(message, *span) from None
    except (SyntaxError, tokenize.TokenError, AssertionError, RecursionError, UnicodeError):
        raise source.error(f"{subject} cannot be read.", 0, len(source.code)) from None
