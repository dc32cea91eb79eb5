"""Columns and results as numbers, however they are stored."""

import datetime
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ..array_types import Floats
from ..errors import PermCovError
from .frames import backticked, name_rows, texts_in, widened
from .text.decimal_marks import in_ascii

DAY = pd.Timedelta(days=1)


def parse_numbers(column: pd.Series) -> pd.Series:
    """Floats, with NaN wherever a value is not a number. A time of the day is its seconds."""
    codes, values = pd.factorize(column)
    parsed = np.array([*(_number(value) for value in values), np.nan])
    return pd.Series(parsed[codes], column.index)


def _number(value: object) -> float:
    if isinstance(value, str):
        text = in_ascii(value.strip().casefold())
        # Python would read 1_2 as 12.
        value = {"true": 1, "false": 0}.get(text, "" if "_" in text else text)
    elif isinstance(value, datetime.time):
        value = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    try:
        return float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan


def retyped(column: pd.Series) -> pd.Series:
    """A complete column of objects in the type that its values have."""
    if column.dtype != object or column.empty:
        return column
    if all(isinstance(value, datetime.date) for value in column):
        zones = {str(getattr(value, "tzinfo", None)) for value in column}
        return pd.Series(pd.to_datetime(column, utc=len(zones) > 1))
    inferred = column.infer_objects()
    return column if inferred.dtype.kind == "O" else widened(inferred)


def for_arithmetic(column: pd.Series, name: str) -> pd.Series:
    """Numbers as floats, which cannot overflow, even if stored as text. Pure text stays."""
    if column.dtype.kind in "iuf":
        return column.astype(float)
    if column.dtype.kind != "O":
        return column
    parsed = parse_numbers(column)
    if parsed.isna().all():
        return column
    if (parsed.isna() & column.notna()).any():
        raise _text_error(name, column, parsed)
    return parsed


def finite_numbers(values: pd.Series, name: str) -> Floats:
    """Durations come out in days."""
    values = retyped(values)
    if values.dtype.kind == "M":
        raise PermCovError(f"{name} holds dates. Subtract a start date: I({name} - start).")
    if values.dtype.kind == "c":
        raise PermCovError(f"{name} holds complex numbers.")
    if values.dtype.kind == "m":
        values = pd.to_timedelta(values) / DAY
    if values.dtype.kind == "O":
        parsed = parse_numbers(values)
        if (parsed.isna() & values.notna()).any():
            raise _text_error(name, values, parsed)
        values = parsed
    numbers: Floats = values.to_numpy(dtype=float)
    if not np.isfinite(numbers).all():
        raise PermCovError(
            f"{name} is infinite or undefined in {name_rows(values, ~np.isfinite(numbers))}. "
            "Correct these rows, or leave them out with subset=."
        )
    sizes = np.abs(numbers[numbers != 0])
    if sizes.size and not 1e-60 < sizes.max() < 1e60:
        raise PermCovError(
            f"{name} reaches {sizes.max():.3g}. Rescale it to within 1e-60 and 1e60."
        )
    return numbers


def _text_error(name: str, column: pd.Series, parsed: pd.Series) -> PermCovError:
    words = sorted(texts_in(column))
    if parsed.notna().any():
        cure = "Correct these values, or set them to missing."
    elif len(words) == 2:
        cure = f"For the share of {words[1]!r}, write I({name} == {words[1]!r})."
    else:
        cure = "For an ordinal outcome, use an ordered Categorical with estimand='mann-whitney'."
    stray = name_rows(column, parsed.isna() & column.notna())
    return PermCovError(f"{name} must hold numbers, but has text in {stray}. {cure}")


def mostly_numbers(numbers: int, words: Collection[object], least: int) -> bool:
    """Of a column's distinct values. `<0.5`, `(1.2)` and `3.4 kg` speak for a measurement too."""
    dressed = sum(bool(re.fullmatch(r"\W*\d+[.,]\d+\D*", str(word))) for word in words)
    return numbers + dressed > max(least, 4 * (len(words) - dressed))


def why_text(column: pd.Series) -> str:
    """For an error about a factor with many levels that was meant as a measurement; else ""."""
    if not texts_in(column):
        return ""
    parsed = parse_numbers(column)
    stray = column.notna() & ~np.isfinite(parsed)
    if not mostly_numbers(parsed.nunique(), column[stray].unique(), 4):
        return ""
    opening = f"{column.name} is read as a factor, because"
    slope = f"write as.numeric({backticked(str(column.name))})"
    if stray.any():
        return (
            f"{opening} it has text among its numbers, in {name_rows(column, stray)}. Correct "
            f"that or leave it out, and {slope}."
        )
    unusual = column.notna() & ~column.map(lambda value: str(value).isascii()).astype(bool)
    example = column[unusual if unusual.any() else column.notna()].iloc[:1]
    return (
        f"{opening} its numbers are stored as text, as in {name_rows(example, [True])}. For a "
        f"slope, {slope}."
    )
