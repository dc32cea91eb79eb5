"""Values that were probably meant to be the same."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

from ...errors import quoted


def near_duplicates(name: str, labels: Sequence[str]) -> list[str]:
    alike = defaultdict(list)
    for label in labels:
        alike[" ".join(unicodedata.normalize("NFKC", label).casefold().split())].append(label)
    return [
        f"The values {quoted(similar)} of {name} differ only in letter case or spaces, and are "
        "taken as different. Recode them if they mean the same."
        for similar in alike.values()
        if len(similar) > 1
    ]


def resemblances(rare: Sequence[str], common: Sequence[str]) -> list[str]:
    """A rare value that resembles a common one is probably a slip in typing."""
    found = []
    for label in rare:
        # "dose 10" is no misspelling of "dose 100".
        digits = re.findall(r"\d+", label)
        rivals = {_letters(one): one for one in common if re.findall(r"\d+", one) == digits}
        for match in difflib.get_close_matches(_letters(label), rivals, n=1, cutoff=0.75):
            found.append(f"{label!r} resembles {rivals[match]!r}; recode it if it is the same.")
    return found


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())
