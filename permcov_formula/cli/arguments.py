"""The command's arguments. An option that is not given keeps the library's default."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from ..estimands.registry import NAMES
from ..hypotheses.question import FAMILY_NAMES
from ..inference.methods.registry import METHODS
from ..version import VERSION

_EXAMPLES = """examples:
  permcov                                         analyse an example trial
  permcov "weight ~ group" plants.csv --control ctrl
  permcov "Surv(time, event) ~ arm" trial.xlsx --tau 1825 --output report.html
  permcov "week12 ~ arm + baseline" trial.sas7bdat --control placebo
  permcov "score ~ arm * C(week)" long.csv --subject id
  permcov --wide samples.csv                      one column for each group
  permcov simulate --help                         run a simulation study
"""
_FAMILIES = ", ".join(FAMILY_NAMES)
_COMPETITORS = ", ".join(name for name in METHODS if name != "auto")
_FIT_OPTIONS = (
    "alpha",
    "n_resamples",
    "case",
    "stepdown",
    "resampling",
    "eps",
    "rate",
    "rng",
    "n_jobs",
    "progress",
    "method",
)


def _listed(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _parser(program: str, description: str, examples: str) -> argparse.ArgumentParser:
    # Abbreviated options would break whenever a new option shares their start.
    return argparse.ArgumentParser(
        program,
        description=description,
        epilog=examples,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )


def _add_test_options(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("how it is tested")
    add = group.add_argument
    add("--alpha", type=float, help="the family-wise error rate (0.05)")
    add("--n-resamples", type=int, metavar="B", help="the number of resamples")
    add("--case", help="auto, 1, 2, 3 or reduced")
    add("--stepdown", action="store_true", help="use step-down p-values")
    add("--compare", metavar="METHODS", help=f"none, or a list with commas of: {_COMPETITORS}")
    add("--method", metavar="NAME", help="the method that decides, or auto; see --compare")
    add("--resampling", help="auto, permutation, residuals or pooled-bootstrap")
    add("--seed", type=int, dest="rng", metavar="N", help="repeat a run; by default one is drawn")
    add("--n-jobs", type=int, metavar="N", help="the number of cores to use")
    add("--no-progress", action="store_false", dest="progress", help="never show a progress bar")
    return add


def analysis_parser() -> argparse.ArgumentParser:
    parser = _parser(
        "permcov", "Compare several groups with a covariance-corrected permutation test.", _EXAMPLES
    )
    parser.usage = (
        "permcov [FORMULA FILE] [options]\n"
        "       permcov --wide FILE [options]\n"
        "       permcov simulate STUDY [options]"
    )
    add = parser.add_argument
    add("formula", nargs="?", default=None, metavar="FORMULA", help="such as 'y ~ C(group)'")
    add(
        "file",
        nargs="?",
        default=None,
        metavar="FILE",
        help="CSV, TSV, xlsx, Parquet, SAS, SPSS or Stata; - reads standard input",
    )
    add("--wide", action="store_true", help="no formula: each column of FILE is a group")
    add("--version", action="version", version=f"permcov_formula {VERSION}")

    add = parser.add_argument_group("what is tested").add_argument
    add(
        "--contrasts",
        action="append",
        metavar="TEXT",
        help=f"such as 'B - A' (repeat for more), or one of: {_FAMILIES}",
    )
    add(
        "--control",
        action="append",
        metavar="LEVEL",
        help="compare each group with this one; or FACTOR=LEVEL (repeat for more)",
    )
    add(
        "--interaction",
        action="append",
        metavar="FACTOR=FAMILY",
        help="test the products of these contrasts (repeat for each factor)",
    )
    add("--covariates", action="append", metavar="TERMS", help="such as 'site + baseline'")
    add("--subject", metavar="NAME", help="the column that names who was measured repeatedly")
    add("--cluster", metavar="NAME", help="the column whose rows are averaged into one unit")
    add("--weights", metavar="NAME", help="the column with each row's weight")
    add("--exposure", metavar="NAME", help="the column with the time at risk, to compare rates")
    add("--frequencies", metavar="NAME", help="the column that counts the units of each row")
    add("--variance", help="separate, moderated or pooled")
    add("--visit-covariance", metavar="KIND", help="the mixed model's: common or by-group")
    add("--factor", action="append", metavar="NAME", help="compare the levels of this factor")
    add("--by", action="append", metavar="NAME", help="within each level of this factor")
    add("--estimand", metavar="NAME", help=", ".join(NAMES))
    add(
        "--quantile",
        type=float,
        action="append",
        metavar="Q",
        help="compare this quantile (repeat for more)",
    )
    add("--tau", type=float, action="append", help="the horizon in time (repeat for more)")
    add("--extrapolate", action="store_true", help="allow a tau past a group's follow-up")
    add("--ratio", action="store_true", help="compare by ratios")
    add("--statistic", help="wald, anova or each")
    add(
        "--null",
        action="append",
        metavar="VALUE",
        help="the null value; repeat it for each row, or write 'LABEL=VALUE'",
    )
    add(
        "--equivalence",
        action="append",
        metavar="MARGINS",
        help="test equivalence within 2, or -2,2; or 'LABEL=-2,2' for each comparison",
    )
    add("--alternative", metavar="SIDE", help="two-sided, greater or less")
    add("--subset", metavar="CONDITION", help="the rows to use, such as 'age >= 18'")
    add("--missing", help="drop or raise")

    add = _add_test_options(parser)
    add("--eps", type=float, help="case 3's threshold for equal eigenvalues (0.1)")
    add("--rate", type=float, help="case 3's rate; by default min(n) ** 0.25")

    add = parser.add_argument_group("the report").add_argument
    add("--output", metavar="PATH", help="also write it as .txt, .md, .html, .docx, .tex or .csv")
    add("--title", metavar="TEXT", help="its heading")
    add("--sections", type=_listed, metavar="NAMES", help="such as conclusion,decisions,groups")
    add("--decimals", type=int, metavar="N", help="the decimals of estimates and intervals")
    add("--label", action="append", metavar="COLUMN=WORDS", help="what to call a column")
    add("--short", action="store_true", help="only the analysis, the decisions and the warnings")
    add("--unadjusted", action="store_true", help="add results not adjusted for multiplicity")

    add = parser.add_argument_group("how the file is read; by default detected").add_argument
    add("--encoding", metavar="NAME", help="such as utf-8, cp1252 or cp1251")
    add("--delimiter", metavar="CHAR", help="such as ';', tab or space")
    add("--decimal", metavar="CHAR", help="'.' or ','")
    add("--na", action="append", metavar="TEXT", help="text that means missing in every column")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the data set of an .xpt file")
    return parser


def parse_analysis(arguments: Sequence[str]) -> dict[str, Any]:
    words: list[str] = []
    for word in arguments:
        # argparse would take the value -2,2 for an option.
        if words[-1:] in (["--equivalence"], ["--null"]) and re.match(r"-([\d.]|inf)", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return vars(analysis_parser().parse_intermixed_args(words))


def simulation_parser() -> argparse.ArgumentParser:
    example = "example:\n  permcov simulate anova --where effect=0 --output study.json\n"
    parser = _parser("permcov simulate", "Run one of the paper's simulation studies.", example)
    add = parser.add_argument
    add("study", metavar="STUDY", help="anova, manova or rmst")
    add(
        "--where",
        action="append",
        default=[],
        metavar="TAG=VALUE",
        help="keep these scenarios; values may be listed with commas",
    )
    add("--list", action="store_true", default=False, help="name the scenarios, and run nothing")
    add("--n-simulations", type=int, metavar="N", help="data sets for each scenario (2000)")
    add("--output", metavar="PATH", help="a JSON file to save to, and to resume from")
    add("--csv", metavar="PATH", help="also write the rates and their standard errors as CSV")
    _add_test_options(parser)
    return parser


def picked(given: dict[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def fit_options(given: dict[str, Any]) -> dict[str, Any]:
    options = picked(given, _FIT_OPTIONS)
    if "compare" in given:
        names = [name.strip() for name in given["compare"].split(",")]
        options["compare"] = False if names == ["none"] else names
    return options
