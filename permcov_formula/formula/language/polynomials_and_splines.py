"""R's poly(), bs() and ns(). Their columns span what R's do, also without an intercept.

That matters in a product such as poly(x, 2):sex, where no constant of its own makes up for a shift.
"""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from ...array_types import Floats
from ...errors import PermCovError
from ...limits import MAX_COVARIATE_COLUMNS


def poly(x: Any, degree: int = 1, raw: bool = False) -> Floats:
    """Polynomials with a mean of 0, or with `raw` those that are 0 at 0, as the powers are."""
    numbers = _finite(x)
    if np.ndim(degree):
        raise PermCovError("poly takes one variable. For two, write poly(x, 2) * poly(z, 2).")
    if degree not in range(1, min(len(np.unique(numbers)), 21)):
        raise PermCovError("The degree must be from 1 to 20, and below the number of values.")
    # The powers of a year are nearly collinear, and Legendre's polynomials are not.
    middle, radius = (numbers.max() + numbers.min()) / 2, np.ptp(numbers) / 2
    columns = legvander((numbers - middle) / radius, int(degree))[:, 1:]
    origin = legvander(-middle / radius, int(degree))[:, 1:] if raw else columns.mean(axis=0)
    shifted: Floats = columns - origin
    return shifted


def bs(
    x: Any,
    df: int | None = None,
    knots: Any = None,
    degree: int = 3,
    intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    *,
    include_intercept: bool = False,
    boundary_knots: Any = None,
) -> Floats:
    """B-splines. It takes the arguments of patsy's bs() too."""
    numbers, first = _finite(x), int(not (intercept or include_intercept))
    low, high = _ends(numbers, boundary_knots)
    ends = low if lower_bound is None else lower_bound, high if upper_bound is None else upper_bound
    inner = _inner_knots(numbers, df, degree + 1 - first, knots, ends)
    # In R, a knot on the upper end gives a column of zeros.
    columns: Floats = _basis(inner[inner < ends[1]], ends, degree)(numbers)[:, first:]
    return columns


def ns(
    x: Any,
    df: int | None = None,
    knots: Any = None,
    intercept: bool = False,
    boundary_knots: Any = None,
) -> Floats:
    """The cubic splines that have no curvature at the ends, and are lines beyond them."""
    from scipy.linalg import null_space

    numbers, first = _finite(x), int(not intercept)
    ends = _ends(numbers, boundary_knots)
    inner = _inner_knots(numbers, df, 2 - first, knots, ends)
    if ends[1] in inner:
        raise PermCovError(
            f"A knot lies on the largest value, {ends[1]:g}, as when many rows have it. State "
            "lower knots with knots=, or write poly(x, 2)."
        )
    basis, inside = _basis(inner, ends, 3), np.clip(numbers, *ends)
    columns = basis(inside) + (numbers - inside)[:, None] * basis(inside, 1)
    curvature = basis(ends, 2)[:, first:]
    natural: Floats = columns[:, first:] @ null_space(curvature / abs(curvature).max(1)[:, None])
    return natural


def _finite(x: Any) -> Floats:
    numbers = np.asarray(x, dtype=float)
    if not np.isfinite(numbers).all():
        raise PermCovError("A curve needs finite values. Leave the others out with subset=.")
    return numbers


def _ends(numbers: Floats, stated: Any) -> tuple[float, float]:
    low, high = (numbers.min(), numbers.max()) if stated is None else sorted(stated)
    if low == high:
        raise PermCovError("A spline needs a variable with more than one value.")
    return low, high


def _inner_knots(
    numbers: Floats, df: int | None, fewest: int, knots: Any, ends: tuple[float, float]
) -> Floats:
    """`fewest` is the df without an inner knot."""
    if knots is None:
        if df is not None and df not in range(fewest, MAX_COVARIATE_COLUMNS + 1):
            raise PermCovError(f"df must be whole, from {fewest} to {MAX_COVARIATE_COLUMNS}.")
        inside = numbers[(ends[0] <= numbers) & (numbers <= ends[1])]
        knots = np.quantile(inside, np.linspace(0, 1, int(df or fewest) - fewest + 2)[1:-1])
    inner = np.sort(np.atleast_1d(knots).astype(float))
    if ((inner < ends[0]) | (inner > ends[1])).any():
        raise PermCovError(f"The knots must lie between {ends[0]:g} and {ends[1]:g}.")
    return inner


def _basis(inner: Floats, ends: tuple[float, float], degree: int) -> Any:
    """A function that gives all the B-splines, or their derivatives."""
    from scipy.interpolate import BSpline

    every = np.concatenate([[ends[0]] * (degree + 1), inner, [ends[1]] * (degree + 1)])
    return BSpline(every, np.eye(len(inner) + degree + 1), degree)
