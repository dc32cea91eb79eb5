"""What `contrasts=`, `control=`, `factor=`, `by=` and the formula together ask for."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError, quoted, unknown
from ..formula.groups import Groups, Levels
from .factorial import margin_contrasts, term_contrasts
from .named import FAMILIES, equality_rows, named_contrasts
from .user_contrasts import is_coding, stated_contrasts
from .weights import Compared, Contrast

_ALIASES = {"center": "grandmean", "centre": "grandmean", "pairwise": "tukey"}
_JOINT = {"global": "all equal (global)", "factorial": "the terms of the factorial design"}
FAMILY_NAMES = (*FAMILIES, *_JOINT)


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
        statistic = checks.choice("statistic", self.statistic, ("wald", "anova", "each"))
        object.__setattr__(self, "statistic", statistic)
        object.__setattr__(self, "ratio", checks.flag("ratio", self.ratio))


@dataclass(frozen=True)
class Layout:
    """The groups, with the formula's terms and each factor's coding from C(...)."""

    groups: Groups
    terms: Sequence[tuple[int, ...]] = ((0,),)
    codings: Sequence[Any] = (None,)
    # Whether the design can test these rows of weights over the cells.
    testable: Callable[[Floats], bool] = lambda weights: True


@dataclass(frozen=True)
class Built:
    """`compared` holds the factors that are not averaged over."""

    contrasts: list[Contrast]
    compared: tuple[int, ...]
    description: str
    remarks: list[str]


def build_contrasts(question: Question, layout: Layout, values: int) -> Built:
    groups = layout.groups
    chosen, by = _margins(question, groups)
    factors = chosen or list(range(len(groups.factors)))
    references = [_reference(layout.codings[i], groups.factors[i]) for i in factors]
    stated = question.contrasts
    if stated is None:
        stated = _default(question, layout, chosen, references)
    name = _family_name(stated, groups)
    has_control = name in FAMILIES and FAMILIES[name].has_control
    if question.control is not None and not has_control:
        raise PermCovError(
            f"control={question.control!r} has no part in these contrasts. Remove it, or use "
            "contrasts='dunnett', 'williams' or 'umbrellawilliams'."
        )
    if name == "factorial" and chosen:
        raise PermCovError("contrasts='factorial' tests every term. With factor=, use 'global'.")

    def build(compared: Compared) -> list[Contrast]:
        if name is None:
            return stated_contrasts(stated, compared)
        if name == "global":
            return [Contrast.joint("global", equality_rows(compared, question.statistic))]
        if not has_control:
            return named_contrasts(name, compared)
        levels = [groups.factors[i] for i in factors]
        return named_contrasts(name, compared, _control(question, compared, levels, references))

    cells = Compared(groups.levels, groups.sizes, values, question.ratio)
    if name == "factorial":
        contrasts = term_contrasts(groups, cells, layout.terms, question.statistic)
    else:
        contrasts = margin_contrasts(groups, cells, chosen, by, build) if chosen else build(cells)

    used = [i for i, r in zip(factors, references, strict=True) if has_control and r is not None]
    remarks = [
        f"The coding of {factor.name} in the formula has no part in these contrasts."
        for i, (factor, coding) in enumerate(zip(groups.factors, layout.codings, strict=True))
        if coding is not None and coding is not stated and i not in used
    ]
    return Built(
        contrasts, tuple(sorted([*factors, *by])), _describe(name, groups, chosen, by), remarks
    )


def _margins(question: Question, groups: Groups) -> tuple[list[int], list[int]]:
    names = [factor.name for factor in groups.factors]

    def positions(role: str, given: Any) -> list[int]:
        if given is None:
            return []
        found = []
        for one in given if isinstance(given, list | tuple) else [given]:
            name = (
                str(one)
                if str(one) in names
                else re.sub(r"^C\((.*)\)$", r"\1", str(one)).strip("`")
            )
            if name not in names:
                raise unknown(f"factor in {role}=", one, names)
            found.append(names.index(name))
        return found

    chosen, by = positions("factor", question.factor), positions("by", question.by)
    if len({*chosen, *by}) < len(chosen) + len(by):
        raise PermCovError("factor= and by= name the same factor twice.")
    if by and not chosen:
        chosen = [i for i in range(len(names)) if i not in by]
        if len(chosen) != 1:
            raise PermCovError(f"by= needs factor=, another of the formula's {quoted(names)}.")
    return chosen, by


def _reference(coding: Any, factor: Levels) -> int | None:
    """The control that Treatment(...) names."""
    import patsy

    if coding is patsy.Treatment:
        return 0
    if not isinstance(coding, patsy.Treatment):
        return None
    return 0 if coding.reference is None else factor.find(coding.reference, "control")


def _default(
    question: Question, layout: Layout, chosen: list[int], references: list[int | None]
) -> Any:
    if question.control is not None:
        return "dunnett"
    if len(layout.terms) > 1 and not chosen:
        return "factorial"
    if None not in references:
        return "dunnett"
    coding = layout.codings[chosen[0] if chosen else 0]
    if len(references) > 1 or coding is None:
        return "tukey"
    if not is_coding(coding):
        raise PermCovError(
            f"{coding!r} in C(...) is not a coding such as Treatment('control') or Helmert. "
            "Weights go in contrasts=."
        )
    return coding


def _family_name(stated: Any, groups: Groups) -> str | None:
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


def _control(
    question: Question, compared: Compared, factors: list[Levels], references: list[int | None]
) -> int:
    cell = tuple(f.values[r or 0] for f, r in zip(factors, references, strict=True))
    coded = cell if len(cell) > 1 else cell[0]
    if question.control is None:
        named = any(reference is not None for reference in references)
        return compared.levels.find(coded, "control") if named else 0
    if len(factors) > 1 and compared.levels.position(question.control) is None:
        for factor in factors:
            if factor.position(question.control) is not None:
                raise PermCovError(
                    f"control={question.control!r} is a level of {factor.name}, not a cell. Add "
                    f"factor={factor.name!r}, or name a cell such as {compared.levels.labels[0]!r}."
                )
    control = compared.levels.find(question.control, "control")
    value: Any = compared.levels.values[control]
    for factor, reference, level in zip(
        factors, references, value if len(cell) > 1 else [value], strict=True
    ):
        if reference is not None and factor.values[reference] != level:
            raise PermCovError(
                f"control={question.control!r} conflicts with "
                f"Treatment({factor.values[reference]!r}) in the formula. Keep one of them."
            )
    return control


def _describe(name: str | None, groups: Groups, chosen: list[int], by: list[int]) -> str:
    description = "as stated" if name is None else _JOINT.get(name) or FAMILIES[name].description
    if not chosen or len(groups.factors) == 1:
        return description
    rest = [i for i in range(len(groups.factors)) if i not in (*chosen, *by)]
    for phrase, factors in (("of", chosen), ("within each", by), ("averaged equally over", rest)):
        if factors:
            description += f", {phrase} {':'.join(groups.factors[i].name for i in factors)}"
    return description
