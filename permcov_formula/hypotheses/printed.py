"""The labels of hypotheses: as reports show them, and read back as contrasts."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..errors import PermCovError, suggestion
from ..formula.roles.groups import Levels
from .factorial import margin_contrasts, margin_levels, term_contrasts
from .interaction import factor_margins, product_of
from .named import TREND, equality_rows, level_numbers, trend_contrast
from .question import FAMILY_NAMES, Layout, Question
from .user_contrasts import stated_contrasts, told_apart
from .weights import Compared, Contrast, with_weights_text

_NULL = re.compile(r"(.*\S)\s+==?\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.DOTALL)
_MOST_CROSSED = 3


def shown_place(name: str, level: str) -> str:
    """A level that starts with a sign of comparison needs no second one: "age <65"."""
    return f"{name}{' ' if level.lstrip().startswith(tuple('<>=≤≥≠')) else '='}{level}"


def shown_label(label: str, factors: Sequence[Levels], words: Mapping[str, str]) -> str:
    """A label for a reader, with the `words` for its subgroups' factors. An index keeps its own."""
    head, bar, places = label.partition(" | ")
    shown = {
        f"{factor.name}={level}": shown_place(words.get(factor.name, factor.name), level)
        for factor in factors
        if f"{factor.name}=" in places
        for level in factor.labels
    }
    if not shown:
        return label
    known = "|".join(map(re.escape, sorted(shown, key=len, reverse=True)))
    return head + bar + re.sub(rf"(?:^|(?<=, )|(?<=\| ))(?:{known})", lambda m: shown[m[0]], places)


def may_be_labels(question: Question) -> bool:
    """Text, a list of texts, or a dict of either, that is more than a family's name."""
    stated = question.contrasts
    if question.control is not None or question.interaction is not None:
        return False
    if isinstance(stated, str):
        return stated.strip().casefold() not in FAMILY_NAMES
    entries = list(stated.values()) if isinstance(stated, Mapping) else [stated]
    return bool(entries) and all(map(_texts, entries))


def _texts(stated: Any) -> list[str]:
    if isinstance(stated, str):
        return [stated]
    if not isinstance(stated, list | tuple | pd.Index | np.ndarray):
        return []
    return list(stated) if all(isinstance(one, str) for one in stated) else []


@dataclass(frozen=True)
class _Head:
    """A label without its subgroup and outcome: the contrast of the levels that cross `factors`."""

    factors: tuple[int, ...]
    build: Callable[[Compared], list[Contrast]]
    kinds: tuple[str, ...]


