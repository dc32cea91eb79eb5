"""Contrasts of groups to one labelled matrix over all k·d values, with blocks and null values."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..array_types import Floats, Ints
from ..errors import PermCovError, quoted, unknown
from ..limits import MAX_DIMENSION, check_dimension, check_weights
from .family import Family
from .question import Layout, Question, build_contrasts
from .weights import Contrast

_SIDES = {"larger": "greater", "smaller": "less", "two.sided": "two-sided"}


@dataclass(frozen=True)
class Hypotheses:
    """The family on the scale of the test, with its names and the factors that it compares."""

    family: Family
    labels: tuple[str, ...]
    rows: tuple[str, ...]
    compared: tuple[int, ...]
    description: str
    remarks: tuple[str, ...]
    cautions: tuple[str, ...] = ()


def build_hypotheses(
    question: Question, layout: Layout, values: Sequence[str], varying: int
) -> Hypotheses:
    """`values` names a group's d values, which span `varying` dimensions."""
    built = build_contrasts(question, layout, len(values))
    groups = len(layout.groups.sizes)
    _check_size(built.contrasts, groups, len(values), varying)
    contrasts = [_for_each_value(one, groups, values) for one in built.contrasts]
    rows = [row for contrast in contrasts for row in contrast.rows]
    labels = [contrast.label for contrast in contrasts]
    for names in (labels, rows):
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise PermCovError(f"The contrast {quoted(repeated)} is stated twice.")

    counts: Ints = np.array([len(contrast.rows) for contrast in contrasts])
    written = np.concatenate([contrast.null for contrast in contrasts])
    null = _null_values(question, written, rows, np.repeat(labels, counts).tolist())
    if question.statistic == "each":
        labels, counts = rows, np.ones(len(rows), dtype=int)
    alternative = question.alternative
    alternative = (
        _SIDES.get(alternative, alternative) if isinstance(alternative, str) else alternative
    )
    family = Family(
        np.vstack([contrast.weights for contrast in contrasts]),
        null,
        counts,
        "anova" if question.statistic == "anova" else "wald",
        checks.choice("alternative", alternative, ("two-sided", "greater", "less")),
    )
    _check_direction(family, labels)
    return Hypotheses(
        family, tuple(labels), tuple(rows), built.compared, built.description, tuple(built.remarks)
    )


def _check_size(contrasts: list[Contrast], groups: int, values: int, varying: int) -> None:
    shared = [one.weights for one in contrasts if one.weights.shape[1] == groups]
    if shared and (groups - 1) * varying > MAX_DIMENSION:
        weights = np.vstack(shared)
        check_dimension(int(np.linalg.matrix_rank(weights.T @ weights, hermitian=True)) * varying)
    rows = sum(
        len(one.rows) * (values if one.weights.shape[1] == groups else 1) for one in contrasts
    )
    check_weights(rows, groups * values)


def _for_each_value(contrast: Contrast, groups: int, values: Sequence[str]) -> Contrast:
    if contrast.weights.shape[1] == groups * len(values):
        return contrast
    return Contrast(
        contrast.label,
        tuple(f"{row} [{value}]" for row in contrast.rows for value in values),
        np.kron(contrast.weights, np.eye(len(values))),
        np.repeat(contrast.null, len(values)),
    )


def _null_values(question: Question, written: Floats, rows: list[str], owners: list[str]) -> Floats:
    given = _given_null(question.null, rows, owners)
    if (clash := np.flatnonzero(np.abs(given - written) > 0)).size:
        raise PermCovError(
            f"{rows[clash[0]]!r} is written with the null value {written[clash[0]]:g}, but null= "
            f"gives it {given[clash[0]]:g}. Keep one of them."
        )
    null = np.where(np.isnan(given), written, given)
    if question.ratio and (null <= 0).any():
        raise PermCovError("With ratio=True, a null value is a ratio and must be positive.")
    return np.nan_to_num(np.log(null) if question.ratio else null)


def _given_null(null: Any, rows: list[str], owners: list[str]) -> Floats:
    values = np.full(len(rows), np.nan)
    if isinstance(null, Mapping | pd.Series):
        # A row's own entry goes over that of its hypothesis.
        for label, value in sorted(null.items(), key=lambda item: item[0] in rows):
            if label not in rows and label not in owners:
                raise unknown("hypothesis in null=", label, list(dict.fromkeys(owners + rows)))
            values[[label in names for names in zip(rows, owners, strict=True)]] = _number(value)
    elif isinstance(null, list | tuple) or np.ndim(null) > 0:
        if len(null) != len(rows):
            raise PermCovError(
                f"null has {len(null)} values, but there are {len(rows)} rows: {quoted(rows)}."
            )
        values[:] = [_number(value) for value in null]
    elif null is not None:
        values[:] = _number(null)
    return values


def _number(value: Any) -> float:
    if not checks.is_number(value) or not np.isfinite(float(value)):
        raise PermCovError(f"A null value must be a finite number, not {value!r}.")
    return float(value)


def _check_direction(family: Family, labels: list[str]) -> None:
    position = int(family.row_counts.argmax())
    if family.row_counts[position] > 1 and family.alternative != "two-sided":
        raise PermCovError(
            f"alternative={family.alternative!r} conflicts with {labels[position]!r}, a hypothesis "
            f"of {family.row_counts[position]} rows, which has no direction. Use statistic='each' "
            "to test the rows one by one."
        )
