"""The distributions that simulated groups are drawn from."""

from .assumed import Censored, Multivariate, Univariate, as_population
from .base import Population, Units, digest, rounded
from .distributions import integral
from .generated import Generated
from .observed import Tabled

__all__ = [
    "Censored",
    "Generated",
    "Multivariate",
    "Population",
    "Tabled",
    "Units",
    "Univariate",
    "as_population",
    "digest",
    "integral",
    "rounded",
]
