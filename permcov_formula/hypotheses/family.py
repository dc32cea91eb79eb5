"""A family of hypotheses as arrays."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats, Ints


@dataclass(frozen=True)
class Family:
    """L hypotheses `matrix` mu = `null`; hypothesis l takes the next `row_counts[l]` rows.

    With `margins`, of shape (2, rows), each row is a hypothesis: that it lies outside of them.
    """

    matrix: Floats
    null: Floats
    row_counts: Ints
    statistic: str = "wald"
    alternative: str = "two-sided"
    margins: Floats | None = None

    @property
    def at_margin(self) -> bool:
        """Whether some contrast is tested against another value than 0."""
        return self.margins is not None or bool(self.null.any())

    @property
    def starts(self) -> Ints:
        return np.cumsum(self.row_counts) - self.row_counts

    @property
    def owners(self) -> Ints:
        """The hypothesis of each row."""
        return np.repeat(np.arange(len(self.row_counts)), self.row_counts)
