"""What ties the rows together besides their groups: covariates, strata and subjects."""

from dataclasses import dataclass

from ..array_types import Floats, Ints


@dataclass(frozen=True)
class Covariates:
    """The (rows, p) columns that are adjusted for, without an intercept or those of the strata.

    `slopes` is (p, groups): two groups share a column's slope where they have the same number.
    `terms` describes each term for the report, as in "site (a factor with 3 levels)".
    """

    values: Floats
    slopes: Ints
    terms: tuple[str, ...]


@dataclass(frozen=True)
class Strata:
    """Each row's stratum, numbered from 0."""

    name: str
    codes: Ints


@dataclass(frozen=True)
class Subjects:
    """Each row's subject, numbered from 0; `within` holds the factors that vary within subjects.

    Those factors form `visits` combinations. The cells are ordered by group and then by visit, so
    cell c is visit c % `visits` of group c // `visits`.
    """

    name: str
    codes: Ints
    within: tuple[int, ...]
    visits: int
