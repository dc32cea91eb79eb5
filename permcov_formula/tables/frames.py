"""Any kind of table to plain pandas columns. Only the columns in use are touched."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import PermCovError, listing

# pandas.read_sas gives this for the 0 of a transport file.
_SAS_ZERO = 16.0**-65


def column_names(data: Any) -> list[str]:
    return [str(key) for key in _keys(data)]


def select(data: Any, names: Sequence[str]) -> pd.DataFrame:
    """The named columns in NumPy types or as Categoricals, with blank text as missing.

    Text has the type `object`, whatever the version of pandas.
    """
    keys = _keys(data)
    columns = {}
    for name in names:
        matches = [key for key in keys if str(key) == name]
        if len(matches) > 1:
            raise PermCovError(f"The data have {len(matches)} columns named {name!r}. Rename them.")
        columns[name] = plain(column_of(data, matches[0]))
    if len({len(column) for column in columns.values()}) > 1:
        lengths = listing(f"{name} has {len(column)}" for name, column in columns.items())
        raise PermCovError(f"The columns differ in length: {lengths}.")
    indexes = [
        data[key].index for key in keys if str(key) in names and isinstance(data[key], pd.Series)
    ]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise PermCovError(
            "The Series have different indexes, so it is unclear which rows belong together. "
            "Join them in one DataFrame."
        )
    frame = pd.DataFrame({name: column.reset_index(drop=True) for name, column in columns.items()})
    return frame.set_axis(indexes[0]) if indexes else frame


def _keys(data: Any) -> list[Any]:
    if isinstance(data, Mapping):
        return list(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return list(data.dtype.names)
    if hasattr(data, "column_names"):
        return list(data.column_names)
    if hasattr(data, "collect") and not isinstance(data, pd.DataFrame):
        raise PermCovError("data is a lazy table. Call .collect() on it first.")
    if hasattr(data, "columns"):
        return list(data.columns)
    raise PermCovError(
        "data must be a pandas or polars DataFrame, an Arrow table or a dict of columns, not "
        f"{type(data).__name__}."
    )


def column_of(data: Any, key: Any) -> pd.Series:
    return as_series(data[key], str(key), key in _from_categorical(data))


def _from_categorical(data: Any) -> set[str]:
    """The columns of an Arrow table that pandas wrote from a Categorical, in its user's order."""
    stated = getattr(data.schema, "pandas_metadata", None) if _library(data) == "pyarrow" else None
    columns = stated["columns"] if stated else []
    return {one["name"] for one in columns if one["pandas_type"] == "categorical"}


def _library(data: Any) -> str:
    return type(data).__module__.partition(".")[0]


def as_series(column: Any, name: str, chosen_order: bool = False) -> pd.Series:
    """Without `chosen_order`, an unordered Arrow dictionary is only a way to store its values."""
    if isinstance(column, pd.Series):
        return column
    if _library(column) == "pyarrow":
        if not (chosen_order or getattr(column.type, "ordered", True)):
            column = column.cast(column.type.value_type)
        return _with_all_digits(pd.Series(column.to_pandas()), column.to_pylist)
    if _library(column) == "polars":
        if type(column.dtype).__name__ == "Enum":
            order = column.dtype.categories.to_list()
            return pd.Series(pd.Categorical(column.to_list(), order, ordered=True))
        series = _with_all_digits(as_series(column.to_numpy(), name), column.to_list)
        zone = getattr(column.dtype, "time_zone", None)
        return series.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else series
    if isinstance(column, list | tuple | range):
        return _with_all_digits(pd.Series(column), lambda: list(column))
    if np.ndim(column) != 1:
        raise PermCovError(f"{name} must be a single column of values, one for each row.")
    if isinstance(column, np.ndarray) and not column.dtype.isnative:
        column = column.astype(column.dtype.newbyteorder("="))
    return pd.Series(column)


def _with_all_digits(column: pd.Series, listed: Callable[[], list[Any]]) -> pd.Series:
    """Integers beside a missing value have become floats, in which long codes run together."""
    if column.dtype.kind != "f" or not (column.abs() >= 2**53).any():
        return column
    exact = pd.Series(listed(), dtype=object)
    return exact if pd.api.types.infer_dtype(exact.dropna()) == "integer" else column


