"""Null values, from `null=` and from contrasts written with "=", on the scale of the test."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..array_types import Bools, Floats
from ..errors import PermCovError, quoted, unknown
from .question import Question

_MARGIN_HINT = " For a lower and an upper margin, use equivalence=."


def null_values(question: Question, written: Floats, rows: list[str], owners: list[str]) -> Floats:
    """`owners` names the hypothesis of each row."""
    given = _given(question.null, rows, owners)
    if (clash := np.flatnonzero(np.abs(given - written) > 0)).size:
        raise PermCovError(
            f"{rows[clash[0]]!r} is written with the null value {written[clash[0]]:g}, but null= "
            f"gives it {given[clash[0]]:g}. Keep one of them."
        )
    null = np.where(np.isnan(given), written, given)
    if question.ratio and (null <= 0).any():
        raise PermCovError("With ratio=True, a null value is a ratio and must be positive.")
    return np.nan_to_num(np.log(null) if question.ratio else null)


def margin_remarks(question: Question, null: Floats, rows: list[str]) -> list[str]:
    """Two null values on either side of "no effect" are easily taken for equivalence margins."""
    if not _is_sequence(question.null) or len(rows) != 2 or np.sign(null).prod() >= 0:
        return []
    first, second = map(float, question.null)
    return [
        f"null= gives {rows[0]!r} the null value {first:g}, and {rows[1]!r} the null value "
        f"{second:g}. A rejection does not show equivalence; to test that, use "
        f"equivalence=({min(first, second):g}, {max(first, second):g})."
    ]


def by_label(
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


def _given(null: Any, rows: list[str], owners: list[str]) -> Floats:
    values = np.full(len(rows), np.nan)
    if isinstance(null, Mapping | pd.Series):
        for chosen, value in by_label("null", null, rows, owners):
            values[chosen] = _number(value)
    elif _is_sequence(null):
        if len(null) != len(rows):
            hint = _MARGIN_HINT if len(null) == 2 else ""
            raise PermCovError(
                f"null has {len(null)} values, but needs {len(rows)}, one for each contrast: "
                f"{quoted(rows)}.{hint}"
            )
        values[:] = [_number(value) for value in null]
    elif null is not None:
        values[:] = _number(null)
    return values


def _number(value: Any) -> float:
    if not validate.is_number(value) or not np.isfinite(float(value)):
        is_pair = isinstance(value, list | tuple) and len(value) == 2
        hint = _MARGIN_HINT if is_pair else ""
        raise PermCovError(f"A null value must be a finite number, not {value!r}.{hint}")
    return float(value)