class LabelReader:
    """Reads "head | factor=level, ... [outcome] = null", of which only the head is needed.

    `chosen` and `within` are factor= and by=, and `fault` is raised for text that is no label.
    `factors`, `by` and `averaged` collect what the labels read so far do with each factor.
    """

    def __init__(
        self,
        layout: Layout,
        cells: Compared,
        chosen: Sequence[int],
        within: Sequence[int],
        statistic: str,
        fault: PermCovError,
    ) -> None:
        self._layout, self._groups, self._cells = layout, layout.groups, cells
        self._chosen, self._within = tuple(chosen), within
        self._statistic, self._fault = statistic, fault
        self._kinds: set[tuple[str, ...]] = set()
        self.factors: set[int] = set()
        self.by: set[int] = set()
        self.averaged: set[int] = set()

    @property
    def kinds(self) -> tuple[str, ...]:
        return next(iter(self._kinds)) if len(self._kinds) == 1 else ("stated",)

    def contrasts(self, stated: Any) -> list[Contrast]:
        if not isinstance(stated, Mapping):
            return told_apart([one for text in _texts(stated) for one in self._read(text)])
        self._kinds.add(("stated",))
        joint = [
            Contrast.joint(str(name), self._of_one_width(_texts(texts)))
            for name, texts in stated.items()
        ]
        return with_weights_text(joint, self._cells)

    def _of_one_width(self, texts: list[str]) -> list[Contrast]:
        parts = [one for text in texts for one in self._read(text)]
        if len({part.weights.shape[1] for part in parts}) == 1:
            return parts
        return [part.for_each_value(len(self._cells.levels), self._cells.values) for part in parts]

    def _read(self, text: str) -> list[Contrast]:
        text, null = text.strip(), np.nan
        if (written := _NULL.fullmatch(text)) and not self._ends_in_place(text):
            text, null = written[1], float(written[2])
        values = self._cells.values
        value = next((one for one in values if text.endswith(f" [{one}]")), None)
        if value is not None:
            text = text.removesuffix(f" [{value}]")
        contrasts = self._of_term(text) or self._of_levels(text)
        if value is not None and len(values) > 1:
            alone = np.eye(len(values))[values.index(value)]
            contrasts = [
                replace(
                    one,
                    label=f"{one.label} [{value}]",
                    rows=tuple(f"{row} [{value}]" for row in one.rows),
                    weights=np.kron(one.weights, alone),
                )
                for one in contrasts
            ]
        if np.isnan(null):
            return contrasts
        return [replace(one, null=np.full(len(one.rows), null)) for one in contrasts]

    def _ends_in_place(self, text: str) -> bool:
        """In "b - a | week = 12", the 12 is no null value."""
        return "|" in text and self._places(text.rpartition("|")[2].strip()) is not None

    def _of_term(self, text: str) -> list[Contrast]:
        """A term of the factorial design, or one of its rows."""
        names = tuple(factor.name for factor in self._groups.factors)
        if (
            self._chosen
            or self._within
            or not (text in names or text.startswith(tuple(f"{n}:" for n in names)))
        ):
            return []
        for statistic in dict.fromkeys([self._statistic, "wald", "anova"]):
            for term in term_contrasts(self._groups, self._cells, self._layout.terms, statistic):
                whole = term.contrast
                if text == whole.label or text in whole.rows:
                    self._note(
                        range(len(names)), (), ("factorial" if text == whole.label else "stated",)
                    )
                    return [whole if text == whole.label else whole.row(text)]
        return []

    def _of_levels(self, text: str) -> list[Contrast]:
        head, places = text, {}
        for bar in re.finditer(r"\s*\|\s*", text):
            if found := self._places(text[bar.end() :]):
                head, places = text[: bar.start()], found
                break
        by = list(dict.fromkeys([*places, *self._within]))
        free = [i for i in range(len(self._groups.factors)) if i not in by]
        heads = list(self._heads(head, free))
        if not heads:
            raise self._why_not(text, head, free)
        if len(heads) > 1:
            names = [[self._groups.factors[i].name for i in one.factors] for one in heads]
            first = names[0] if len(names[0]) > 1 else names[0][0]
            raise PermCovError(
                f"{head!r} may compare the levels of {' or of '.join(map(':'.join, names[:3]))}. "
                f"Say which, as in factor={first!r}."
            )
        (one,) = heads
        self._note(one.factors, by, one.kinds)
        return margin_contrasts(self._groups, self._cells, one.factors, by, one.build, places)

    def _note(self, factors: Sequence[int], by: Sequence[int], kinds: tuple[str, ...]) -> None:
        self.factors.update(factors)
        self.by.update(by)
        self.averaged.update(set(range(len(self._groups.factors))) - {*factors, *by})
        self._kinds.add(kinds)

    def _places(self, text: str) -> dict[int, int] | None:
        """Each factor's level in "sex=F, age <65". Names and levels may hold commas."""
        for i, factor in enumerate(self._groups.factors):
            for name in {factor.name, self._layout.words.get(factor.name, factor.name)}:
                if not text.startswith(name):
                    continue
                for j, level in enumerate(factor.labels):
                    pattern = rf"(?:\s*=\s*|\s+){re.escape(level.strip())}\s*(?:,\s*(.+))?"
                    if found := re.fullmatch(pattern, text[len(name) :], re.DOTALL):
                        rest = self._places(found[1]) if found[1] else {}
                        if rest is not None and i not in rest:
                            return {i: j} | rest
        return None

    def _heads(self, text: str, free: list[int]) -> Iterator[_Head]:
        """Every way to read the text as a contrast of some of the `free` factors."""
        for factors in self._candidates(free, text.count(":") + 1):
            if len(factors) > 1 and text == "global" and not self._chosen:
                continue
            if kind := self._kind(text, factors):
                yield _Head(factors, partial(self._single, text), (kind,))
        if not (text.startswith("(") and text.endswith(")")):
            return
        for parts in _splits(text[1:-1], len(free)):
            fitting = [[i for i in free if self._kind(part, (i,))] for part in parts]
            for factors in itertools.product(*fitting):
                ordered = self._chosen in ((), factors)
                if len(set(factors)) == len(parts) > 1 and ordered:
                    kinds = [self._kind(part, (i,)) for part, i in zip(parts, factors, strict=True)]
                    yield _Head(factors, partial(self._product, parts, factors), tuple(kinds))

    def _candidates(self, free: list[int], most: int) -> list[tuple[int, ...]]:
        if self._chosen:
            return [self._chosen] if set(self._chosen) <= set(free) else []
        sizes = range(1, min(most, _MOST_CROSSED) + 1)
        found = [one for size in sizes for one in itertools.permutations(free, size)]
        return list(dict.fromkeys([*found, tuple(free)])) if free else []

    def _compared(self, factors: Sequence[int]) -> Compared:
        levels = margin_levels(self._groups, factors)
        return replace(self._cells, levels=levels, sizes=np.ones(len(levels), int), totals=None)

    def _kind(self, text: str, factors: Sequence[int]) -> str:
        """Empty if the text is no contrast of these factors."""
        with suppress(PermCovError):
            compared = self._compared(factors)
            self._single(text, compared)
            return (
                TREND if _is_slope(text, compared) else "global" if text == "global" else "stated"
            )
        return ""

    def _single(self, text: str, compared: Compared) -> list[Contrast]:
        if _is_slope(text, compared):
            contrasts = [trend_contrast(compared)]
        elif text == "global":
            contrasts = [Contrast.joint(text, equality_rows(compared, self._statistic))]
        else:
            prefix = "global: " if text.startswith("global: ") else ""
            (one,) = stated_contrasts(text.removeprefix(prefix), compared)
            contrasts = [replace(one, label=prefix + one.label, rows=(prefix + one.label,))]
        return with_weights_text(contrasts, compared)

    def _product(
        self, parts: Sequence[str], factors: Sequence[int], crossed: Compared
    ) -> list[Contrast]:
        margins = factor_margins(crossed, [self._groups.factors[i] for i in factors])
        found = [self._single(part, one)[0] for part, one in zip(parts, margins, strict=True)]
        return [product_of(found)]

    def _why_not(self, text: str, head: str, free: list[int]) -> PermCovError:
        if head != text and (factors := self._chosen or free):
            try:
                self._single(head, self._compared(factors))
            except PermCovError as error:
                return error
        elif "|" in text:
            place = text.rpartition("|")[2].strip()
            for name in self._layout.adjusted_for:
                if re.match(rf"{re.escape(name)}\b", place):
                    return PermCovError(
                        f"{text!r} is taken within a level of {name}, but the formula only adjusts "
                        f"for {name}. Add by={name!r}."
                    )
            known = [f"{f.name}={level}" for f in self._groups.factors for level in f.labels]
            return PermCovError(f"{place!r} in {text!r} is no subgroup. {suggestion(place, known)}")
        return self._fault


def _is_slope(text: str, compared: Compared) -> bool:
    is_trend = text.partition(" per ")[2] == compared.levels.name
    return (
        is_trend
        and level_numbers(compared.levels) is not None
        and text == trend_contrast(compared).label
    )


def _splits(text: str, most: int) -> Iterator[list[str]]:
    """Every way to cut "a) x (b" into up to `most` parts."""
    yield [text]
    for sign in re.finditer(r"\) x \(", text) if most > 1 else ():
        yield from ([text[: sign.start()], *rest] for rest in _splits(text[sign.end() :], most - 1))
