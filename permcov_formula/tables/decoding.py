"""A text file's bytes to characters."""

import codecs
import re
import unicodedata

from ..errors import PermCovError
from .request import FileRequest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, request: FileRequest) -> str:
    encoding = request.encoding or _marked(content)
    guessed = encoding is None and not _is_utf8(content)
    encoding = encoding or ("cp1252" if guessed else "utf-8")
    try:
        text = content.decode(encoding)
    except LookupError:
        raise PermCovError(
            f"Unknown --encoding {encoding!r}. Try utf-8, cp1252 or cp1251."
        ) from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise PermCovError(
            f"Line {line} is not {'UTF-8 or ' * guessed}{encoding} text. Name the file's encoding "
            "with --encoding, or save it as UTF-8."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise PermCovError(
            "The file is not plain text. Give it the extension of its format (.xlsx, .parquet, "
            ".sas7bdat, .xpt, .dta), or name its --encoding."
        )
    if guessed and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        request.cautions.append(
            f"The file is not UTF-8 and was read as Windows-1252, which gives {word[0]!r}. If "
            "that is garbled, name the code page with --encoding."
        )
    # Old DOS programs end a file with Ctrl-Z.
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero byte of each digit and delimiter.
    even, odd = content[:4000:2].count(0), content[1:4000:2].count(0)
    if max(even, odd) > 10 * min(even, odd) + len(content[:4000]) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True
