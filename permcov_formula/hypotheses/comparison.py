"""How the levels of one factor, or the cells of several, are compared with each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import PermCovError, listing, quoted
from ..formula.roles.groups import MOST_CODES, Groups, Levels, label_of
from ..tables.numbers import parse_numbers
from .control import coded_reference, find_control
from .named import FAMILIES, TREND, equality_rows, level_numbers, named_contrasts, trend_contrast
from .question import OMNIBUS, Layout, as_term, family_name
from .user_contrasts import is_coding, is_treatment, stated_contrasts
from .weights import Compared, Contrast, with_weights_text


@dataclass(frozen=True)
class Comparison:
    """`levels` cross the factors at `factors`. `family` is None for contrasts spelled out."""

    factors: tuple[int, ...]
    levels: Levels
    stated: Any
    family: str | None
    control: int
    control_given: bool

    @property
    def has_control(self) -> bool:
        return has_control(self.family)

    @property
    def description(self) -> str:
        if self.family is None:
            return "as stated"
        if self.family == TREND:
            return "linear trend per unit, each group weighted by its size"
        return OMNIBUS.get(self.family) or FAMILIES[self.family].description

    def controls(self, groups: Groups) -> dict[int, str]:
        """Each factor's level in the control, if there is one."""
        position = self.control
        if is_treatment(self.stated):
            compared = Compared(self.levels, np.ones(len(self.levels), int), ("",), False)
            position = int(stated_contrasts(self.stated, compared)[0].weights.argmin())
        elif not self.has_control:
            return {}
        value: Any = self.levels.values[position]
        cell = zip(self.factors, value if len(self.factors) > 1 else [value], strict=True)
        return {i: groups.factors[i].labels[groups.factors[i].find(level)] for i, level in cell}

    def contrasts(self, compared: Compared, statistic: str) -> list[Contrast]:
        if self.family is None:
            contrasts = stated_contrasts(self.stated, compared)
        elif self.family == "global":
            contrasts = [Contrast.joint("global", equality_rows(compared, statistic))]
        elif self.family == TREND:
            contrasts = [trend_contrast(compared)]
        else:
            contrasts = named_contrasts(self.family, compared, self.control)
        return with_weights_text(contrasts, compared)


def has_control(family: str | None) -> bool:
    return family in FAMILIES and FAMILIES[family].has_control


def read_comparison(
    stated: Any, control: Any, layout: Layout, factors: Sequence[int], levels: Levels
) -> Comparison:
    """Without `stated` contrasts, the control or the factor's coding chooses them."""
    references = [coded_reference(layout.codings[i], layout.groups.factors[i]) for i in factors]
    if stated is None:
        named = control is not None or None not in references
        stated = "dunnett" if named else _coding_or_tukey(layout, factors)
    family = family_name(stated, layout.groups)
    if family == TREND and level_numbers(levels) is None:
        raise _no_numbers(layout, factors, levels)
    if control is not None and not has_control(family):
        raise PermCovError(
            f"control={control!r} has no part in the contrasts of {levels.name}. Remove it, or use "
            "the family 'dunnett', 'williams' or 'umbrellawilliams'."
        )
    position = find_control(control, layout, factors, levels) if has_control(family) else 0
    return Comparison(tuple(factors), levels, stated, family, position, control is not None)


def _coding_or_tukey(layout: Layout, factors: Sequence[int]) -> Any:
    coding = layout.codings[factors[0]]
    if len(factors) > 1 or coding is None:
        return "tukey"
    if not is_coding(coding):
        raise PermCovError(
            f"{coding!r} in C(...) is not a coding such as Treatment('control') or Helmert. "
            "Weights go in contrasts=."
        )
    return coding


def _no_numbers(layout: Layout, factors: Sequence[int], levels: Levels) -> PermCovError:
    fault = (
        f"'trend' is a slope over levels that are numbers, but those of {levels.name} are "
        f"{quoted(levels.labels, 4)}."
    )
    if numbered := [one.name for one in layout.groups.factors if level_numbers(one) is not None]:
        return PermCovError(
            f"{fault} For the slope over {numbered[0]}, give factor={numbered[0]!r}."
        )
    counts = {
        name: column.nunique()
        for name, column in layout.adjusted_for.items()
        if parse_numbers(column).notna().all()
    }
    cures = []
    if doses := [name for name, count in counts.items() if count <= MOST_CODES]:
        cures.append(
            f"The formula only adjusts for {doses[0]}. For the slope over it, write "
            f"C({as_term(doses[0])}) as the first term."
        )
    elif counts:
        cures.append(f"A covariate such as {next(iter(counts))} is only adjusted for.")
    if len(factors) == 1 and levels.codes and None not in levels.codes:
        cures.append(
            f"If the file's codes, {listing(map(label_of, levels.codes), 4)}, are the amounts, "
            f"write C(as.numeric({as_term(levels.name)}))."
        )
    if not doses:
        cures.append(
            "Put each group's amount in a column of numbers, and form the groups from that. Levels "
            "that only have an order can be tested with 'williams'."
        )
    return PermCovError(" ".join([fault, *cures]))
