"""Writing a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path

from .errors import PermCovError


def check_writable(path: str | os.PathLike[str]) -> Path:
    """Fail before a long run, not after it."""
    target = Path(path).expanduser().resolve()
    if target.is_dir():
        raise PermCovError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise PermCovError(f"Cannot write {path}: its folder does not exist.")
    if not os.access(target.parent, os.W_OK):
        raise PermCovError(f"Cannot write {path}: its folder is read-only.")
    return target


def write_whole(
    path: str | os.PathLike[str], content: str | bytes, encoding: str = "utf-8"
) -> None:
    target = check_writable(path)
    if isinstance(content, str):
        content = content.encode(encoding, errors="replace")
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        raise PermCovError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        partial.unlink(missing_ok=True)
