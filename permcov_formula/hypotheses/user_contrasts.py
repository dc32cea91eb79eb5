"""Contrasts that the user spells out: text, pairs, weights, frames, dicts and patsy codings."""

import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import Floats
from ..errors import PermCovError, quoted
from .named import read_named
from .text_parser import read_contrast, sums_to_zero
from .weights import Compared, Contrast


def is_coding(stated: object) -> bool:
    return hasattr(stated, "code_without_intercept")


def is_treatment(stated: object) -> bool:
    return _is_patsy(stated, "Treatment")


def _is_patsy(stated: object, name: str) -> bool:
    """A coding may be given as its class or as an instance."""
    if not is_coding(stated):
        return False
    import patsy

    return stated is getattr(patsy, name) or isinstance(stated, getattr(patsy, name))


def stated_contrasts(stated: Any, compared: Compared) -> list[Contrast]:
    if is_coding(stated):
        contrasts = _from_coding(stated, compared)
    elif isinstance(stated, Mapping) and not _holds_weights(stated):
        contrasts = [_joint(str(name), _rows(one, compared)) for name, one in stated.items()]
    else:
        contrasts = told_apart(_rows(stated, compared))
    if not contrasts:
        raise PermCovError("contrasts is empty.")
    return [_checked(contrast, compared) for contrast in contrasts]


def told_apart(contrasts: list[Contrast]) -> list[Contrast]:
    """The same contrast at two margins needs two labels."""
    labels = [contrast.label for contrast in contrasts]
    return [
        Contrast.single(f"{one.label} = {one.null[0]:g}", one.weights[0], one.null[0])
        if labels.count(one.label) > 1 and len(one.rows) == 1 and np.isfinite(one.null[0])
        else one
        for one in contrasts
    ]


def _joint(name: str, parts: list[Contrast]) -> Contrast:
    if len({part.weights.shape[1] for part in parts}) != 1:
        raise PermCovError(
            f"The contrast {name!r} needs one or more lists of weights, of equal length."
        )
    return Contrast.joint(name, parts)


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real)


def _holds_weights(stated: Any) -> bool:
    values = list(stated.values()) if isinstance(stated, Mapping) else list(stated)
    return bool(values) and all(map(_is_number, values))


def _rows(stated: Any, compared: Compared) -> list[Contrast]:
    if isinstance(stated, pd.DataFrame):
        numbered = isinstance(stated.index, pd.RangeIndex)
        return [
            _by_label(row, compared, f"C{i + 1}" if numbered else str(name))
            for i, (name, row) in enumerate(stated.iterrows())
        ]
    if isinstance(stated, np.ndarray):
        stated = stated.tolist()
    if isinstance(stated, list | tuple) and not (
        _holds_weights(stated) or _is_pair(stated, compared)
    ):
        return [_row(one, compared, f"C{i + 1}") for i, one in enumerate(stated)]
    return [_row(stated, compared, "C1")]


def _row(stated: Any, compared: Compared, label: str) -> Contrast:
    if isinstance(stated, str):
        return read_text(stated, compared)
    if isinstance(stated, Mapping | pd.Series):
        return _by_label(stated, compared, label)
    if isinstance(stated, np.ndarray):
        stated = stated.tolist()
    if not isinstance(stated, list | tuple):
        raise PermCovError(
            f"{stated!r} is not a contrast. Give a family's name, text such as 'B - A', a pair of "
            "levels, or weights."
        )
    if len(stated) == 2 and (not _holds_weights(stated) or _is_numeric_pair(stated, compared)):
        return compared.pair(*(compared.levels.find(level) for level in stated))
    return Contrast.single(
        label, _floats(stated, label), label_tells_weights=False, by_position=True
    )


def read_text(text: str, compared: Compared) -> Contrast:
    """A sum of levels or, failing that, a label that a contrast of these levels is printed with."""
    try:
        return read_contrast(text, compared)
    except PermCovError:
        if named := read_named(text.strip(), compared):
            return named
        if compared.ratio and (inner := re.fullmatch(r"exp\((.*)\)( *=.*)?", text.strip())):
            return read_contrast(inner[1] + (inner[2] or ""), compared)
        raise


