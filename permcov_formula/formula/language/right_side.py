"""The right side of a formula: its terms, and those that name strata, units and offsets."""

import ast
import math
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
from .masking import MaskedCode
from .unit_terms import STAND_IN, Bracket, UnitTerm, unit_brackets, without_unit_terms

_MAX_TERMS = 2**MAX_FACTORS


@dataclass(frozen=True)
class RightSide:
    """`terms` holds positions in `variables`."""

    variables: list[Expression]
    terms: list[tuple[int, ...]]
    strata: list[Expression]
    units: list[UnitTerm]
    offsets: list[Expression]


def parse_tree(source: MaskedCode) -> Any:
    """patsy's parse of the whole of `source`, with or without a ~."""
    from patsy.parse_formula import parse_formula

    return parse_formula(without_unit_terms(source))


def parse_right_side(source: MaskedCode, tree: Any) -> RightSide:
    start = 0 if tree.token is None else tree.token.origin.end
    by_code, products = _multiplied_out(source, without_unit_terms(source), start)
    brackets = unit_brackets(source)
    terms, strata, units, offsets = [], [], [], []
    for codes in products:
        found = [STAND_IN.fullmatch(code) for code in codes]
        if bracket := next((brackets[int(one[1])] for one in found if one), None):
            if len(codes) > 1:
                raise _at(source, bracket, "This must be a term of its own, added with +.")
            units += _unit_terms(source, bracket)
        elif special := [by_code[c] for c in codes if call_of(by_code[c], "strata", "offset")]:
            if len(codes) > 1:
                raise special[0].error(
                    f"{special[0].name} must be a term of its own, added with +."
                )
            if call := call_of(special[0], "strata"):
                strata += _strata(special[0], call)
            else:
                offsets += special
        else:
            terms.append(codes)
    codes = [code for code in by_code if any(code in term for term in terms)]
    variables = [_named(by_code[code]) for code in codes]
    check_distinct(variables)
    positions = [tuple(sorted(codes.index(code) for code in term)) for term in terms]
    return RightSide(variables, sorted(positions, key=len), strata, units, offsets)


def _multiplied_out(
    source: MaskedCode, code: str, start: int
) -> tuple[dict[str, Expression], list[list[str]]]:
    """The variables of `code` from `start` on, by patsy's names for them, and its terms."""
    import patsy
    from patsy.parse_formula import parse_formula

    tree = parse_formula("~".ljust(start)[:start] + code[start:])
    written = _leaves(source, tree.args[-1])
    for expression in written:
        _check_bar(expression)
        _check_nesting(expression)
    _count_terms(tree.args[-1])
    terms = patsy.ModelDesc.from_formula(tree).rhs_termlist
    by_code = {patsy.EvalFactor(one.code).code: one for one in written}
    return by_code, [[factor.code for factor in term.factors] for term in terms if term.factors]


def _leaves(source: MaskedCode, node: Any) -> list[Expression]:
    if node.type == "PYTHON_EXPR":
        return [] if STAND_IN.fullmatch(node.token.extra) else [leaf(source, node)]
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


def _check_bar(expression: Expression) -> None:
    """Of all that a | may mean in R, only (1 | id) is read."""
    bar = syntax_tree(expression)
    if isinstance(bar, ast.BinOp) and isinstance(bar.op, ast.BitOr):
        left, right = part(expression, bar.left).name, part(expression, bar.right).name
        group = "group" if left == "1" else left
        raise expression.error(
            f"A | between terms is not supported. For blocks, write {group} + strata({right}), or "
            f"subject={right!r} if it names subjects. To compare within each {right}, write "
            f"{group} * {right} with by={right!r}. For 'or', write C({left} | {right})."
        )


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


def _unit_terms(source: MaskedCode, bracket: Bracket) -> list[UnitTerm]:
    """As R expands them: a/b is a and a:b."""
    code, start = source.code[: bracket.closing], bracket.opening + 1
    if bracket.bar is not None and not bracket.callee:
        left, start = code[start : bracket.bar].strip(), bracket.bar + 1
        if left != "1":
            right = source.readable(code[start:].strip())
            message = (
                f"Random slopes are not supported. Write (1 | {right}), with the visit as a "
                "factor, as in C(week): the visits may then have any covariance."
            )
            raise _at(source, bracket, message)
    by_code, terms = _multiplied_out(source, code, start) if code[start:].strip() else ({}, [])
    variables = {code: _named(variable) for code, variable in by_code.items()}
    if not terms or any(one.columns and one.column is None for one in variables.values()):
        message = "Units are named by columns, as in (1 | id), Error(id) or Error(block/plot)."
        raise _at(source, bracket, message)
    return [UnitTerm(tuple(map(variables.__getitem__, term))) for term in sorted(terms, key=len)]


def _at(source: MaskedCode, bracket: Bracket, message: str) -> PermCovError:
    return source.error(message, bracket.start, bracket.closing + 1)


def _named(variable: Expression) -> Expression:
    call = call_of(variable, *FACTOR_CALLS)
    if call and call.args:
        return replace(variable, name=part(variable, call.args[0]).name)
    return variable
