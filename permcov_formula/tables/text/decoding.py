"""A file's bytes to characters."""

import codecs
import re

from ...errors import PermCovError
from ..attrs import Finding
from ..frames import composed
from ..request import FileRequest, option
from .code_pages import code_pages_of

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")


def decode(content: bytes, request: FileRequest) -> str:
    """The characters of a text file."""
    stated = request.encoding or _marked(content)
    if not stated:
        content = _with_stray_bytes_mended(content, request)
    encoding = stated or ("utf-8" if _is_utf8(content) else _code_page(content, request))
    try:
        text = _characters(content, encoding, "strict")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise PermCovError(
            f"Line {line} is not {stated or 'UTF-8 or Windows-1252'} text. Name the file's "
            f"encoding with {option('encoding')}, or save it as UTF-8."
        ) from None
    if "\0" in text.rstrip("\0"):
        raise PermCovError(
            "The file is not plain text. Give it the extension of its format (.xlsx, .parquet, "
            f".sas7bdat, .xpt, .sav, .dta), or name its encoding with {option('encoding')}."
        )
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\0\x1a")


def decode_texts(texts: list[bytes], request: FileRequest) -> list[str]:
    """The characters of the names and values in a binary file.

    A field of fixed width may end inside a character. Such bytes are shown, as in `\\xc3`.
    """
    encoding = request.encoding
    if encoding is not None:
        _characters(b" ", encoding, "replace")  # An unknown name is refused, whatever the text.
    else:
        mostly_utf8 = 2 * sum(map(_is_utf8, texts)) >= len(texts)
        encoding = "utf-8" if mostly_utf8 else _code_page(b"\n".join(texts), request)
    return [_characters(text, encoding, "backslashreplace") for text in texts]


def _characters(content: bytes, encoding: str, errors: str) -> str:
    try:
        return composed(content.decode(encoding, errors))
    except LookupError:
        raise PermCovError(
            f"Unknown {option('encoding', encoding)}. Try utf-8, cp1252 or cp1251."
        ) from None


def _with_stray_bytes_mended(content: bytes, request: FileRequest) -> bytes:
    """An edit in a Windows program can leave a few of its letters in a UTF-8 file."""
    text = content.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(text))
    if (
        not stray
        or 2 * stray >= len(re.findall(r"[^\0-\x7f]", text))
        or code_pages_of(content).sure
    ):
        return content
    mended = _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "backslashreplace"),
        text,
    )
    line = text.count("\n", 0, next(_STRAY_BYTE.finditer(text)).start()) + 1
    request.notes.guess = Finding("encoding-mixed", {"line": line})
    return mended.encode()


def _code_page(content: bytes, request: FileRequest) -> str:
    possible, sure = code_pages_of(content)
    if sure:
        request.notes.add("encoding-detected", encoding=sure, word=_example(content, sure))
        return sure
    others = {name: _example(content, name) for name in possible[:3]}
    facts = {"word": _example(content, "cp1252"), "others": others}
    request.notes.guess = Finding("encoding-guessed", facts)
    return "cp1252"


def _example(content: bytes, encoding: str) -> str:
    word = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", content.decode(encoding, "replace"))
    return word[0] if word else ""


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
