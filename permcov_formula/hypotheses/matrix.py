"""Contrasts of groups to one labelled matrix over all k·d values, with blocks and null values."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import validate
from ..array_types import Ints
from ..diagnostics import notice
from ..errors import PermCovError, quoted
from ..limits import MAX_DIMENSION, check_dimension, check_weights
from .family import Family
from .null_values import check_equivalence, check_possible, equivalence_margins, null_values
from .question import Layout, Question
from .selection import select_contrasts
from .weights import Contrast

_SIDES = {"larger": "greater", "smaller": "less", "two.sided": "two-sided"}
_MOST_WEIGHTS_SHOWN = 24


@dataclass(frozen=True)
class Hypotheses:
    """The family on the scale of the test, with its names and the factors that it compares.

    `weights` pairs a label with its weights as text, where the label does not tell them.

    The levels of `factors` are compared within each level of `by`, and `averaged` equally over the
    rest; `compared` holds the first two. All are positions in the groups' factors. `controls` pairs
    such a position with the label of its control. `kinds` holds the family's name or "stated", one
    for each factor of an interaction. What versions up to 0.2.0 stored has these five empty.
    """

    family: Family
    labels: tuple[str, ...]
    rows: tuple[str, ...]
    compared: tuple[int, ...]
    description: str
    weights: tuple[tuple[str, str], ...] = ()
    factors: tuple[int, ...] = ()
    by: tuple[int, ...] = ()
    averaged: tuple[int, ...] = ()
    controls: tuple[tuple[int, str], ...] = ()
    kinds: tuple[str, ...] = ()


def build_hypotheses(
    question: Question, layout: Layout, values: Sequence[str], varying: int
) -> Hypotheses:
    """`values` names a group's d values, which span `varying` dimensions."""
    alternative = _alternative(question.alternative)
    if question.equivalence is not None:
        check_equivalence(question, alternative)
    selection = select_contrasts(question, layout, values)
    groups = len(layout.groups.sizes)
    _check_size(selection.contrasts, groups, len(values), varying)
    contrasts = [one.for_each_value(groups, values) for one in selection.contrasts]
    rows = [row for contrast in contrasts for row in contrast.rows]
    labels = [contrast.label for contrast in contrasts]
    for names in (labels, rows):
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise PermCovError(f"The contrast {quoted(repeated)} is stated twice.")

    counts: Ints = np.array([len(contrast.rows) for contrast in contrasts])
    owners = [contrast.label for contrast in contrasts for _ in contrast.rows]
    written = np.concatenate([contrast.null for contrast in contrasts])
    if question.equivalence is None:
        null, margins = null_values(question, written, rows, owners), None
    else:
        null, margins = np.zeros(len(rows)), equivalence_margins(question, written, rows, owners)
    if question.statistic == "each" or margins is not None:
        labels, counts = rows, np.ones(len(rows), dtype=int)
    family = Family(
        np.vstack([contrast.weights for contrast in contrasts]),
        null,
        counts,
        "anova" if question.statistic == "anova" else "wald",
        alternative,
        margins,
    )
    _check_direction(family, labels)
    check_possible(question, family, rows, layout.probabilities)

    weights = [
        pair
        for contrast in selection.contrasts
        if contrast.weights_text
        for pair in zip(contrast.rows, contrast.weights_text, strict=True)
    ]
    if len(weights) > _MOST_WEIGHTS_SHOWN:
        notice("weights-not-shown", count=len(weights) - _MOST_WEIGHTS_SHOWN)
    return Hypotheses(
        family,
        tuple(labels),
        tuple(rows),
        compared=tuple(sorted([*selection.factors, *selection.by])),
        description=selection.description,
        weights=tuple(weights[:_MOST_WEIGHTS_SHOWN]),
        factors=selection.factors,
        by=selection.by,
        averaged=selection.averaged,
        controls=selection.controls,
        kinds=selection.kinds,
    )


def _alternative(given: object) -> str:
    side = _SIDES.get(given, given) if isinstance(given, str) else given
    return validate.choice("alternative", side, ("two-sided", "greater", "less"))


def _check_size(contrasts: list[Contrast], groups: int, values: int, varying: int) -> None:
    shared = [one.weights for one in contrasts if one.weights.shape[1] == groups]
    if shared and (groups - 1) * varying > MAX_DIMENSION:
        weights = np.vstack(shared)
        check_dimension(int(np.linalg.matrix_rank(weights.T @ weights, hermitian=True)) * varying)
    rows = sum(
        len(one.rows) * (values if one.weights.shape[1] == groups else 1) for one in contrasts
    )
    check_weights(rows, groups * values)


def _check_direction(family: Family, labels: list[str]) -> None:
    position = int(family.row_counts.argmax())
    if family.row_counts[position] > 1 and family.alternative != "two-sided":
        raise PermCovError(
            f"alternative={family.alternative!r} conflicts with {labels[position]!r}, a hypothesis "
            f"of {family.row_counts[position]} contrasts, which has no direction. Use "
            "statistic='each' to test them one by one."
        )
