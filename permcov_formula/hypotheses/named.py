"""The named families of contrasts, in the order that R's multcomp gives them, and the trend."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ..array_types import Floats, Ints
from ..diagnostics import notice
from ..formula.roles.groups import Levels
from ..tables.numbers import parse_numbers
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
TREND = "trend"
_MOST_IN_LABEL = 3


def named_contrasts(name: str, compared: Compared, control: int = 0) -> list[Contrast]:
    family, count = FAMILIES[name], len(compared.levels)
    order = [control, *(level for level in range(count) if level != control)]
    sizes = compared.sizes if family.weighted else np.ones(count)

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
            _average(later, sizes) - _average(earlier, sizes),
            label_tells_weights=told_by_label(later) and told_by_label(earlier),
        )
        for later, earlier in family.sides(order)
    ]


def _average(side: Sequence[int], sizes: Floats | Ints) -> Floats:
    weights = np.zeros(len(sizes))
    weights[side] = 1.0 if len(side) == 1 else sizes[side] / sizes[side].sum()
    return weights


def read_named(label: str, compared: Compared) -> Contrast | None:
    """The contrast of a named family that has this label."""
    everyone = range(len(compared.levels))
    names = {compared.name(level): level for level in everyone}
    for sign in re.finditer(f"(?= {'/' if compared.ratio else '-'} )", label):
        texts = label[: sign.start()], label[sign.start() + 3 :]
        later, earlier = (_side(text, names) for text in texts)
        sizes = compared.sizes
        if later and len(later) == 1 and not earlier:
            if re.fullmatch(r"(geo)?mean", texts[1]):
                earlier, sizes = list(everyone), np.ones_like(sizes)
                notice("unweighted-mean", compared=compared)
            elif re.fullmatch(r"(geo)?mean\(others\)", texts[1]):
                earlier = [level for level in everyone if level not in later]
        if later and earlier and later != earlier:
            # The control may stand among the levels that "..." runs over.
            if "..." in texts[0]:
                later = [level for level in later if level not in earlier]
            weights = _average(later, sizes) - _average(earlier, sizes)
            told = len(later) == len(earlier) == 1
            return Contrast.single(label, weights, label_tells_weights=told)
    return None


def _side(text: str, names: dict[str, int]) -> list[int] | None:
    """The levels of "a", "mean(a, b)" or "mean(a, ..., d)". A level's name may hold commas."""
    if text in names:
        return [names[text]]
    if not (mean := re.fullmatch(r"(?:geo)?mean\((.*)\)", text)):
        return None
    first, dots, last = mean[1].partition(", ..., ")
    if dots:
        known = first in names and last in names
        return list(range(names[first], names[last] + 1)) if known else None
    side, rest = [], mean[1] + ","
    while rest:
        name = max((one for one in names if rest.startswith(one + ",")), key=len, default=None)
        if name is None or names[name] in side:
            return None
        side.append(names[name])
        rest = rest[len(name) + 1 :].lstrip()
    return side


def level_numbers(levels: Levels) -> Floats | None:
    """The numbers that the labels show, if all do. A file's codes may be mere ranks."""
    numbers: Floats = parse_numbers(pd.Series(levels.labels, dtype=object)).to_numpy()
    is_flag = any(label.casefold() in ("true", "false") for label in levels.labels)
    return numbers if np.isfinite(numbers).all() and np.ptp(numbers) and not is_flag else None


def trend_contrast(compared: Compared) -> Contrast:
    """The least-squares slope: level i has the weight n_i (x_i - m) / sum_j n_j (x_j - m)^2, where
    m is the mean of x over all units, and n_i the level's size or total weight."""
    sizes = compared.sizes if compared.totals is None else compared.totals
    numbers = level_numbers(compared.levels)
    assert numbers is not None
    # The shift comes first, since levels such as years share their leading digits.
    centred = numbers - numbers.min()
    centred -= np.average(centred, weights=sizes)
    weights = sizes * centred / (sizes @ centred**2)
    label = f"{'ratio' if compared.ratio else 'slope'} per {compared.levels.name}"
    return Contrast.single(label, weights, label_tells_weights=False)


def equality_rows(compared: Compared, statistic: str) -> list[Contrast]:
    """Rows that say that all levels are equal.

    The Wald statistic is the same for any such rows, and independent ones allow case 1. The
    ANOVA type needs the centring matrix to treat all levels alike.
    """
    symmetric = statistic == "anova" and len(compared.levels) > 2
    return named_contrasts("grandmean" if symmetric else "dunnett", compared)
