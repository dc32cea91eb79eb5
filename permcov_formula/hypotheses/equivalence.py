"""`equivalence=`: a lower and an upper margin for each row, on the scale of the test."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..array_types import Floats
from ..errors import PermCovError, quoted
from ..formula.roles.groups import Groups
from .null_values import by_label
from .question import OMNIBUS, Question

_ONE_SIDED = "For non-inferiority, use null= with alternative= instead."


def check_arguments(question: Question, alternative: str) -> None:
    if question.null is not None:
        raise PermCovError(
            "equivalence= conflicts with null=: the margins are the null values of its two "
            "one-sided tests. Keep one of them."
        )
    if alternative != "two-sided":
        raise PermCovError(
            f"equivalence= conflicts with alternative={question.alternative!r}: it tests against "
            f"a margin on each side. {_ONE_SIDED}"
        )
    if question.statistic == "anova":
        raise PermCovError(
            "equivalence= conflicts with statistic='anova', which tests several contrasts as one: "
            "each is tested against its own margins. Remove statistic=."
        )


def check_not_omnibus(family: str | None, question: Question, groups: Groups) -> None:
    if family not in OMNIBUS:
        return
    if family == "global":
        which, cure = "'global'", "Use a family such as 'tukey' or 'dunnett'."
    else:
        which = "'factorial'"
        if question.contrasts is None:
            which += ", the default for this formula,"
        cure = (
            f"Choose what to compare, as in factor={groups.factors[0].name!r}, with a family such "
            "as 'tukey' or 'dunnett'."
        )
    raise PermCovError(
        f"equivalence= needs single contrasts to hold against the margins, but {which} tests "
        f"several levels as one hypothesis. {cure}"
    )


def equivalence_margins(
    question: Question, written: Floats, rows: list[str], owners: list[str]
) -> Floats:
    """Shape (2, rows). `written` holds the null values that follow "=" in contrasts."""
    if (with_null := np.flatnonzero(~np.isnan(written))).size:
        raise PermCovError(
            f"{rows[with_null[0]]!r} is written with the null value {written[with_null[0]]:g}, "
            "but equivalence= tests it against its margins. Remove the = and the value."
        )
    given = question.equivalence
    margins = np.full((len(rows), 2), np.nan)
    if isinstance(given, Mapping | pd.Series):
        for chosen, value in by_label("equivalence", given, rows, owners):
            margins[chosen] = _pair(value, question.ratio)
    else:
        margins[:] = _pair(given, question.ratio)
    if lacking := [rows[i] for i in np.flatnonzero(np.isnan(margins[:, 0]))]:
        raise PermCovError(
            f"equivalence= gives no margins for {quoted(lacking)}. Add them, or test fewer "
            "contrasts."
        )
    return np.ascontiguousarray(margins.T)


def margin_cautions(margins: Floats, rows: list[str], ratio: bool) -> list[str]:
    beside = [rows[i] for i in np.flatnonzero((margins[0] >= 0) | (margins[1] <= 0))]
    if not beside:
        return []
    return [
        f"The equivalence margins of {quoted(beside, 4)} do not enclose {1 if ratio else 0}, so "
        "equal groups do not count as equivalent. A rejection shows only that the "
        f"{'ratio' if ratio else 'difference'} lies between the margins."
    ]


def _pair(given: Any, ratio: bool) -> tuple[float, float]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if validate.is_number(given):
        return _symmetric(float(given), ratio)
    if not (isinstance(given, list | tuple) and len(given) == 2) or not all(
        map(validate.is_number, given)
    ):
        raise PermCovError(
            "equivalence= takes a margin, a pair (lower, upper), or a dict of these by label, not "
            f"{given!r}."
        )
    lower, upper = map(float, given)
    if not (math.isfinite(lower) and math.isfinite(upper)):
        raise PermCovError(f"The equivalence margins {given!r} must be finite. {_ONE_SIDED}")
    if lower >= upper:
        raise PermCovError(
            f"The lower equivalence margin, {lower:g}, must lie below the upper one, {upper:g}."
        )
    if not ratio:
        return lower, upper
    if lower <= 0:
        raise PermCovError(
            f"With ratio=True, equivalence margins are ratios and must be positive, as in "
            f"(0.8, 1.25), not {given!r}."
        )
    return math.log(lower), math.log(upper)


def _symmetric(margin: float, ratio: bool) -> tuple[float, float]:
    if not 0 < margin < math.inf:
        raise PermCovError(
            f"A single equivalence margin must be positive and finite, not {margin:g}."
        )
    if ratio and margin == 1:
        raise PermCovError(
            "With ratio=True, an equivalence margin of 1 leaves no room. A margin of 1.25 means "
            "(0.8, 1.25)."
        )
    width = abs(math.log(margin)) if ratio else margin
    return -width, width
