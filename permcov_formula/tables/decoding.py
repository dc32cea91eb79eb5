"""A file's bytes to characters."""

import codecs
import re

from ..errors import PermCovError
from .frames import composed
from .request import FileRequest, option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, request: FileRequest) -> str:
    """The characters of a text file."""
    try:
        text = _characters(content, request.encoding or _marked(content), request)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise _undecodable(f"Line {line}", request.encoding or _marked(content)) from None
    if "\0" in text.rstrip("\0"):
        raise PermCovError(
            "The file is not plain text. Give it the extension of its format (.xlsx, .parquet, "
            f".sas7bdat, .xpt, .sav, .dta), or name its encoding with {option('encoding')}."
        )
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def decode_texts(texts: list[bytes], request: FileRequest) -> list[str]:
    """The characters of the names and values in a binary file."""
    try:
        return _characters(b"\0".join(texts), request.encoding, request).split("\0")[: len(texts)]
    except UnicodeError:
        raise _undecodable("Some text in the file", request.encoding) from None


def _characters(content: bytes, encoding: str | None, request: FileRequest) -> str:
    if encoding is not None:
        try:
            return composed(content.decode(encoding))
        except LookupError:
            raise PermCovError(
                f"Unknown encoding {encoding!r}. Try utf-8, cp1252 or cp1251."
            ) from None
    if _is_utf8(content):
        return composed(content.decode())
    text = content.decode("cp1252")
    request.notes.guess = (
        f"The file is not UTF-8 and was read as Windows-1252, which gives {_example(text)!r}. If "
        f"that is garbled, name the code page with {option('encoding')}."
    )
    return text


def _example(text: str) -> str:
    word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    return word[0] if word else ""


def _undecodable(place: str, encoding: str | None) -> PermCovError:
    return PermCovError(
        f"{place} is not {encoding or 'UTF-8 or Windows-1252'} text. Name the file's encoding with "
        f"{option('encoding')}, or save it as UTF-8."
    )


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
