"""`dropout=`: a share of the units is lost by the end, at random and at a steady rate."""

from dataclasses import dataclass, replace

import numpy as np

from ... import validate
from ...array_types import Ints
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

    def __call__(self, rng: np.random.Generator, units: Units) -> tuple[Units, Ints]:
        """What is seen of the units, and which of them are seen at all."""
        everyone = np.arange(len(units.values))
        # As a share of the study's length.
        stays = rng.exponential(-1 / np.log1p(-self.share), len(everyone))
        if self.end is not None:
            time, status = units.values.T
            seen = time <= self.end * stays
            values = np.column_stack([np.where(seen, time, self.end * stays), status * seen])
            return replace(units, values=values), everyone
        if self.visits:
            seen = np.argsort(self.visits) / (len(self.visits) - 1) <= stays[:, None]
            return replace(units, values=np.where(seen, units.values, np.nan)), everyone
        if units.periods is not None:
            return units, everyone[units.periods / units.periods.max() <= stays[units.strata]]
        # Where nobody would be left, the one who stayed longest makes a data set to refuse.
        return units, everyone[stays >= min(1.0, stays.max())]
