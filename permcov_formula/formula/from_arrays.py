"""Arrays as a table and a formula, so that they take the same path as a data frame."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import PermCovError
from ..tables.frames import column_names


def as_formula(endog: Any, groups: Any, survival: bool) -> tuple[str, dict[str, Any]]:
    outcomes, factors = _columns(endog, "y"), _columns(groups, "group")
    if shared := outcomes.keys() & factors.keys():
        raise PermCovError(f"endog and groups both have a column named {shared.pop()!r}.")
    left = [_reference(name) for name in outcomes]
    if survival and len(left) != 2:
        raise PermCovError("For survival data, endog must have two columns: time and event.")
    response = f"Surv({', '.join(left)})" if survival else " + ".join(left)
    cells = ":".join(f"C({_reference(name)})" for name in factors)
    return f"{response} ~ {cells}", outcomes | factors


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
