"""The labels of hypotheses: as reports show them, and read back as contrasts."""

import re
from collections.abc import Mapping, Sequence

from ..formula.roles.groups import Levels


def shown_place(name: str, level: str) -> str:
    """A level that starts with a sign of comparison needs no second one: "age <65"."""
    return f"{name}{' ' if level.lstrip().startswith(tuple('<>=≤≥≠')) else '='}{level}"


def shown_label(label: str, factors: Sequence[Levels], words: Mapping[str, str]) -> str:
    """A label for a reader, with the `words` for its subgroups' factors. The index keeps its own."""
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
