"""`covariates=` and `subject=`, as further parts of the formula."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError, unknown
from .expressions import Expression, check_distinct, check_spaced_names, parsing
from .masking import MaskedCode, matching_column
from .right_side import parse_right_side
from .syntax import Formula, parse_formula


def with_arguments(
    formula: Formula, covariates: Any, subject: Any, variables: Collection[str]
) -> Formula:
    """`variables` are the caller's, which no column in another letter case may hide."""
    source = formula.outcomes[0].source
    if any(name in variables for name in source.recased):
        formula = parse_formula(source.text, source.known, variables)
    if text := _covariates_text(covariates, source.known):
        formula = _with_covariates(formula, MaskedCode(text, source.known, variables))
    if subject is not None:
        formula = _with_subject(formula, _subject_column(subject, source.known))
    return formula


def _covariates_text(covariates: Any, columns: Sequence[str]) -> str:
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
    from patsy.parse_formula import parse_formula as parse_tree

    check_spaced_names(source)
    with parsing(source, "covariates="):
        tree = parse_tree(source.code)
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
    formula = replace(formula, factors=factors, added=added, strata=formula.strata + right.strata)
    return formula if right.subject is None else _with_subject(formula, right.subject)


def _subject_column(subject: Any, columns: Sequence[str]) -> Expression:
    if isinstance(subject, list | tuple) and len(subject) == 1:
        subject = subject[0]
    if isinstance(subject, bool) or not isinstance(subject, str | int):
        raise PermCovError(
            f"subject= must be the name of one column, such as 'id', not a "
            f"{type(subject).__name__}."
        )
    names = (str(subject), str(subject).strip("`"))
    name = next((one for one in names if matching_column(one, columns) is not None), None)
    if name is None:
        raise unknown("column in subject=", subject, columns)
    source = MaskedCode(f"Q({name!r})", columns)
    return Expression(source, source.code, source.readable(source.code), (0, len(source.code)))


def _with_subject(formula: Formula, subject: Expression) -> Formula:
    if formula.subject is not None and formula.subject.name != subject.name:
        raise formula.subject.error(
            f"subject={subject.name!r} conflicts with the formula, where {formula.subject.name} "
            "names the subjects. Keep one of them."
        )
    return replace(formula, subject=subject)
