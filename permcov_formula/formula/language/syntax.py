"""The formula's structure, as patsy parses it."""

import ast
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...errors import PermCovError
from .expressions import (
    Expression,
    call_of,
    check_distinct,
    check_spaced_names,
    leaf,
    parsing,
    part,
)
from .masking import MaskedCode
from .right_side import parse_right_side, parse_tree
from .unit_terms import UnitTerm, with_patsy_powers

WIDE_HINT = (
    "If the data have a column for each group, pass those columns without a formula, as in "
    "PermCov(data[['a', 'b']]); the command has --wide."
)
_SURV_HELP = "Surv takes a time and an event, as in Surv(time, event), for right-censored data."


@dataclass(frozen=True)
class Formula:
    """A survival outcome is its time and its status.

    `factors` holds the variables of the right side, numeric ones too. `terms` holds positions in
    it, and so does `added`, the terms of `covariates=`. `amounts` holds the weights, the
    exposure and the frequencies, by their keywords.
    """

    outcomes: list[Expression]
    survival: bool
    factors: list[Expression]
    terms: list[tuple[int, ...]]
    strata: list[Expression] = field(default_factory=list)
    units: list[UnitTerm] = field(default_factory=list)
    offsets: list[Expression] = field(default_factory=list)
    added: list[tuple[int, ...]] = field(default_factory=list)
    amounts: dict[str, Expression] = field(default_factory=dict)

    @property
    def predictors(self) -> list[Expression]:
        """Everything but the outcomes."""
        units = [variable for term in self.units for variable in term.variables]
        return [*self.factors, *self.strata, *units, *self.amounts.values()]


def columns_of(expressions: Sequence[Expression]) -> set[str]:
    return {name for one in expressions for name in one.columns.values()}


def parse_formula(text: object, columns: Sequence[str], variables: Collection[str] = ()) -> Formula:
    """None of the caller's `variables` is taken for a column in another letter case."""
    if not isinstance(text, str):
        raise PermCovError(
            f"formula must be text such as 'y ~ C(group)', not a {type(text).__name__}. {WIDE_HINT}"
        )
    source = MaskedCode(with_patsy_powers(text.strip()), columns, variables)
    check_spaced_names(source)
    with parsing(source, "The formula"):
        tree = parse_tree(source)
        if tree.type != "~" or len(tree.args) != 2:
            raise PermCovError(
                f"The formula needs two sides, as in 'y ~ C(group)', not {text!r}. {WIDE_HINT}"
            )
        outcomes, survival = _outcomes(source, tree.args[0])
        right = parse_right_side(source, tree)
    if not right.variables:
        hint = "" if survival else WIDE_HINT if len(outcomes) > 1 else _pairs_hint(outcomes[0])
        raise PermCovError(
            f"The formula names no groups on its right, as in 'y ~ C(group)'. {hint}".strip()
        )
    check_distinct(outcomes)
    return Formula(
        outcomes, survival, right.variables, right.terms, right.strata, right.units, right.offsets
    )


def _pairs_hint(outcome: Expression) -> str:
    """R's paired test is often written I(after - before) ~ 1."""
    names = list(outcome.columns.values())
    if len(names) != 2:
        return "A test of one sample against a fixed value is not supported."
    return (
        f"For a paired test, stack the two columns: long = data[{names}].melt(ignore_index=False)"
        ".reset_index(names='pair'), and then permcov('value ~ variable', long, subject='pair', "
        f"control={names[1]!r})."
    )


def _summands(source: MaskedCode, node: Any) -> list[Expression]:
    found, waiting = [], [node]
    while waiting:
        node = waiting.pop()
        span = node.token.origin.start, node.token.origin.end
        if node.type == "PYTHON_EXPR":
            found.append(leaf(source, node))
        elif node.type == "+":
            waiting += reversed(node.args)
        elif not (node.args or found or waiting):
            raise source.error("An outcome must be a column.", *span)
        else:
            side = source.text.partition("~")[0].strip()
            message = "Left of ~, + lists outcomes and other operators do not calculate."
            raise source.error(f"{message} Write I({side}).", *span)
    return found


def _outcomes(source: MaskedCode, node: Any) -> tuple[list[Expression], bool]:
    listed = []
    for summand in _summands(source, node):
        bound = call_of(summand, "cbind")
        if bound is None:
            listed.append(summand)
        elif bound.keywords or not bound.args:
            raise summand.error("cbind takes the outcomes without names: cbind(y1, y2).")
        else:
            listed += [part(summand, argument) for argument in bound.args]
    for outcome in listed:
        if surv := call_of(outcome, "Surv"):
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
        all_seen = " If nobody is censored, write Surv(time, time >= 0)." * (len(given) == 1)
        raise outcome.error(_SURV_HELP + all_seen)
    return [part(outcome, dict(given)[name]) for name in ("time", "event")]
