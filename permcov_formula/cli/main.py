"""The command's entry point: it turns errors into a message and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..errors import PermCovError, PermCovWarning
from ..model import PermCov, permcov
from ..report.summary import check_report_path
from ..tables.reading import read_file
from ..tables.request import FileRequest
from .arguments import fit_options, parse_analysis, picked, simulation_parser
from .keywords import (
    FILE_OPTIONS,
    SUMMARY_OPTIONS,
    controls_by_factor,
    model_options,
    with_flags,
)

_EXAMPLE = "Surv(time, cens) ~ C(tgrade)"


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if "matplotlib" not in sys.modules:
        # A notebook hands its own backend down to the command, whose Python may lack it.
        os.environ["MPLBACKEND"] = "agg"
    try:
        if arguments[:1] == ["simulate"]:
            from .simulate import run_study

            run_study(vars(simulation_parser().parse_args(arguments[1:])))
        else:
            _analyse(parse_analysis(arguments))
        sys.stdout.flush()
    except PermCovError as error:
        print(f"permcov: {with_flags(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("permcov: stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _analyse(given: dict[str, Any]) -> None:
    (formula, path), options = _formula_and_file(given), model_options(given)
    if "output" in given:
        _check_output(given["output"], path)
    request = FileRequest(formula or "", **picked(given, FILE_OPTIONS))
    if path is None:
        from lifelines.datasets import load_gbsg2

        request.refuse("the example", *FILE_OPTIONS)
        print("Example: recurrence-free days in the GBSG2 breast cancer trial, by tumour grade.")
        print("For your own data, see permcov --help.\n")
        formula, data = _EXAMPLE, load_gbsg2()
        options, given = {"tau": 1825} | options, {"rng": 1} | given
    else:
        data = read_file(path, request)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PermCovWarning)  # The summary has each as a note.
        if formula is None:
            model = PermCov(data, **options)
        else:
            model = _model(formula, data, options, controls_by_factor(given, formula))
        summary = model.fit(**fit_options(given)).summary(**picked(given, SUMMARY_OPTIONS))
    try:
        print(summary)
    finally:
        if "output" in given:
            summary.save(given["output"])


def _formula_and_file(given: dict[str, Any]) -> tuple[str | None, str | None]:
    first, second = given["formula"], given["file"]
    if "wide" in given:
        if first is None or second is not None:
            raise PermCovError("--wide takes a file and no formula: permcov --wide data.csv")
        return None, first
    if first is not None and second is None:
        raise PermCovError(
            "Give a formula and a file, as in: permcov 'y ~ C(group)' data.csv. For a file with "
            "one column for each group, write: permcov --wide data.csv"
        )
    return first, second


def _model(formula: str, data: Any, options: dict[str, Any], controls: dict[str, str]) -> PermCov:
    """`--control dose=0` is the level of that name if there is one, and else FACTOR=LEVEL."""
    if len(controls) < 2:
        try:
            return permcov(formula, data, **options)
        except PermCovError as error:
            if not controls or "control" not in str(error):
                raise
    options["control"] = controls
    return permcov(formula, data, **options)


def _check_output(output: str, source: str | None) -> None:
    check_report_path(output)
    if (
        source
        and os.path.exists(source)
        and os.path.exists(output)
        and os.path.samefile(source, output)
    ):
        raise PermCovError(f"--output would overwrite the data in {source}. Choose another name.")
