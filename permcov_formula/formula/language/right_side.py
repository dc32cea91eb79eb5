"""The right side of a formula: its terms, and the special ones that name strata and subjects."""

import ast
import math
import re
from dataclasses import dataclass, replace
from typing import Any

from ...errors import PermCovError
from ...limits import MAX_FACTORS
from .expressions import (
    FACTOR_CALLS,
    Expression,
    call_of,
    check_distinct,
    leaf,
    part,
    syntax_tree,
)
from .masking import STRING, MaskedCode

_MAX_TERMS = 2**MAX_FACTORS
_ONE_LEVEL = (
    "Only one column can name the subjects, as in (1 | id), Error(id) or subject='id'. For "
    "centres, add strata(site)."
)


@dataclass(frozen=True)
class RightSide:
    """`terms` holds positions in `variables`."""

    variables: list[Expression]
    terms: list[tuple[int, ...]]
    strata: list[Expression]
    subject: Expression | None


def parse_right_side(source: MaskedCode, tree: Any) -> RightSide:
    """`tree` is patsy's parse of the whole of `source`, with or without a ~."""
    import patsy

    written = _leaves(source, tree.args[-1])
    for expression in written:
        _check_bar(expression)
        _check_nesting(expression)
    _count_terms(tree.args[-1])
    start = 0 if tree.token is None else tree.token.origin.start
    description = patsy.ModelDesc.from_formula(" " * start + source.code[start:])
    by_code = {patsy.EvalFactor(one.code).code: one for one in written}

    terms, strata, subjects = [], [], []
    for term in description.rhs_termlist:
        codes = [factor.code for factor in term.factors]
        special = [by_code[code] for code in codes if _is_special(by_code[code])]
        if special and len(codes) > 1:
            raise special[0].error(f"{special[0].name} must be a term of its own, added with +.")
        if special and (call := call_of(special[0], "strata")):
            strata += _strata(special[0], call)
        elif special:
            subjects.append(special[0])
        elif codes:
            terms.append(codes)
    if len(subjects) > 1:
        raise subjects[1].error(_ONE_LEVEL)
    codes = [code for code in by_code if any(code in term for term in terms)]
    variables = [_named(by_code[code]) for code in codes]
    check_distinct(variables)
    positions = [tuple(sorted(codes.index(code) for code in term)) for term in terms]
    subject = _subject(subjects[0], variables) if subjects else None
    return RightSide(variables, sorted(positions, key=len), strata, subject)


def _leaves(source: MaskedCode, node: Any) -> list[Expression]:
    if node.type == "PYTHON_EXPR":
        return [leaf(source, node)]
    return [found for child in node.args for found in _leaves(source, child)]


def _count_terms(node: Any) -> tuple[int, set[str]]:
    """At most how many terms patsy multiplies this out to, and of which variables."""
    if not node.args:
        return 1, {node.token.extra} if node.type == "PYTHON_EXPR" else set()
    counts, names = zip(*map(_count_terms, node.args), strict=True)
    variables = set().union(*names)
    count = sum(counts)
    if node.type in (":", "*"):
        count = math.prod(counts) + (count if node.type == "*" else 0)
    elif node.type == "**":
        power = str(node.args[1].token.extra)
        highest = min(int(power), counts[0]) if power.isdecimal() else 1
        count = sum(math.comb(counts[0], size + 1) for size in range(highest))
        # patsy lists every product before it removes those that repeat.
        if counts[0] ** highest > _MAX_TERMS**2:
            raise _too_many_terms()
    distinct = min(count, 2 ** len(variables))
    if distinct > _MAX_TERMS or count > 64 * _MAX_TERMS:
        raise _too_many_terms()
    return distinct, variables


def _too_many_terms() -> PermCovError:
    return PermCovError(
        f"The formula multiplies out to too many terms: it may not cross more than {MAX_FACTORS} "
        f"factors, or have over {_MAX_TERMS:,} terms."
    )


def _bar(expression: Expression) -> ast.BinOp | None:
    node = syntax_tree(expression)
    return node if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitOr) else None


def _is_special(expression: Expression) -> bool:
    return bool(_bar(expression) or call_of(expression, "strata", "Error"))


def _check_bar(expression: Expression) -> None:
    """Of all that a | may mean in R, only (1 | id) is read."""
    bar = _bar(expression)
    if bar is None:
        return
    code, (start, end) = expression.source.code, expression.span
    before = re.sub(STRING, "", code[:start]).rstrip()
    left, right = part(expression, bar.left).name, part(expression, bar.right).name
    if before.count("(") == before.count(")"):
        group = "group" if left == "1" else left
        raise expression.error(
            f"A | between terms is not supported. For blocks, write {group} + strata({right}), or "
            f"subject={right!r} if it names subjects. To compare within each {right}, write "
            f"{group} * {right} with by={right!r}. For 'or', write C({left} | {right})."
        )
    if left != "1" or not before.endswith("("):
        raise expression.error(
            f"Random slopes are not supported. Write (1 | {right}) or subject={right!r}, with the "
            "visit as a factor, as in C(week): the visits may then have any covariance."
        )
    if not code[end:].lstrip().startswith(")"):
        raise expression.error(_ONE_LEVEL)


def _check_nesting(expression: Expression) -> None:
    """Between two terms, R's %in% nests the first in the second."""
    node = syntax_tree(expression)
    if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In):
        inner, outer = part(expression, node.left), part(expression, node.comparators[0])
        if outer.columns:
            raise expression.error(f"For nested factors, write {outer.name} / {inner.name}.")


def _strata(term: Expression, call: ast.Call) -> list[Expression]:
    if call.keywords or not call.args:
        raise term.error("strata takes one or more columns, as in strata(site, stage).")
    return [_named(part(term, argument)) for argument in call.args]


def _subject(term: Expression, variables: list[Expression]) -> Expression:
    if bar := _bar(term):
        node = bar.right
    else:
        call = call_of(term, "Error")
        if call is None or call.keywords or len(call.args) != 1:
            raise term.error(_ONE_LEVEL)
        node = call.args[0]
    in_formula = {name for variable in variables for name in variable.columns.values()}
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
        # In Error(id/week), week is a within factor. In Error(site/id), id is a second level.
        if not set(part(term, node.right).columns.values()) <= in_formula:
            raise term.error(f"What follows / must be a factor of the formula. {_ONE_LEVEL}")
        node = node.left
    subject = _named(part(term, node))
    if subject.columns and subject.column is None:
        raise term.error(_ONE_LEVEL)
    return subject


def _named(variable: Expression) -> Expression:
    call = call_of(variable, *FACTOR_CALLS)
    if call and call.args:
        return replace(variable, name=part(variable, call.args[0]).name)
    return variable
