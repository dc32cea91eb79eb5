"""What ties the rows together besides their groups: covariates, strata and subjects."""

from dataclasses import dataclass

from ...array_types import Floats, Ints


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
    """Each row's stratum, numbered from 0. `blocks` hold each group at most once."""

    name: str
    codes: Ints
    blocks: bool = False


@dataclass(frozen=True)
class Subjects:
    """Each row's subject, numbered from 0; `within` holds the factors that vary within subjects.

    Those factors form `visits` combinations. The cells are ordered by group and then by visit, so
    cell c is visit c % `visits` of group c // `visits`. `error_terms` holds the factors of each
    level between the subject and its rows: Error(block/variety) has one, with variety alone.
    """

    name: str
    codes: Ints
    within: tuple[int, ...]
    visits: int
    error_terms: tuple[tuple[int, ...], ...] = ()


@dataclass(frozen=True)
class Crossover:
    """Each row's subject and period, numbered from 0. The groups are the treatments.

    Both are adjusted for, and neither is among the covariates.
    """

    name: str
    codes: Ints
    period: str
    periods: Ints


@dataclass(frozen=True)
class Clusters:
    """The (rows, outcomes) `values` as they were given, and the row that each was averaged into."""

    name: str
    count: int
    values: Floats
    averaged_into: Ints


@dataclass(frozen=True)
class Weights:
    """Each row's positive weight. With `exposure`, that is its time, and its outcome a rate."""

    name: str
    values: Floats
    exposure: bool = False
