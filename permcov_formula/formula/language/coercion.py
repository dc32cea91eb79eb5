"""Arithmetic and comparisons that do not depend on how a column is stored.

A column with value labels is a Categorical of the labels, with their numbers in `attrs[CODES]`.
"""

import numbers
import operator
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError, quoted
from ...tables.frames import is_blank, texts_in
from ...tables.numbers import DAY, parse_numbers

CODES = "codes"
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d{2,4}\b")
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}\b|\d\d?\W*{_MONTH}\W*\d\d|{_MONTH}\W+\d\d?\W+\d\d", re.I
)
_SORTABLE_DATE = re.compile(r"\d{4}\D\d\d\D\d\d")


def with_codes(column: pd.Series, codes: Mapping[str, float] | None) -> pd.Series:
    column = column.copy(deep=False)
    column.attrs = {} if codes is None else {CODES: dict(codes)}
    return column


def has_codes(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype) and CODES in value.attrs


def is_text(value: Any) -> bool:
    """Whether a single value is text, or a column holds some."""
    if not isinstance(value, pd.Series):
        return isinstance(value, str)
    if isinstance(value.dtype, pd.CategoricalDtype):
        return any(isinstance(category, str) for category in value.cat.categories)
    return bool(texts_in(value))


def is_number(value: Any) -> bool:
    if isinstance(value, pd.Series | np.ndarray):
        return value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real | np.bool_) and not is_blank(value)


def as_decimal(value: Any) -> Any:
    """Narrow floats as the decimals that they print as: float32's 0.1 is not above 0.1."""
    if isinstance(value, np.float32 | np.float16):
        return float(str(value))
    if not isinstance(value, pd.Series) or value.dtype not in (np.float32, np.float16):
        return value
    distinct, positions = np.unique(value.to_numpy(), return_inverse=True)
    return pd.Series(distinct.astype(str).astype(float)[positions], value.index, name=value.name)


def as_numbers(column: pd.Series) -> pd.Series:
    """The codes behind value labels, and the numbers that text spells."""
    if column.dtype.kind != "O":
        return column
    parsed = numbers_in(column)
    if (words := column[parsed.isna() & column.notna()]).size:
        raise PermCovError(
            f"{column.name or 'This'} is used as a number, but holds text such as "
            f"{quoted(words.unique()[:3])}. Compare it with text in quotation marks, or correct it."
        )
    return parsed


def numbers_in(column: pd.Series) -> pd.Series:
    """The same, with NaN for other text."""
    if has_codes(column):
        codes = column.attrs[CODES]
        found = pd.Series([codes.get(label, label) for label in column.cat.categories])
        values = np.append(parse_numbers(found), np.nan)[column.cat.codes]
        return pd.Series(values, column.index, name=column.name)
    return pd.Series(parse_numbers(column), name=column.name)


def _spelled_number(text: str) -> Any:
    number = parse_numbers(pd.Series([text])).iloc[0]
    return text if np.isnan(number) else number


def for_calculation(value: Any) -> Any:
    if getattr(value, "dtype", None) == np.bool_:
        return value.astype(float)
    return as_numbers(value) if isinstance(value, pd.Series) else as_decimal(value)


def calculate(name: str, left: Any, right: Any) -> Any:
    """`name` is that of a function in `operator`."""
    function = getattr(operator, name)
    if name == "add" and is_text(left) and is_text(right) and not has_codes(left):
        return left + right
    left, right = for_calculation(left), for_calculation(right)
    whole = all(np.asarray(side).dtype.kind in "iu" for side in (left, right))
    if whole and name in ("mul", "pow") and pd.Series in (type(left), type(right)):
        # Integers would overflow without a word.
        result = function(left * 1.0, right * 1.0)
        exact = ((result.abs() < 2**53) & (result == result.round())).all()
        return result.astype(np.int64) if exact else result
    return function(left, right)


