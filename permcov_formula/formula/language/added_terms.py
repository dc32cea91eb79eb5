"""The keywords that name columns, such as `covariates=`, as further parts of the formula."""

import ast
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError, unknown
from .expressions import (
    Expression,
    call_of,
    check_distinct,
    check_spaced_names,
    parsing,
    part,
    syntax_tree,
)
from .masking import MaskedCode, matching_column
from .right_side import parse_right_side, parse_tree
from .syntax import Formula, parse_formula
from .unit_terms import UnitTerm, with_patsy_powers


def with_arguments(
    formula: Formula, covariates: Any, columns: Mapping[str, Any], variables: Collection[str]
) -> Formula:
    """`columns` holds the other keywords.

    `variables` are the caller's, which no column in another letter case may hide.
    """
    source = formula.outcomes[0].source
    if any(name in variables for name in source.recased):
        formula = parse_formula(source.text, source.known, variables)
    if text := covariates_text(covariates, source.known):
        formula = _with_covariates(
            formula, MaskedCode(with_patsy_powers(text), source.known, variables)
        )
    for keyword, given in columns.items():
        if given is not None and keyword in ("subject", "cluster"):
            formula = _with_unit(formula, keyword, given, source.known)
        elif given is not None:
            amount = _column(keyword, given, source.known, computed=variables)
            formula = replace(formula, amounts=formula.amounts | {keyword: amount})
    return _with_offset(formula) if formula.offsets else formula


def covariates_text(covariates: Any, columns: Sequence[str]) -> str:
    if covariates is None:
        return ""
    several = isinstance(covariates, list | tuple | pd.Index | np.ndarray)
    terms = list(covariates) if several else [covariates]
    if not all(isinstance(term, str) for term in terms):
        raise PermCovError(
            "covariates= must be the right side of a formula, such as 'baseline + site', or a "
            f"list of column names, not a {type(covariates).__name__} of values."
        )
    return " + ".join(_written(str(term), columns) for term in terms).strip()


def _written(term: str, columns: Sequence[str]) -> str:
    """A column's name is one term, whatever signs it holds."""
    if matching_column(term, columns) is None or (term in columns and term.isidentifier()):
        return term
    return f"Q({term!r})"


def _with_covariates(formula: Formula, source: MaskedCode) -> Formula:
    check_spaced_names(source)
    with parsing(source, "covariates="):
        tree = parse_tree(source)
        if len(tree.args) != 1:
            raise source.error("covariates= takes only the right side of a formula.", 0, 1)
        right = parse_right_side(source, tree)
    factors, positions = list(formula.factors), []
    for variable in right.variables:
        codes = [factor.code.replace(" ", "") for factor in factors]
        if (code := variable.code.replace(" ", "")) in codes:
            positions.append(codes.index(code))
        else:
            positions.append(len(factors))
            factors.append(variable)
    check_distinct(factors)
    added = [tuple(sorted(positions[i] for i in term)) for term in right.terms]
    # A factor that is named here is adjusted for, though the formula adds it with +.
    moved = {term[0] for term in added if len(term) == 1}
    kept = [term for term in formula.terms if not set(term) <= moved]
    return replace(
        formula,
        factors=factors,
        terms=kept if kept and all(moved.isdisjoint(term) for term in kept) else formula.terms,
        added=added,
        strata=formula.strata + right.strata,
        units=formula.units + right.units,
        offsets=formula.offsets + right.offsets,
    )


def _column(
    keyword: str, given: Any, columns: Sequence[str], computed: Collection[str] | None = None
) -> Expression:
    """With the caller's variables in `computed`, an expression such as 1 / se**2 is taken too."""
    if isinstance(given, bool) or not isinstance(given, str | int):
        raise PermCovError(
            f"{keyword}= must be the name of one column of the data, not a {type(given).__name__}."
        )
    names = (str(given), str(given).strip("`"))
    name = next((one for one in names if matching_column(one, columns) is not None), None)
    if name is None and (computed is None or re.fullmatch(r"[\w. ]*", names[1])):
        raise unknown(f"column in {keyword}=", given, columns)
    source = MaskedCode(
        names[0].strip() if name is None else f"Q({name!r})", columns, computed or ()
    )
    column = Expression(source, source.code, source.readable(source.code), (0, len(source.code)))
    syntax_tree(column)
    return column


def _with_unit(formula: Formula, keyword: str, given: Any, columns: Sequence[str]) -> Formula:
    """Several columns name a unit together: a list of them, or 'arm:id'."""
    names = list(given) if isinstance(given, list | tuple) and given else [given]
    if isinstance(given, str) and matching_column(given.strip("`"), columns) is None:
        names = [name.strip() for name in given.split(":")]
    if len(names) > len(columns):
        names = [given]
    unit = UnitTerm(tuple(_column(keyword, name, columns) for name in names), keyword)
    written = {one.name: one for term in formula.units for one in term.variables}
    if keyword == "subject" and written and unit.variables[-1].name not in written:
        name = next(iter(written))
        raise written[name].error(
            f"subject={given!r} conflicts with the formula, where {name} names the subjects. Keep "
            "one of them."
        )
    return replace(formula, units=[*formula.units, unit])


def _with_offset(formula: Formula) -> Formula:
    """An offset is the logarithm of an exposure, as in Poisson regression."""
    offset = formula.offsets[-1]
    if len(formula.offsets) > 1 or "exposure" in formula.amounts:
        raise offset.error("The exposure is given twice. Keep one offset(), or exposure=.")
    call = call_of(offset, "offset")
    if call is None or call.keywords or len(call.args) != 1:
        raise offset.error("offset takes one term, as in offset(log(years)).")
    node, inner = call.args[0], part(offset, call.args[0])
    logarithm = isinstance(node, ast.Call) and ast.unparse(node.func) in ("log", "np.log")
    if isinstance(node, ast.Call) and logarithm and len(node.args) == 1 and not node.keywords:
        exposure = part(offset, node.args[0])
    elif re.search(r"(?<![a-z])(log|ln|lg)|(log|ln)(?![a-z])", inner.name, re.IGNORECASE):
        exposure = replace(inner, code=f"np.exp({inner.code})", name=f"exp({inner.name})")
    else:
        raise offset.error(
            f"It is unclear whether {inner.name} is a logarithm. If it is the time at risk, write "
            f"offset(log({inner.name})); if it is the logarithm of that, "
            f"offset(log(exp({inner.name}))). To subtract it from the outcome, as lm does, write "
            f"I({formula.outcomes[0].name} - {inner.name}) on the left instead."
        )
    return replace(formula, amounts=formula.amounts | {"exposure": exposure})
