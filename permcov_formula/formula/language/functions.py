"""The functions that a formula may call, among them those that users bring from R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError, quoted
from ...tables.frames import backticked, texts_in
from ...tables.numbers import DAY, parse_numbers
from .coercion import among, as_numbers, has_codes
from .polynomials_and_splines import bs, ns, poly

_MATHEMATICS = ("log", "log2", "log10", "log1p", "sqrt", "exp")
_TRANSFORMS = ("bs", "cr", "cc", "ns", "poly", "center", "scale", "standardize")
NUMERIC_FUNCTIONS = (*_MATHEMATICS, *_TRANSFORMS, "abs", "asin", "round", "pd.cut", "pd.qcut")

_INDEPENDENT = "If rows share a unit, name its column in cluster=; for centres, use strata()."
_SPLINE = "For a curve, write a spline such as bs(x, 3) or ns(x, 3)."
_CELLS = "Write a:b for the cells of two factors."
_LOGIT = "Write log(p / (1 - p))."
_WEIGHTS = "Name the column in weights=."
INSTEAD = {
    "cluster": _INDEPENDENT,
    "frailty": _INDEPENDENT,
    "relevel": "Name the reference level in control=, or write C(group, Treatment('level')).",
    "reorder": "Write C(group, levels=['first', 'second']).",
    "ordered": "Write C(group, levels=['first', 'second']).",
    "as.ordered": "Write C(group, levels=['first', 'second']).",
    "as.character": "Write C(x) for a factor.",
    "as.integer": "Write as.numeric(x).",
    "unclass": "Write as.numeric(factor(x)) for the positions of the levels.",
    "interaction": _CELLS,
    "paste": _CELLS,
    "paste0": _CELLS,
    "rank": "Give estimand='mann-whitney' for a rank test, or write y.rank() for the ranks.",
    "sd": "Write x.std().",
    "var": "Write x.var().",
    "pmin": "Write np.minimum(x, y).",
    "pmax": "Write np.maximum(x, y).",
    "ceiling": "Write np.ceil(x).",
    "logit": _LOGIT,
    "qlogis": _LOGIT,
    "grepl": "Write x.str.contains('text').",
    "complete.cases": "Write !is.na(x). Rows that lack a value of the formula go anyway.",
    "cut": "Write pd.cut(x, [0, 10, 20]).",
    "offset": "It must be a term of its own, as in events ~ group + offset(log(years)).",
    "weights": _WEIGHTS,
    "weight": _WEIGHTS,
    "freq": "Name the column in frequencies=.",
    "s": _SPLINE,
    "rcs": _SPLINE,
    "pspline": _SPLINE,
    "tt": "Covariates that change over time are not supported.",
    "us": "Name the subjects' column in subject=; the visits' covariance is then unstructured.",
    "strata": "It must be a term of its own, as in y ~ group + strata(site).",
}


@dataclass(frozen=True)
class Marked:
    """What C(...) returns."""

    data: Any
    contrast: Any = None
    levels: Any = None


def _factor(data: Any, levels: Any = None, labels: Any = None, ordered: Any = None) -> Marked:
    """Whether a factor is `ordered` changes R's coefficients, and none of its tests."""
    if labels is None:
        return Marked(data, levels=levels)
    column, labels = pd.Series(data), list(labels)
    positions = _positions(column, levels)
    count = positions.max() if levels is None else len(levels)
    if count != len(labels):
        raise PermCovError(
            f"labels= has {len(labels):,} names for {count:,.0f} levels. Give one for each, and "
            "list the levels in levels=."
        )
    if (unlisted := column[positions.isna() & column.notna()]).size:
        raise PermCovError(
            f"levels= leaves out {quoted(map(str, unlisted.unique()))}. Add them, or drop their "
            "rows with subset=."
        )
    return Marked(positions.map(dict(enumerate(labels, 1))), levels=list(dict.fromkeys(labels)))


def _as_numeric(values: Any) -> pd.Series:
    """As in R, a factor gives the positions of its levels, and dates and durations give days."""
    if isinstance(values, Marked):
        return _positions(pd.Series(values.data), values.levels)
    column = values if isinstance(values, pd.Series) else pd.Series(values)
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None) - pd.Timestamp("1970-01-01")
    if column.dtype.kind == "m":
        return pd.to_timedelta(column) / DAY
    if texts_in(column) and not has_codes(column) and parse_numbers(column).isna().all():
        name = backticked(str(column.name or "x"))
        raise PermCovError(
            f"{name} holds text such as {texts_in(column)[0]!r}. For the positions of its levels, "
            f"write as.numeric(factor({name}))."
        )
    return as_numbers(column).astype(float)


def _positions(column: pd.Series, levels: Any) -> pd.Series:
    if levels is None:
        levels = column.drop_duplicates().dropna()
        if texts_in(levels) and not isinstance(levels.dtype, pd.CategoricalDtype):
            numbers = parse_numbers(levels)
            # R sorts text without regard to letter case.
            order = numbers if numbers.notna().all() else levels.astype(str).str.casefold()
            levels = levels.iloc[np.lexsort([levels.astype(str).str.swapcase(), order])]
        else:
            levels = levels.sort_values()
    positions = pd.Series(np.nan, column.index)
    for position, level in enumerate(levels, 1):
        positions[among(column, [level])] = position
    return positions


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def reserved_functions() -> dict[str, Any]:
    """The names that the caller's variables cannot hide."""
    import patsy

    return {
        "C": Marked,
        "factor": _factor,
        "I": lambda values: values,
        "Treatment": patsy.Treatment,
        "_is_na": pd.isna,
        "_as_numeric": _as_numeric,
    }


def default_functions() -> dict[str, Any]:
    """The names that hold unless the caller has a variable of that name."""
    import patsy.builtins

    return {
        "np": np,
        "pd": pd,
        **{name: getattr(np, name) for name in _MATHEMATICS},
        **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__},
        "c": lambda *values: list(values),
        "asin": np.arcsin,
        "ifelse": np.where,
        "log": _log,
        "poly": poly,
        "bs": bs,
        "ns": ns,
        "TRUE": True,
        "FALSE": False,
        "NA": np.nan,
    }
