"""Checks of single arguments."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .errors import PermCovError, unknown


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if isinstance(value, str) and value.casefold() in choices:
        return value.casefold()
    raise unknown(name, value, choices)


def flag(name: str, value: object) -> bool:
    if isinstance(value, bool | np.bool_):
        return bool(value)
    raise PermCovError(f"{name} must be True or False, not {value!r}.")


def integer(name: str, value: object, least: int = 1) -> int:
    number: Any = value
    if is_number(value) and least <= number < math.inf and number == int(number):
        return int(number)
    raise PermCovError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def positive(name: str, value: object) -> float:
    if is_number(value) and isinstance(value, numbers.Real) and 0 < float(value) < math.inf:
        return float(value)
    raise PermCovError(f"{name} must be a positive, finite number, not {value!r}.")


def fraction(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and 0 < float(value) < 1:
        return float(value)
    raise PermCovError(f"{name} must be a number between 0 and 1 (exclusive), not {value!r}.")


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def seed(rng: object) -> int:
    """A whole number that repeats the run when it is passed as `rng`."""
    sources = np.random.Generator | np.random.SeedSequence | np.random.BitGenerator
    try:
        if rng is None or isinstance(rng, sources):
            return int(np.random.default_rng(rng).integers(2**32))
        if isinstance(rng, list | tuple | range | np.ndarray) and np.ndim(rng) == 1 and len(rng):
            return seed(np.random.SeedSequence([integer("rng", one, least=0) for one in rng]))
        return integer("rng", rng, least=0)
    except ValueError:
        raise PermCovError(
            "rng must be a whole number from 0 upwards, a sequence of those, or a numpy Generator, "
            f"BitGenerator or SeedSequence, not {rng!r}."
        ) from None
