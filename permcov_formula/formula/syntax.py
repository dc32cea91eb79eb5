"""The formula's structure, as patsy parses it."""

import ast
import re
import tokenize
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import PermCovError
from ..limits import MAX_FACTORS
from .masking import MaskedCode
from .operators import with_r_precedence

_FACTOR_CALLS = ("C", "factor")
_SURV_HELP = "Surv takes a time and an event, as in Surv(time, event), for right-censored data."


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

    def error(self, message: str) -> PermCovError:
        return self.source.error(message, *self.span)


@dataclass(frozen=True)
class Formula:
    """`terms` holds positions in `factors`; a survival outcome is its time and its status."""

    outcomes: list[Expression]
    survival: bool
    factors: list[Expression]
    terms: list[tuple[int, ...]]


def parse_formula(text: object, columns: Sequence[str]) -> Formula:
    import patsy
    from patsy.parse_formula import parse_formula as parse_tree

    if not isinstance(text, str):
        raise PermCovError(
            f"formula must be text such as 'y ~ C(group)', not a {type(text).__name__}."
        )
    source = MaskedCode(text.strip(), columns)
    _check_spaced_names(source)
    try:
        tree = parse_tree(source.code)
        if tree.type != "~" or len(tree.args) != 2:
            raise PermCovError(f"The formula needs two sides, as in 'y ~ C(group)', not {text!r}.")
        outcomes, survival = _outcomes(source, tree.args[0])
        written = _expressions(source, tree.args[1])
        if len({factor.code for factor in written}) > MAX_FACTORS:
            raise PermCovError(f"The formula has more than {MAX_FACTORS} factors, the limit.")
        # patsy multiplies terms out in full, and their number grows fast.
        if len(written) > 3 * MAX_FACTORS:
            raise PermCovError(
                f"The formula names factors over {3 * MAX_FACTORS} times, the limit."
            )
        tilde = tree.token.origin.start
        description = patsy.ModelDesc.from_formula(" " * tilde + source.code[tilde:])
    except patsy.PatsyError as error:
        span = (error.origin.start, error.origin.end) if error.origin else (0, len(source.code))
        raise source.error(f"The formula cannot be read: {error.message}.", *span) from None
    except (SyntaxError, tokenize.TokenError, AssertionError, RecursionError, UnicodeError):
        raise source.error("The formula cannot be read.", 0, len(source.code)) from None

    terms = [[f.code for f in term.factors] for term in description.rhs_termlist if term.factors]
    by_code = {patsy.EvalFactor(factor.code).code: factor for factor in written}
    codes = [code for code in by_code if any(code in term for term in terms)]
    if not codes:
        raise PermCovError("The formula names no groups on its right, as in 'y ~ C(group)'.")
    factors = [_named_factor(by_code[code]) for code in codes]
    for expressions in (outcomes, factors):
        _check_distinct(expressions)
    positions = [tuple(sorted(codes.index(code) for code in term)) for term in terms]
    return Formula(outcomes, survival, factors, sorted(positions, key=len))


def _check_spaced_names(source: MaskedCode) -> None:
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
    if code == ".":
        raise expression.error("Name the columns: '.' is not supported.")
    for node in ast.walk(_syntax(expression)):
        if isinstance(node, ast.BitXor):
            raise expression.error("Write ** for a power; ^ means something else in Python.")
    return expression


def _syntax(expression: Expression) -> ast.expr:
    try:
        ast.parse(with_r_precedence(expression.code), mode="eval")
        return ast.parse(expression.code, mode="eval").body
    except (SyntaxError, ValueError, MemoryError):
        raise expression.error(
            "This is not a valid expression. Put a name with spaces or symbols in backticks."
        ) from None


def _leaf(source: MaskedCode, node: Any) -> Expression:
    span = node.token.origin.start, node.token.origin.end
    return _expression(source, source.code[slice(*span)].strip(), span)


def _expressions(source: MaskedCode, node: Any) -> list[Expression]:
    if node.type == "PYTHON_EXPR":
        return [_leaf(source, node)]
    return [found for child in node.args for found in _expressions(source, child)]


def _call(expression: Expression, *names: str) -> ast.Call | None:
    node = _syntax(expression)
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names:
        return node
    return None


def _part(whole: Expression, node: ast.expr) -> Expression:
    code = ast.get_source_segment(whole.code, node) or ""
    start = whole.span[0] + whole.code.find(code)
    return _expression(whole.source, code, (start, start + len(code)))


def _summands(source: MaskedCode, node: Any) -> list[Expression]:
    found, waiting = [], [node]
    while waiting:
        node = waiting.pop()
        span = node.token.origin.start, node.token.origin.end
        if node.type == "PYTHON_EXPR":
            found.append(_leaf(source, node))
        elif node.type == "+":
            waiting += reversed(node.args)
        elif not node.args:
            raise source.error("An outcome must be a column.", *span)
        else:
            side = source.text.partition("~")[0].strip()
            message = "Left of ~, + lists outcomes and other operators do not calculate."
            raise source.error(f"{message} Write I({side}).", *span)
    return found


def _outcomes(source: MaskedCode, node: Any) -> tuple[list[Expression], bool]:
    listed = []
    for summand in _summands(source, node):
        bound = _call(summand, "cbind")
        if bound is None:
            listed.append(summand)
        elif bound.keywords or not bound.args:
            raise summand.error("cbind takes the outcomes without names: cbind(y1, y2).")
        else:
            listed += [_part(summand, argument) for argument in bound.args]
    for outcome in listed:
        if surv := _call(outcome, "Surv"):
            if len(listed) > 1:
                raise outcome.error("A survival outcome cannot be combined with other outcomes.")
            return _time_and_status(outcome, surv), True
    return listed, False


def _time_and_status(outcome: Expression, call: ast.Call) -> list[Expression]:
    if len(call.args) > 2:
        raise outcome.error(f"Surv(start, stop, event) is not supported. {_SURV_HELP}")
    given = [*zip(("time", "event"), call.args, strict=False)]
    given += [(str(keyword.arg), keyword.value) for keyword in call.keywords]
    if sorted(name for name, _ in given) != ["event", "time"]:
        raise outcome.error(_SURV_HELP)
    return [_part(outcome, dict(given)[name]) for name in ("time", "event")]


def _named_factor(factor: Expression) -> Expression:
    node = _syntax(factor)
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr):
        raise factor.error("Random effects are not supported: the rows must be independent.")
    call = _call(factor, *_FACTOR_CALLS)
    name = _part(factor, call.args[0]).name if call and call.args else factor.name
    return Expression(factor.source, factor.code, name, factor.span)


def _check_distinct(expressions: Sequence[Expression]) -> None:
    names = set()
    for expression in expressions:
        if expression.name in names:
            raise expression.error(f"{expression.name} appears twice in the formula.")
        names.add(expression.name)
