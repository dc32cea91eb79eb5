"""What a column's name suggests that it holds."""

import re

# From the surest name to the least sure: beside a subject, "id" may number the rows.
ID_NAMES = (
    r"usubjid",
    r"(subj|subject|patient|pat|pt|participant|person|animal)(id|no|nr|num|number)",
    r"subj|subject|patient|participant",
    r"id",
)
_NUMBERED = r"(id|no|nr|num|number)?"
SITE = rf"(site|center|centre|clinic|hospital|study|trial){_NUMBERED}"
BLOCK = rf"(block|blk|rep|replicate|replication|row|col|column|batch|plate)(pos)?{_NUMBERED}"
VISIT_OR_PARAMETER = r".*(param|visit|week|month|day|time|period|dtype).*"


def is_called(name: str, *patterns: str) -> bool:
    """Whatever the letter case and the signs between the words."""
    letters = re.sub(r"[\W_]", "", name.casefold())
    return any(re.fullmatch(pattern, letters) for pattern in patterns)