def compare(name: str, left: Any, right: Any) -> Any:
    """`name` is that of a function in `operator`."""
    for column, other in ((left, right), (right, left)):
        if name in ("eq", "ne") and isinstance(column, pd.Series) and is_blank(other):
            return among(column, [other]) == (name == "eq")
    if name not in ("eq", "ne"):
        _check_order_of_text(left, right)
    left, right = _beside_number(left, right), _beside_number(right, left)
    return getattr(operator, name)(_comparable(left, right), _comparable(right, left))


def _check_order_of_text(*sides: Any) -> None:
    """Text is ordered by its letters, which suits dates only in one form with the year first."""
    columns = [side for side in sides if isinstance(side, pd.Series)]
    if not columns or any(column.dtype != object for column in columns):
        return
    texts = [*(text for one in columns for text in texts_in(one)), *sides]
    dates = [text for text in texts if isinstance(text, str) and _DATE.match(text)]
    if dates and not all(_SORTABLE_DATE.match(one) and one[4] == dates[0][4] for one in dates):
        raise PermCovError(
            f"{columns[0].name or 'This'} is text, so dates such as {dates[0]!r} would be compared "
            "letter by letter. Convert the column with pd.to_datetime, and state its format."
        )


def _beside_number(value: Any, other: Any) -> Any:
    """pandas calls a date unequal to every number, and takes 01/02/2024 for January, silently."""
    if not (isinstance(value, pd.Series) and value.dtype.kind in "mM"):
        return value
    found = _DAY_AND_MONTH.match(other) if isinstance(other, str) else None
    if found and int(found[1]) != int(found[2]) and max(map(int, found.groups())) <= 12:
        raise PermCovError(f"{other!r} can be two dates. Put the year first, as in '2024-03-31'.")
    if not is_number(other):
        return value
    if value.dtype.kind == "m":
        return pd.to_timedelta(value) / DAY
    raise PermCovError(
        f"{value.name or 'This'} holds dates, which cannot be compared with a number. Write a date "
        "in quotation marks, as in '2024-03-31'."
    )


def _comparable(value: Any, other: Any) -> Any:
    if isinstance(value, str) and isinstance(other, pd.Series):
        return _spelled_number(value) if _holds_numbers(other) else value
    if not isinstance(value, pd.Series) or value.dtype.kind != "O":
        return as_decimal(value)
    if is_number(other) or _holds_numbers(other):
        return as_numbers(value)
    if isinstance(other, pd.Series) and all(map(_spells_numbers, (value, other))):
        return as_numbers(value)
    return value


def _spells_numbers(column: pd.Series) -> bool:
    if column.dtype.kind != "O" or has_codes(column):
        return False
    return bool((parse_numbers(column).notna() | column.isna()).all())


def _holds_numbers(value: Any) -> bool:
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return is_number(value.cat.categories.to_numpy())
    return isinstance(value, pd.Series) and is_number(value)


def among(value: Any, choices: Any) -> Any:
    if not isinstance(value, pd.Series):
        return value in choices
    listed = list(choices) if pd.api.types.is_list_like(choices) else [choices]
    given = [as_decimal(choice) for choice in listed if not is_blank(choice)]
    if _holds_numbers(value):
        given = [_spelled_number(one) if isinstance(one, str) else one for one in given]
    found = value.isin([choice for choice in given if not is_number(choice)])
    if wanted := [float(one) if value.dtype == bool else one for one in given if is_number(one)]:
        exact = value.dtype == object and not is_text(value)
        found |= (value if exact else for_calculation(_beside_number(value, 0))).isin(wanted)
    if len(given) < len(listed):
        found |= value.isna() | value.astype(object).eq("")
    return found


def filled(column: Any, value: Any) -> Any:
    """`fillna`, which pandas refuses for a value that is not yet a category."""
    if is_number(value) and has_codes(column):
        column = as_numbers(column)
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    if categorical and np.ndim(value) == 0 and value not in column.cat.categories:
        column = column.cat.add_categories([value])
    return column.where(column.notna(), value)
