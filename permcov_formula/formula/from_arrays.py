"""Arrays as a table and a formula, so that they take the same path as a data frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import PermCovError, quoted
from ..tables.frames import as_series, column_names, plain, select
from ..tables.metadata import file_facts, with_outcomes
from ..tables.numbers import parse_numbers, retyped
from .evaluation.data_in_use import Rearranged
from .language.coercion import as_numbers, with_codes
from .names import ID_NAMES, is_called
from .roles.groups import label_of


def as_formula(endog: Any, groups: Any, survival: bool) -> tuple[str, dict[str, Any]]:
    """Without `groups`, `endog` holds one sample for each group."""
    data = Rearranged()
    if groups is None:
        if isinstance(endog, pd.DataFrame):
            data.facts = replace(file_facts(endog, column_names(endog)), labels={}, codes={})
        endog, groups = _stacked(_samples(endog))
    outcomes, factors = _columns(endog, "y"), _columns(groups, "group")
    if shared := outcomes.keys() & factors.keys():
        raise PermCovError(f"endog and groups both have a column named {shared.pop()!r}.")
    left = [_reference(name) for name in outcomes]
    if survival and len(left) != 2:
        raise PermCovError("For survival data, endog must have two columns: time and event.")
    response = f"Surv({', '.join(left)})" if survival else " + ".join(left)
    cells = ":".join(f"C({_reference(name)})" for name in factors)
    data.update(outcomes | factors)
    return f"{response} ~ {cells}", data


def looks_wide(data: Any) -> bool:
    """Whether every column may be a sample: none holds text or the few codes of groups."""
    try:
        columns = [retyped(select(data, [name])[name].dropna()) for name in column_names(data)]
    except PermCovError:
        return False
    measured = [one.dtype.kind in "iuf" and 2 * one.nunique() > len(one) for one in columns]
    return len(measured) > 1 and all(measured)


def _samples(endog: Any) -> dict[str, Any]:
    if isinstance(endog, pd.Series) and endog.dtype == object and endog.index.is_unique:
        endog = endog.to_dict()  # as from groupby(...).apply(list)
    if isinstance(endog, Mapping):
        names, samples = [label_of(key) for key in endog], list(endog.values())
    elif isinstance(endog, list | tuple):
        names, samples = [str(getattr(one, "name", "")) for one in endog], list(endog)
        if len(set(names) - {"", "None"}) < len(names):
            names = [str(number + 1) for number in range(len(samples))]
    elif hasattr(endog, "columns"):
        columns = _wide_columns(endog)
        names, samples = list(columns), list(columns.values())
    else:
        names, samples = [], []
    if len(samples) < 2 or not all(_is_sample(one) for one in samples):
        raise PermCovError(
            "Without groups, endog must hold two or more samples: a dict such as "
            "{'a': [1, 2, 3], 'b': [4, 5]}, a list of samples, or a frame with a column for each "
            "group. For one long column of values, give each row's group too: PermCov(y, groups)."
        )
    if len(set(names)) < len(names):
        raise PermCovError(f"The samples need different names, not {quoted(names)}.")
    return dict(zip(names, samples, strict=True))


def _wide_columns(frame: Any) -> dict[str, Any]:
    columns = _columns(with_outcomes(frame, column_names(frame)), "y")
    for name, codes in file_facts(frame, list(columns)).codes.items():
        columns[name] = as_numbers(with_codes(columns[name], codes))
    for name, column in columns.items():
        if (
            is_called(name, *ID_NAMES)
            and (parse_numbers(as_series(column, name)).dropna() % 1 == 0).all()
        ):
            raise PermCovError(
                f"The column {name!r} looks like the subjects' names, not a sample. Leave it out. "
                "If each row is one subject, the columns are not independent samples: stack them "
                f"into one column, and give subject={name!r}."
            )
    return columns


def _is_sample(values: Any) -> bool:
    return hasattr(values, "__len__") and not isinstance(values, str | bytes | set)


def _stacked(samples: Mapping[str, Any]) -> tuple[dict[str, Any], pd.Series]:
    """The samples one below the other, and each row's group."""
    frames = [_sample_frame(name, sample) for name, sample in samples.items()]
    for name, frame in zip(samples, frames, strict=True):
        if list(frame) != list(frames[0]):
            raise PermCovError(
                f"Every sample needs the same outcomes, but {name!r} has {quoted(frame)} and the "
                f"first has {quoted(frames[0])}."
            )
    labels = [f"{name}[{row}]" for name, f in zip(samples, frames, strict=True) for row in f.index]
    long = pd.concat(frames).set_axis(labels)
    codes = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    groups = pd.Categorical.from_codes(codes, pd.Index(list(samples)), ordered=True)
    return {str(name): long[name] for name in long}, pd.Series(groups, long.index, name="group")


def _sample_frame(name: str, sample: Any) -> pd.DataFrame:
    """The sample's outcomes, without the empty rows that pad a short column of a wide table."""
    role = f"The sample {name!r}"
    if isinstance(sample, dict) or hasattr(sample, "columns") or np.ndim(sample) > 1:
        columns = _columns(sample, "y")
    else:
        columns = {"y": sample}
    frame = pd.DataFrame(
        {key: plain(as_series(one, role)).reset_index(drop=True) for key, one in columns.items()}
    )
    filled = np.flatnonzero(frame.notna().any(axis=1))
    if not filled.size:
        raise PermCovError(f"{role} has no values.")
    text = list(frame) == ["y"] and frame.y.dtype.kind == "O"
    if text and parse_numbers(frame.y).isna().all():
        raise PermCovError(
            f"{role} holds text, not measurements. If it names each row's group, use a formula: "
            "permcov('y ~ group', data). Otherwise pass only the columns that are samples."
        )
    return frame.iloc[: filled[-1] + 1]


def _columns(values: Any, stem: str) -> dict[str, Any]:
    role = "endog" if stem == "y" else "groups"
    if isinstance(values, dict) or hasattr(values, "columns"):
        names = column_names(values)
        if not names or len(set(names)) < len(names):
            raise PermCovError(f"{role} needs one or more columns with different names.")
        keys = list(values) if isinstance(values, dict | pd.DataFrame) else names
        return {name: values[key] for name, key in zip(names, keys, strict=True)}
    if isinstance(values, list | tuple):
        values = np.array(values, dtype=object)
    if np.ndim(values) == 1:
        return {str(getattr(values, "name", None) or stem): values}
    if np.ndim(values) != 2 or np.shape(values)[1] == 0:
        raise PermCovError(f"{role} must have one row for each observation, and 1 or 2 dimensions.")
    return {f"{stem}{i + 1}": column for i, column in enumerate(values.T)}


def _reference(name: str) -> str:
    return name if name.isidentifier() else f"Q({name!r})"
