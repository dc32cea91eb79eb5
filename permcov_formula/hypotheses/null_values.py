"""What each row is held against, on the scale of the test: a null value, or two margins."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..array_types import Bools, Floats
from ..diagnostics import notice
from ..errors import PermCovError, quoted, unknown
from ..formula.roles.groups import Groups
from .family import Family
from .question import OMNIBUS, Question

_ONE_SIDED = "For non-inferiority, use null= with alternative= instead."


def null_values(question: Question, written: Floats, rows: list[str], owners: list[str]) -> Floats:
    """`owners` names the hypothesis of each row."""
    given = values_by_row("null", question.null, rows, owners)
    if (clash := np.flatnonzero(np.abs(given - written) > 0)).size:
        raise PermCovError(
            f"{rows[clash[0]]!r} is written with the null value {written[clash[0]]:g}, but null= "
            f"gives it {given[clash[0]]:g}. Keep one of them."
        )
    null = np.where(np.isnan(given), written, given)
    if question.ratio and (null <= 0).any():
        raise PermCovError("With ratio=True, a null value is a ratio and must be positive.")
    if _is_sequence(question.null):
        notice("nulls-like-margins", nulls=null, rows=rows, ratio=question.ratio)
    return np.nan_to_num(np.log(null) if question.ratio else null)


def check_possible(
    question: Question, family: Family, rows: list[str], probabilities: Sequence[bool]
) -> None:
    """A contrast of probabilities lies within the sum of its positive weights, on either side."""
    if question.ratio or not any(probabilities):
        return
    weights = family.matrix.reshape(len(rows), -1, len(probabilities))
    bounded = ~weights[:, :, ~np.array(probabilities)].any(axis=(1, 2))
    reach = np.abs(family.matrix).sum(axis=1) / 2
    values = family.null[None] if family.margins is None else family.margins
    beyond = bounded & (np.abs(values) >= reach * (1 - 1e-9))
    if not beyond.any():
        return
    row = int(beyond.any(axis=0).argmax())
    value = values[beyond[:, row], row][-1]
    name, kind = ("null", "null value") if family.margins is None else ("equivalence", "margin")
    cure = f"Write = {value / 100:g} after the contrast."
    if (given := getattr(question, name)) is not None:
        # In a dict or a list, other rows may be those of another outcome, or be right already.
        wrong = {rows[i] for i in np.flatnonzero(beyond.any(axis=0))}
        if len(wrong) == len(rows):
            mended = _in_hundredths(given)
        else:
            mended = {
                label: _in_hundredths(one) if label in wrong else one
                for label, one in zip(rows, map(_plain, values.T), strict=True)
            }
        cure = f"Write {name}={mended!r}."
    raise PermCovError(
        f"{rows[row]!r} compares probabilities, and lies between {-reach[row]:.4g} and "
        f"{reach[row]:.4g}, so the {kind} {value:g} leaves nothing to test. They are not in "
        f"percent: {abs(value):g} points are {abs(value) / 100:g}. {cure}"
    )


def _plain(values: Floats) -> float | tuple[float, ...]:
    return float(values[0]) if len(values) == 1 else tuple(values.tolist())


def _in_hundredths(given: Any) -> Any:
    if isinstance(given, Mapping | pd.Series):
        return {label: _in_hundredths(one) for label, one in given.items()}
    if _is_sequence(given):
        return tuple(map(_in_hundredths, given))
    return float(f"{float(given) / 100:.12g}")


def _by_label(
    argument: str, given: Any, rows: list[str], owners: list[str]
) -> Iterator[tuple[Bools, Any]]:
    """Each entry with its rows. A row's own entry comes after that of its hypothesis."""
    for label, value in sorted(given.items(), key=lambda item: item[0] in rows):
        if label not in rows and label not in owners:
            known = list(dict.fromkeys([*owners, *rows]))
            raise unknown(f"hypothesis in {argument}=", label, known)
        yield np.array([label in names for names in zip(rows, owners, strict=True)]), value


def _is_sequence(null: Any) -> bool:
    if isinstance(null, Mapping | pd.Series):
        return False
    return isinstance(null, list | tuple) or np.ndim(null) > 0


def values_by_row(argument: str, given: Any, rows: list[str], owners: list[str]) -> Floats:
    """From one number, a list, or a dict by label; NaN where nothing is given."""
    values = np.full(len(rows), np.nan)
    if isinstance(given, Mapping | pd.Series):
        for chosen, value in _by_label(argument, given, rows, owners):
            values[chosen] = _number(argument, value)
    elif _is_sequence(given):
        if len(given) != len(rows):
            raise PermCovError(
                f"{argument} has {len(given)} values, but needs {len(rows)}, one for each "
                f"contrast: {quoted(rows)}.{_margin_hint(argument, given)}"
            )
        values[:] = [_number(argument, value) for value in given]
    elif given is not None:
        values[:] = _number(argument, given)
    return values


def _number(argument: str, value: Any) -> float:
    if not validate.is_number(value) or not np.isfinite(float(value)):
        subject = "A null value" if argument == "null" else f"A value in {argument}="
        raise PermCovError(
            f"{subject} must be a finite number, not {value!r}.{_margin_hint(argument, value)}"
        )
    return float(value)


def _margin_hint(argument: str, given: Any) -> str:
    is_pair = argument == "null" and _is_sequence(given) and len(given) == 2
    return " For a lower and an upper margin, use equivalence=." if is_pair else ""


def check_equivalence(question: Question, alternative: str) -> None:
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
        for chosen, value in _by_label("equivalence", given, rows, owners):
            margins[chosen] = _pair(value, question.ratio)
    else:
        margins[:] = _pair(given, question.ratio)
    if lacking := [rows[i] for i in np.flatnonzero(np.isnan(margins[:, 0]))]:
        raise PermCovError(
            f"equivalence= gives no margins for {quoted(lacking)}. Add them, or test fewer "
            "contrasts."
        )
    notice("margins-to-one-side", margins=margins, rows=rows, ratio=question.ratio)
    return np.ascontiguousarray(margins.T)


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