def plain(column: pd.Series) -> pd.Series:
    if isinstance(column.dtype, pd.ArrowDtype):
        arrow: Any = column.array
        stored = arrow.__arrow_array__()
        converted = as_series(stored, "", _rearranged(stored)).set_axis(column.index)
        converted.name, column = column.name, converted
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = recoded(column, _corrections(column.cat.categories))
        return column.cat.remove_categories([c for c in column.cat.categories if is_blank(c)])
    if not isinstance(column.dtype, np.dtype) and column.dtype.kind != "M":
        # As objects, large integers keep their digits beside a missing value.
        narrow = column.dtype.kind == "f"
        values = column.to_numpy(dtype=None if narrow else object, na_value=np.nan)
        column = pd.Series(values, column.index, values.dtype, column.name)
    if column.dtype == np.float64 and (column == _SAS_ZERO).any():
        return column.mask(column == _SAS_ZERO, 0.0)
    if column.dtype != object:
        return widened(column)
    try:
        codes, values = pd.factorize(column.to_numpy())
    except TypeError:
        raise PermCovError(
            f"Column {column.name!r} holds lists or other containers, not single values."
        ) from None
    if stored := {v: v.decode(errors="replace") for v in values if isinstance(v, bytes)}:
        column = recoded(column, stored)
    column = recoded(column, _corrections(values))
    blank = np.array([*map(is_blank, values), True])
    return column.mask(blank[codes], np.nan) if blank[codes].any() else column


def _rearranged(stored: Any) -> bool:
    """Whether a dictionary has another order than that of its rows, which is Arrow's own."""
    first = stored.chunk(0) if stored.num_chunks else None
    if first is None or not hasattr(first, "dictionary"):
        return False
    return not first.dictionary.equals(first.dictionary_decode().drop_null().unique())


def widened(column: pd.Series) -> pd.Series:
    """Integers as int64, since the square of an int8, or a difference of unsigned ones, wraps."""
    if not isinstance(column.dtype, np.dtype) or column.dtype.kind not in "iu":
        return column
    if column.dtype == np.uint64 and (column >= 2**63).any():
        return column
    return column.astype(np.int64)


def texts_in(column: pd.Series) -> list[str]:
    if column.dtype.kind != "O":
        return []
    try:
        cells: Iterable[Any] = column.unique()
    except TypeError:  # Lists among the cells, which are refused when they are used.
        cells = column
    return [cell for cell in cells if isinstance(cell, str)]


def composed(text: str) -> str:
    """With each accent and its letter as one character, as keyboards type them."""
    return unicodedata.normalize("NFC", text)


def recoded(column: pd.Series, new: Mapping[Any, Any]) -> pd.Series:
    """The column with some values replaced. Categories keep their order, and may merge."""
    if not new:
        return column
    values = pd.Series([new.get(v, v) for v in column], column.index, object, column.name)
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return values
    order = list(dict.fromkeys(new.get(value, value) for value in column.cat.categories))
    return values.astype(pd.CategoricalDtype(order, column.cat.ordered))


def _corrections(values: Iterable[Any]) -> dict[Any, Any]:
    """Text with one spelling keeps it, so that a value taken from the frame names its group."""
    texts = {v: composed(v) for v in values if isinstance(v, str) and not v.isascii()}
    spellings = Counter(texts.values())
    new: dict[Any, Any] = {text: one for text, one in texts.items() if spellings[one] > 1}
    return new | {value: 0.0 for value in values if isinstance(value, float) and value == _SAS_ZERO}


def is_blank(value: Any) -> bool:
    if isinstance(value, str | bytes):
        return not value.strip()
    return bool(pd.api.types.is_scalar(value) and pd.isna(value))


def backticked(name: str) -> str:
    """A column's name as a formula must write it."""
    return name if name.replace(".", "_").isidentifier() else f"`{name}`"


def name_rows(column: pd.Series, faulty: Any, show_values: bool = True) -> str:
    """Rows by their label in the user's table, as in "rows 3 ('n/a'), 7 ('<5')"."""
    found = column[np.asarray(faulty)]
    shown = [
        f"{label} ({value!r})" if show_values else str(label)
        for label, value in zip(found.index[:5], found.iloc[:5].tolist(), strict=True)
    ]
    rest = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
    return f"row{'s' * (len(found) > 1)} {', '.join(shown)}{rest}"
