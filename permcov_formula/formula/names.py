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
ANIMAL = rf"(mouse|rat|dog|cow|pig|chick|plant|donor|worker|child|pupil|student){_NUMBERED}"
_GROUP = r"arm|armcd|actarm|trt01[pa]n?|group|grp|genotype|strain"
# Groups that no subject could be in twice.
ARM = rf"{_GROUP}|sex|gender|cohort"
TREATMENT = rf"{_GROUP}|.*(trt|treat|drug|formulation|product|therapy|regimen|condition).*"
PERIOD = rf"(a?period|per|prd|occasion|session|order|run)[cn]?{_NUMBERED}"
SEQUENCE = r".*seq(uence)?[apn]?"
VISIT = r".*(visit|week|month|day|hour|time|period|phase).*"
PARAMETER = r"param(cd|n)?|dtype|.*testcd|analyte|parameter|variable|measure|endpoint"
# What an experiment is laid out in, and is not about.
LAYOUT = (BLOCK, SITE, ANIMAL, *ID_NAMES)
PASSED_OVER = (*LAYOUT, PERIOD, SEQUENCE)


def is_called(name: str, *patterns: str) -> bool:
    """Whatever the letter case and the signs between the words."""
    letters = re.sub(r"[\W_]", "", name.casefold())
    return any(re.fullmatch(pattern, letters) for pattern in patterns)
