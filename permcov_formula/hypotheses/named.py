"""The named families of contrasts, in the order that R's multcomp gives them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..array_types import Floats
from .weights import Compared, Contrast

_Sides = list[tuple[Sequence[int], Sequence[int]]]


@dataclass(frozen=True)
class NamedFamily:
    """`sides` takes the levels in order, the control first, and gives what is set against what."""

    description: str
    sides: Callable[[list[int]], _Sides]
    has_control: bool = False
    weighted: bool = True
    # Whether another order of the levels, with the same control, gives other hypotheses.
    ordered: bool = False


def _williams(levels: list[int]) -> _Sides:
    return [(levels[start:], levels[:1]) for start in range(len(levels) - 1, 0, -1)]


def _from_second(levels: list[int]) -> range:
    return range(1, len(levels))


FAMILIES = {
    "dunnett": NamedFamily(
        "each against the control (Dunnett)",
        lambda levels: [([level], levels[:1]) for level in levels[1:]],
        has_control=True,
    ),
    "tukey": NamedFamily(
        "all pairs (Tukey)", lambda levels: [([b], [a]) for a, b in combinations(levels, 2)]
    ),
    "grandmean": NamedFamily(
        "each against the unweighted mean of all",
        lambda levels: [([level], levels) for level in levels],
        weighted=False,
    ),
    "grandmean-weighted": NamedFamily(
        "each against the size-weighted mean of all",
        lambda levels: [([level], levels) for level in levels],
    ),
    "sequen": NamedFamily(
        "each against the one before",
        lambda levels: [([levels[i]], [levels[i - 1]]) for i in _from_second(levels)],
        ordered=True,
    ),
    "ave": NamedFamily(
        "each against the size-weighted mean of the others",
        lambda levels: [([level], [o for o in levels if o != level]) for level in levels],
    ),
    "changepoint": NamedFamily(
        "change points, with size-weighted means",
        lambda levels: [(levels[i:], levels[:i]) for i in _from_second(levels)],
        ordered=True,
    ),
    "williams": NamedFamily(
        "Williams trend, with size-weighted means", _williams, has_control=True, ordered=True
    ),
    "marcus": NamedFamily(
        "Marcus trend, with size-weighted means",
        lambda levels: [
            (levels[i:], levels[:j]) for i in _from_second(levels) for j in range(1, i + 1)
        ],
        ordered=True,
    ),
    "mcdermott": NamedFamily(
        "each against the size-weighted mean of those before (McDermott)",
        lambda levels: [([levels[i]], levels[:i]) for i in _from_second(levels)],
        ordered=True,
    ),
    "umbrellawilliams": NamedFamily(
        "umbrella-protected Williams trend, with size-weighted means",
        lambda levels: [
            sides for top in range(len(levels), 1, -1) for sides in _williams(levels[:top])
        ],
        has_control=True,
        ordered=True,
    ),
}
_MOST_IN_LABEL = 3


def named_contrasts(name: str, compared: Compared, control: int = 0) -> list[Contrast]:
    family, count = FAMILIES[name], len(compared.levels)
    order = [control, *(level for level in range(count) if level != control)]
    sizes = compared.sizes if family.weighted else np.ones(count)

    def average(side: Sequence[int]) -> Floats:
        weights = np.zeros(count)
        if len(side) == 1:
            weights[side[0]] = 1.0
        else:
            weights[side] = sizes[side] / sizes[side].sum()
        return weights

    def label(side: Sequence[int]) -> str:
        mean = "geomean" if compared.ratio else "mean"
        if len(side) == 1:
            return compared.name(side[0])
        if len(side) == count:
            return mean
        if name == "ave":
            return f"{mean}(others)"
        if len(side) > _MOST_IN_LABEL:
            return f"{mean}({compared.name(side[0])}, ..., {compared.name(side[-1])})"
        return f"{mean}({', '.join(map(compared.name, side))})"

    def told_by_label(side: Sequence[int]) -> bool:
        if len(side) == 1:
            return True
        shortened = _MOST_IN_LABEL < len(side) < count and name != "ave"
        return not shortened and bool(np.ptp(sizes[side]) == 0)

    return [
        Contrast.single(
            compared.against(label(later), label(earlier)),
            average(later) - average(earlier),
            label_tells_weights=told_by_label(later) and told_by_label(earlier),
        )
        for later, earlier in family.sides(order)
    ]


def equality_rows(compared: Compared, statistic: str) -> list[Contrast]:
    """Rows that say that all levels are equal.

    The Wald statistic is the same for any such rows, and independent ones allow case 1. The
    ANOVA type needs the centring matrix to treat all levels alike.
    """
    symmetric = statistic == "anova" and len(compared.levels) > 2
    return named_contrasts("grandmean" if symmetric else "dunnett", compared)
