"""The functions that a formula may call, among them those that users bring from R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Floats
from ...errors import PermCovError
from .coercion import as_numbers

_MATHEMATICS = ("log", "log2", "log10", "sqrt", "exp")
_TRANSFORMS = ("bs", "cr", "cc", "ns", "poly", "center", "scale", "standardize")
NUMERIC_FUNCTIONS = (*_MATHEMATICS, *_TRANSFORMS, "abs", "round", "pd.cut", "pd.qcut")

_INDEPENDENT = "If rows share a subject, name its column in subject=; for centres, use strata()."
_SPLINE = "For a curve, write a spline such as bs(x, 3) or ns(x, 3)."
_UNWEIGHTED = "Weights of rows are not supported: every row counts once."
INSTEAD = {
    "cluster": _INDEPENDENT,
    "frailty": _INDEPENDENT,
    "relevel": "Name the reference level in control=, or write C(group, Treatment('level')).",
    "reorder": "Write C(group, levels=['first', 'second']).",
    "ordered": "Write C(group, levels=['first', 'second']).",
    "interaction": "Write a:b for the cells of two factors.",
    "cut": "Write pd.cut(x, [0, 10, 20]).",
    "offset": "Subtract an offset from the outcome, as in I(y - x) ~ group.",
    "weights": _UNWEIGHTED,
    "weight": _UNWEIGHTED,
    "freq": _UNWEIGHTED,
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


def _factor(data: Any, levels: Any = None) -> Marked:
    return Marked(data, levels=levels)


def _as_numeric(values: Any) -> pd.Series:
    return as_numbers(values if isinstance(values, pd.Series) else pd.Series(values)).astype(float)


def _poly(values: Any, degree: int = 1, raw: bool = False) -> Floats:
    """With an intercept, these span what R's columns do, whether `raw` or not."""
    numbers = np.asarray(values, dtype=float)
    if not 1 <= degree < min(len(np.unique(numbers)), 21):
        raise PermCovError("The degree must be from 1 to 20, and below the number of values.")
    scaled = np.interp(numbers, (numbers.min(), numbers.max()), (-1, 1))
    return np.polynomial.legendre.legvander(scaled, degree)[:, 1:]


def _natural_spline(values: Any, df: int = 1, knots: Any = None) -> Floats:
    """R's knots, which are quantiles of all the values; patsy's are of the distinct ones."""
    import patsy

    numbers = np.asarray(values, dtype=float)
    if knots is None:
        knots = np.quantile(numbers, np.arange(1, df) / df)
    if not np.size(knots):
        return numbers[:, None]
    return np.asarray(patsy.cr(numbers, knots=np.atleast_1d(knots)))[:, 1:]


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
        "ifelse": np.where,
        "poly": _poly,
        "ns": _natural_spline,
        "TRUE": True,
        "FALSE": False,
        "NA": np.nan,
    }
