"""The least .sas7bdat file that a reader accepts, since no Python library writes the format."""

import struct

import numpy as np

_MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_ENCODINGS = {"utf-8": 20, "cp1251": 61, "cp1252": 62, "shift_jis": 138}
_HEADER, _PAGE, _TEXT_WIDTH = 1024, 4096, 24


def write_sas7bdat(path, frame, encoding="utf-8", labels=None, formats=None, deleted=()):
    """32 bits, little-endian: one page describes the columns, and one holds the rows."""
    widths = [8 if frame[name].dtype.kind in "if" else _TEXT_WIDTH for name in frame]
    rows = b"".join(
        cell.encode(encoding).ljust(_TEXT_WIDTH)
        if isinstance(cell, str)
        else struct.pack("<d", cell)
        for row in frame.itertuples(index=False)
        for cell in row
    )
    bitmap = np.packbits(np.isin(range(len(frame)), deleted)).tobytes()
    data = struct.pack("<16xHH4x", 0x180 if deleted else 0x100, len(frame)) + rows + bitmap
    counts = struct.pack("<I16x3I", 0xF7F7F7F7, sum(widths), len(frame), len(deleted))
    parts = [counts.ljust(480, b"\0"), struct.pack("<II4x", 0xF6F6F6F6, len(widths))]
    parts += _columns(list(frame), widths, encoding, labels or {}, formats or {})

    header = bytearray(_MAGIC.ljust(_HEADER, b"\0"))
    header[32], header[35], header[37], header[70] = 0x22, 0x22, 1, _ENCODINGS[encoding]
    header[196:208], header[216:224] = struct.pack("<3I", _HEADER, _PAGE, 2), b"9.0401M0"
    path.write_bytes(header + _page(parts) + data.ljust(_PAGE, b"\0"))


def _columns(names, widths, encoding, labels, formats):
    texts = bytearray(28)

    def stored(text):
        start = len(texts)
        texts.extend(text.encode(encoding))
        return struct.pack("<3H", 0, start, len(texts) - start)

    def block(signature, body):
        return struct.pack("<IH", signature, len(body) - 6) + body

    named = b"".join(stored(name) + bytes(2) for name in names)
    places = b"".join(
        struct.pack("<II2xBx", sum(widths[:i]), width, 1 if width == 8 else 2)
        for i, width in enumerate(widths)
    )
    displays = [
        struct.pack("<I30x", 0xFFFFFBFE)
        + stored(formats.get(name, ""))
        + stored(labels.get(name, ""))
        + bytes(6)
        for name in names
    ]
    return [
        block(0xFFFFFFFD, bytes(texts[2:]) + bytes(8)),
        block(0xFFFFFFFF, bytes(6) + named + bytes(8)),
        block(0xFFFFFFFC, bytes(6) + places + bytes(8)),
        *displays,
    ]


def _page(parts):
    page, end = bytearray(_PAGE), _PAGE
    page[16:22] = struct.pack("<3H", 0, len(parts), len(parts))
    for i, part in enumerate(parts):
        end -= len(part)
        page[end : end + len(part)] = part
        page[24 + 12 * i : 32 + 12 * i] = struct.pack("<II", end, len(part))
    return page
