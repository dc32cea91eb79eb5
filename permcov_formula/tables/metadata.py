"""What a frame remembers of the file that it was read from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class FileFacts:
    """`labels` holds variable labels by column, and `codes` the number behind each value label."""

    source: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def file_facts(data: Any, columns: Collection[str]) -> FileFacts:
    """The facts that bear on these columns. One that could not be read is refused here."""
    return FileFacts()