def _is_pair(stated: Any, compared: Compared) -> bool:
    return len(stated) == 2 and all(compared.levels.position(one) is not None for one in stated)


def _is_numeric_pair(stated: Any, compared: Compared) -> bool:
    if not isinstance(stated, tuple):
        return False
    could_be_weights = len(compared.levels) == 2 and sum(stated) == 0
    if could_be_weights and _is_pair(stated, compared):
        raise PermCovError(
            f"{stated!r} could be two levels or two weights. Write weights as a list, or the "
            "levels as text in backticks."
        )
    return not could_be_weights


def _floats(weights: Any, label: str) -> Floats:
    if not all(_is_number(weight) and np.isfinite(float(weight)) for weight in weights):
        raise PermCovError(f"The weights of contrast {label!r} must all be finite numbers.")
    return np.array(weights, dtype=float)


def _by_label(stated: Any, compared: Compared, label: str) -> Contrast:
    """A level that is not named has weight 0."""
    items = list(stated.items())
    positions = [compared.levels.find(level) for level, _ in items]
    if len(set(positions)) < len(positions):
        raise PermCovError(f"The contrast {label!r} names a level twice.")
    weights = np.zeros(len(compared.levels))
    weights[positions] = _floats([weight for _, weight in items], label)
    return Contrast.single(label, weights, label_tells_weights=False)


def _from_coding(coding: Any, compared: Compared) -> list[Contrast]:
    """The coefficients that a regression with this coding would report."""
    import patsy

    try:
        instance = coding() if isinstance(coding, type) else coding
        coded = instance.code_without_intercept(list(compared.levels.values))
        design = np.column_stack([np.ones(len(compared.levels)), coded.matrix])
    except (patsy.PatsyError, ValueError, IndexError, TypeError) as error:
        raise PermCovError(f"The coding does not fit {compared.levels.name}: {error}") from error
    weights = np.linalg.pinv(design)[1:]
    weights[np.abs(weights) < 1e-12] = 0.0
    names = [s[1:-1] if s.startswith("[") else s.lstrip(".") for s in coded.column_suffixes]
    # Treatment and Sum set one named level against the reference or the mean, in any order.
    ordered = not (is_treatment(coding) or _is_patsy(coding, "Sum"))
    return [
        Contrast.single(name, row, label_tells_weights=False, by_position=ordered)
        for name, row in zip(names, weights, strict=True)
    ]


def _checked(contrast: Contrast, compared: Compared) -> Contrast:
    count, width = len(compared.levels), contrast.weights.shape[1]
    order = f"The levels are, in order: {quoted(compared.levels.labels, 20)}."
    if width not in (count, count * len(compared.values)):
        raise PermCovError(f"Contrast {contrast.label!r} has {width} weights, not {count}. {order}")
    weights = contrast.weights.reshape(len(contrast.rows), count, -1)
    for label, row in zip(contrast.rows, weights, strict=True):
        if not row.any():
            raise PermCovError(f"The weights of contrast {label!r} are all zero. {order}")
        if not 1e-30 < np.abs(row).max() < 1e30:
            raise PermCovError(
                f"Rescale the weights of contrast {label!r} to within 1e-30 and 1e30."
            )
        for value, column in zip(compared.values, row.T, strict=False):
            if not sums_to_zero(column):
                where, within = "", ""
                if width > count:
                    where, within = f" for {value}", " within each outcome"
                raise PermCovError(
                    f"The weights of contrast {label!r} sum to {column.sum():g}{where}. A contrast "
                    f"compares groups, so its weights add up to zero{within}: "
                    f"{compared.pair(1, 0).label!r} has 1 and -1. {order}"
                )
    # Rounded weights, such as 0.3333333, are made to sum to zero.
    shares = np.abs(weights) / np.maximum(np.abs(weights).sum(axis=1, keepdims=True), 1e-300)
    exact = weights - weights.sum(axis=1, keepdims=True) * shares
    return replace(contrast, weights=exact.reshape(contrast.weights.shape))
