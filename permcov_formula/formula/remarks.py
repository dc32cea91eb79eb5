"""What the reader of the results must be told about the data."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Notes:
    """`cautions` are warned of, and `remarks` only stand in the summary."""

    cautions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
