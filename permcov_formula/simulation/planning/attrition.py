"""`dropout=`: a share of the units is lost by the end, at random and at a steady rate."""

from dataclasses import dataclass, replace

import numpy as np

from ... import validate
from ...errors import PermCovError
from ...populations import Units


def read_dropout(dropout: object) -> float:
    if validate.is_number(dropout) and dropout == 0:
        return 0.0
    try:
        return validate.fraction("dropout", dropout)
    except PermCovError:
        raise PermCovError(
            f"dropout is the share that is lost by the end, from 0 to under 1, not {dropout!r}. "
            "For 15%, write dropout=0.15."
        ) from None


@dataclass(frozen=True)
class Attrition:
    """`end` is the last time of a survival outcome, and `visits` the columns in order of time."""

    share: float
    end: float | None = None
    visits: tuple[int, ...] = ()

    def __call__(self, rng: np.random.Generator, units: Units) -> Units:
        # As a share of the study's length.
        stays = rng.exponential(-1 / np.log1p(-self.share), len(units.values))
        if self.end is not None:
            time, status = units.values.T
            seen = time <= self.end * stays
            values = np.column_stack([np.where(seen, time, self.end * stays), status * seen])
            return replace(units, values=values)
        if self.visits:
            times = np.argsort(self.visits) / (len(self.visits) - 1)
            return replace(units, values=np.where(times <= stays[:, None], units.values, np.nan))
        return units.take(np.flatnonzero(stays >= 1))
