"""The command's entry point: it turns errors into a message and an exit status."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import PermCovError, PermCovWarning
from ..model import permcov
from ..report.summary import check_report_path
from ..tables.reading import read_file
from ..tables.request import FileRequest
from .arguments import (
    MODEL_OPTIONS,
    analysis_parser,
    fit_options,
    model_options,
    picked,
    simulation_parser,
)

_FILE_OPTIONS = ("encoding", "delimiter", "decimal", "na", "sheet")
_ARGUMENTS = "|".join((*MODEL_OPTIONS, "contrasts", "null"))
_EXAMPLE = "Surv(time, cens) ~ C(tgrade)"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if arguments[:1] == ["simulate"]:
            from .simulate import run_study

            run_study(vars(simulation_parser().parse_args(arguments[1:])))
        else:
            _analyse(vars(analysis_parser().parse_intermixed_args(arguments)))
        sys.stdout.flush()
    except PermCovError as error:
        print(f"permcov: {_with_flags(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("permcov: stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _with_flags(message: str) -> str:
    """Spell the library's arguments as options, but leave a line above carets alone."""
    first, newline, rest = message.partition("\n")
    first = re.sub(rf"\b({_ARGUMENTS})=(?=['\"])", r"--\1 ", first)
    first = re.sub(rf"\b({_ARGUMENTS})=(True)?(?!\w)", r"--\1", first)
    return first + newline + rest


def _analyse(given: dict[str, Any]) -> None:
    formula, path, options = given["formula"], given["file"], model_options(given)
    if "output" in given:
        _check_output(given["output"], path)
    if formula is not None and path is None:
        raise PermCovError("Give a formula and a file, as in: permcov 'y ~ C(group)' data.csv")
    request = FileRequest(formula or _EXAMPLE, **picked(given, _FILE_OPTIONS))
    if path is None:
        from lifelines.datasets import load_gbsg2

        request.refuse("the example", *_FILE_OPTIONS)
        print("Example: recurrence-free days in the GBSG2 breast cancer trial, by tumour grade.")
        print("For your own data, see permcov --help.\n")
        data, options, given = load_gbsg2(), {"tau": 1825} | options, {"rng": 1} | given
    else:
        data = read_file(path, request)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PermCovWarning)  # The summary has each as a note.
        model = permcov(request.formula, data, **options)
        summary = model.fit(**fit_options(given)).summary()
    try:
        print(summary)
    finally:
        if "output" in given:
            summary.save(given["output"])


def _check_output(output: str, source: str | None) -> None:
    check_report_path(output)
    if (
        source
        and os.path.exists(source)
        and os.path.exists(output)
        and os.path.samefile(source, output)
    ):
        raise PermCovError(f"--output would overwrite the data in {source}. Choose another name.")
