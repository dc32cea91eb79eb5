"""What the user asks to test, and the groups that it is asked of."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..array_types import Floats
from ..errors import PermCovError, unknown
from ..formula.observations import AsRead, Observations
from ..formula.roles.groups import Groups
from .named import FAMILIES, TREND

_ALIASES = {"center": "grandmean", "centre": "grandmean", "pairwise": "tukey"}
OMNIBUS = {"global": "all equal (global)", "factorial": "the terms of the factorial design"}
FAMILY_NAMES = (*FAMILIES, TREND, *OMNIBUS)


@dataclass(frozen=True)
class Question:
    """The arguments that say what is tested, as the user gave them."""

    contrasts: Any = None
    control: Any = None
    factor: Any = None
    by: Any = None
    ratio: bool = False
    statistic: str = "wald"
    null: Any = None
    alternative: str = "two-sided"
    interaction: Any = None
    equivalence: Any = None

    def __post_init__(self) -> None:
        statistic = validate.choice("statistic", self.statistic, ("wald", "anova", "each"))
        object.__setattr__(self, "statistic", statistic)
        object.__setattr__(self, "ratio", validate.flag("ratio", self.ratio))


@dataclass(frozen=True)
class Layout:
    """The groups, with the formula's terms and each factor's coding from C(...)."""

    groups: Groups
    terms: Sequence[tuple[int, ...]] = ((0,),)
    codings: Sequence[Any] = (None,)
    # Whether the design can test these rows of weights over the cells.
    testable: Callable[[Floats], bool] = lambda weights: True
    # Whether each of a group's values lies between 0 and 1, whatever the population.
    probabilities: Sequence[bool] = ()
    # The formula's columns that form no groups, in its order, each with the values that it holds.
    adjusted_for: Mapping[str, pd.Series] = field(default_factory=dict)
    # The factors that vary within subjects.
    within: Sequence[int] = ()
    # The sum of the rows' weights in each group, if they have any.
    totals: Floats | None = None
    # What reports call a column.
    words: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def of(observations: Observations, read: AsRead) -> "Layout":
        grouping = {factor.name for factor in observations.groups.factors}
        others = {
            one.column: read.table.columns[one.column][read.rows]
            for one in read.formula.factors
            if one.column is not None and one.name not in grouping
        }
        codes, weights = observations.codes, observations.weights
        return Layout(
            observations.groups,
            read.terms,
            read.codings,
            adjusted_for=others,
            within=observations.subjects.within if observations.subjects else (),
            totals=None if weights is None else np.bincount(codes, weights.values).astype(float),
            words=observations.labels,
        )


def find_factors(groups: Groups, argument: str, given: Iterable[object]) -> list[int]:
    """The positions of the factors that an argument names, with or without C(...)."""
    names = [factor.name for factor in groups.factors]
    found = []
    for one in given:
        name = str(one)
        if name not in names:
            name = re.sub(r"^C\((.*)\)$", r"\1", name).strip("`")
        alike = [known for known in names if known.casefold() == name.casefold()]
        if name not in names and len(alike) == 1:
            name = alike[0]
        if name not in names:
            raise unknown(f"factor in {argument}=", one, names)
        if names.index(name) in found:
            raise PermCovError(f"{argument}= names the same factor twice: {name}.")
        found.append(names.index(name))
    return found


def as_term(name: str) -> str:
    """A factor's name as a formula takes it: a call as it is, other odd names in backticks."""
    return name if re.fullmatch(r"[^\W\d][\w.]*(\(.*\))?", name) else f"`{name}`"


def family_name(stated: Any, groups: Groups) -> str | None:
    """The named family that `stated` means, or None for contrasts that are spelled out."""
    if not isinstance(stated, str):
        return None
    name = stated.strip().casefold().replace("_", "-")
    if _ALIASES.get(name, name) in FAMILY_NAMES:
        return _ALIASES.get(name, name)
    words = set(re.findall(r"\w+", stated))
    known = {word for f in groups.factors for word in re.findall(r"\w+", " ".join(f.labels))}
    if re.fullmatch(r"[\w-]*", name) and not ("-" in stated and words & known):
        raise unknown("family of contrasts", stated, FAMILY_NAMES)
    return None
