"""A user's function as plain values, which open anywhere and are unpacked only to call it."""

import dis
import io
import pickle
import sys
import threading
from types import CodeType, FunctionType
from typing import Any, TypedDict

from ..errors import PermCovError

_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_being_packed: set[tuple[int, int]] = set()


class Packed(TypedDict):
    """`python` is empty if any version can read `pickled`. `fault` says why nothing was stored."""

    pickled: bytes
    python: str
    fault: str


def pack(function: object, of_unknown_python: bool = False) -> Packed:
    """Never fails, because results are worth storing without their function."""
    # A bound method may lead back to the Estimand that holds it.
    key = threading.get_ident(), id(getattr(function, "__self__", function))
    if key in _being_packed:
        return Packed(pickled=b"", python="", fault="it refers to itself")
    _being_packed.add(key)
    try:
        return _pickled(function, of_unknown_python)
    except _ForeignCodeError:
        return Packed(pickled=b"", python="", fault="it was stored by another version of Python")
    except Exception as error:
        fault = f"it could not be stored ({type(error).__name__}: {error})"
        return Packed(pickled=b"", python="", fault=fault)
    finally:
        _being_packed.remove(key)


def unpack(packed: Packed, name: str) -> Any:
    fault, cause = packed["fault"], None
    if packed["python"] not in ("", _PYTHON):
        fault = f"it was stored by {packed['python']}, and this is {_PYTHON}"
    if not fault:
        try:
            return pickle.loads(packed["pickled"])
        except Exception as error:
            fault, cause = f"it could not be loaded ({type(error).__name__}: {error})", error
    raise PermCovError(
        f"This needs the function of the estimand {name!r}, but {fault}. Stored numbers are not "
        "affected. To fit or simulate, build the model again with estimand=Estimand(function); "
        "a function that cannot be stored also needs n_jobs=1 in a simulation."
    ) from cause


class _ForeignCodeError(Exception):
    pass


def _pickled(function: object, of_unknown_python: bool) -> Packed:
    import cloudpickle

    class Watchful(cloudpickle.Pickler):  # type: ignore[misc]
        python = ""

        def reducer_override(self, part: object) -> Any:
            if isinstance(part, CodeType):
                self.python = _PYTHON
            if of_unknown_python and isinstance(part, FunctionType) and _is_foreign(part):
                raise _ForeignCodeError
            return super().reducer_override(part)

    file = io.BytesIO()
    pickler = Watchful(file, protocol=5)
    pickler.dump(function)
    return Packed(pickled=file.getvalue(), python=pickler.python, fault="")


def _is_foreign(function: FunctionType) -> bool:
    """A function that can be found by its name was compiled here."""
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError):
        return not _reads_as_instructions(function.__code__)
    return False


def _reads_as_instructions(code: CodeType) -> bool:
    """Whether code that has never run is this Python's. Calling another's crashes the process.

    Versions differ in their opcodes and in the empty cache entries after each, so another's code
    reads as unknown instructions, or has instructions where the caches should be.
    """
    # `co_code` clears the caches, beyond the end if they overrun it. So read a padded copy.
    raw: bytes = getattr(code, "_co_code_adaptive", b"") or code.co_code
    try:
        padded = code.replace(co_code=raw + bytes([dis.opmap["NOP"], 0]) * 16)
        steps = [step for step in dis.get_instructions(padded) if step.offset <= len(raw)]
    except Exception:
        return False
    starts = {step.offset for step in steps}
    names = {step.opname for step in steps}
    # The first cache entry is a counter.
    caches = [at for at in range(0, len(raw), 2) if not {at, at - 2} & starts]
    lines = {start for start, _ in dis.findlinestarts(code)}
    jumps = {step.argval for step in steps if step.opcode in dis.hasjrel}
    return (
        "RESUME" in names
        and names <= dis.opmap.keys() - {"CACHE"}
        and {len(raw), *lines, *jumps} <= starts
        and not any(raw[at] for at in caches)
        and all(_reads_as_instructions(one) for one in code.co_consts if isinstance(one, CodeType))
        and _calls_are_prepared(steps)
    )


def _calls_are_prepared(steps: list[dis.Instruction]) -> bool:
    """Python 3.11 alone has a PRECALL for each CALL."""
    names = [step.opname for step in steps]
    return "PRECALL" not in dis.opmap or names.count("PRECALL") == names.count("CALL")
