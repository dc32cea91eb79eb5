"""Counts to rates with their standard errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .events import COUNTS, RATES


def rate_rows(tally: Mapping[str, Any], n_true: int, n_false: int) -> list[dict[str, Any]]:
    """A rate is NaN where there is no true, or no false, hypothesis for it to be about."""
    defined = dict(zip(RATES, (n_true > 0, n_false > 0, n_false > 0, True), strict=True))
    rows = []
    for method, numbers in tally.items():
        counts = dict(zip(COUNTS, map(int, numbers), strict=True))
        row: dict[str, Any] = {"method": method}
        for name in RATES:
            rate = counts[name] / counts["n_simulations"] if defined[name] else np.nan
            row |= {name: rate, f"{name}_se": np.sqrt(rate * (1 - rate) / counts["n_simulations"])}
        rows.append(row | {name: counts[name] for name in ("n_simulations", "n_untestable")})
    return rows
