"""Covariance-corrected multiple permutation tests (Munko and Sattler, 2026), from a formula."""

from .errors import PermCovError, PermCovWarning
from .estimands.custom import Estimand
from .estimands.quantile import Quantile
from .model import PermCov, permcov
from .multiplicity.combined import CombinedResults, combine
from .results import PermCovResults
from .tables.reading import read_table
from .version import VERSION

__version__ = VERSION

__all__ = [
    "CombinedResults",
    "Estimand",
    "PermCov",
    "PermCovError",
    "PermCovResults",
    "PermCovWarning",
    "Quantile",
    "combine",
    "permcov",
    "read_table",
]
