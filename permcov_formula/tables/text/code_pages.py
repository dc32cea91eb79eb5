"""Which code page a few words are in.

charset-normalizer is made for prose. On a table's few words it takes German for Czech and `µg` for
Japanese, so it only ranks the code pages in which the bytes are everyday words.
"""

import re
from typing import NamedTuple

# Each double-byte code page keeps its punctuation, kana and common characters in these ranges.
_EVERYDAY = {
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}
# KOI8, Greek, Hebrew and Arabic use Windows-1251's bytes for their letters. They can put it in
# doubt, but win wrongly too often to be sure themselves.
_RIVALS = ("koi8_r", "cp1253", "cp1255", "cp1256")
_FEWEST_BYTES = 7
_CLEAR_LEAD = 0.1
_SAMPLE_WORDS = 500


class CodePages(NamedTuple):
    """Both are empty for Latin letters."""

    possible: list[str]
    sure: str | None


def code_pages_of(content: bytes) -> CodePages:
    # These bytes are never the second half of a character.
    words = [word for word in dict.fromkeys(re.split(rb"[\0-?]+", content)) if not word.isascii()]
    sample = b" ".join(words[:_SAMPLE_WORDS]) + b" "
    known = ("cp1251", *_EVERYDAY, *_RIVALS)
    possible = [name for name in known if _reads_well(sample, name) and _decoded(content, name)]
    best = _clear_winner(sample, possible) if len(possible) > 1 else next(iter(possible), None)
    return CodePages(possible, None if best in _RIVALS else best)


def _clear_winner(sample: bytes, possible: list[str]) -> str | None:
    from charset_normalizer import from_bytes

    # It judges letter frequencies only in longer text.
    matches = from_bytes(sample * (1 + 200 // len(sample)), cp_isolation=possible)
    scores = {match.encoding: match.coherence - match.chaos for match in matches}
    best, second = sorted([0.0, 0.0, *scores.values()], reverse=True)[:2]
    return max(scores, key=scores.__getitem__) if best > second + _CLEAR_LEAD else None


def _reads_well(sample: bytes, encoding: str) -> bool:
    """Whether the bytes make words of another script, and not accents among Latin letters."""
    text = _decoded(sample, encoding)
    runs = re.findall(r"[^\W\0-\x7f]+", text)
    in_words = "".join(run for run in runs if len(run) > 1)
    if len(set(in_words.encode(encoding))) < _FEWEST_BYTES or 2 * len(in_words) < len(
        "".join(runs)
    ):
        return False
    if encoding in _EVERYDAY:
        rare = re.sub(rb"[\0-\x7f]|" + _EVERYDAY[encoding], b"", sample)
        return 20 * len(rare) <= len(sample)
    beside_latin = re.search(r"[A-Za-z][^\W\0-\x7f]|[^\W\0-\x7f][A-Za-z]", text)
    signs = re.findall(r"[^\w\0-\x7f]", text)
    odd_case = [run for run in runs if run not in (run.lower(), run.upper(), run.title())]
    return not beside_latin and 10 * (len(signs) + len(odd_case)) <= len(runs)


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return ""
