"""The flags of an analysis as the model's keywords, and back again in messages."""

import re
from typing import Any

from ..errors import PermCovError
from ..estimands.quantile import Quantile
from .arguments import picked

_MODEL_OPTIONS = (
    "factor",
    "by",
    "estimand",
    "extrapolate",
    "ratio",
    "statistic",
    "alternative",
    "subset",
    "missing",
    "subject",
    "variance",
    "visit_covariance",
    "cluster",
    "weights",
    "exposure",
    "frequencies",
)
FILE_OPTIONS = ("encoding", "delimiter", "decimal", "na", "sheet")
SUMMARY_OPTIONS = ("title", "short", "unadjusted", "sections", "decimals")
_CONVERTED = ("contrasts", "control", "covariates", "equivalence", "interaction", "null", "tau")
_KEYWORDS = "|".join((*_MODEL_OPTIONS, *_CONVERTED, "method", "resampling", "n_resamples"))


def model_options(given: dict[str, Any]) -> dict[str, Any]:
    options = picked(given, _MODEL_OPTIONS)
    for name, values in picked(given, ("contrasts", "tau")).items():
        options[name] = values[0] if len(values) == 1 else values
    if "control" in given:
        options["control"] = given["control"][-1]
    if "covariates" in given:
        options["covariates"] = " + ".join(given["covariates"])
    if "interaction" in given:
        options["interaction"] = _by_factor("--interaction", "FAMILY", given["interaction"])
    if "label" in given:
        options["labels"] = _by_factor("--label", "WORDS", given["label"])
    if "equivalence" in given:
        options["equivalence"] = _equivalence(given["equivalence"])
    if "quantile" in given:
        if "estimand" in given:
            raise PermCovError("--quantile chooses the estimand, so leave out --estimand.")
        options["estimand"] = Quantile(given["quantile"])
    if "null" in given:
        options["null"] = _null(given["null"])
    return options


def controls_by_factor(given: dict[str, Any], formula: str) -> dict[str, str]:
    """The controls as FACTOR=LEVEL, if each can be read so."""
    texts = given.get("control", [])
    factors = [text.partition("=")[0].strip().casefold() for text in texts if "=" in text]
    named = [re.search(rf"(?<!\w){re.escape(f)}(?!\w)", formula.casefold()) for f in factors if f]
    if len(named) < len(texts) or not all(named):
        return {}
    return _by_factor("--control", "LEVEL", texts)


def _null(texts: list[str]) -> Any:
    parts = [text.rpartition("=") for text in texts]
    labels = [label.strip() for label, _, _ in parts]
    try:
        values = [float(value) for _, _, value in parts]
    except ValueError:
        raise PermCovError(
            f"--null takes a number or LABEL=NUMBER, not {', '.join(texts)}."
        ) from None
    if not any(labels):
        return values[0] if len(values) == 1 else values
    if not all(labels) or len(set(labels)) < len(labels):
        raise PermCovError("Give each --null a label of its own, or none of them one.")
    return dict(zip(labels, values, strict=True))


def _by_factor(flag: str, meaning: str, texts: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts:
        factor, _, value = (part.strip() for part in text.partition("="))
        if not factor or not value:
            raise PermCovError(f"{flag} takes FACTOR={meaning}, not {text!r}.")
        if factor in values:
            raise PermCovError(f"{flag} names {factor} twice.")
        values[factor] = value
    return values


def _equivalence(texts: list[str]) -> Any:
    margins: dict[str, Any] = {}
    for text in texts:
        label, _, written = text.rpartition("=")
        try:
            numbers = [float(part) for part in written.strip("()[] ").split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 2):
            raise PermCovError(
                f"--equivalence takes a margin such as 2, two such as -2,2, or LABEL=-2,2, not "
                f"{text!r}."
            )
        margins[label.strip()] = numbers[0] if len(numbers) == 1 else tuple(numbers)
    if len(texts) > 1 and ("" in margins or len(margins) < len(texts)):
        raise PermCovError("Give --equivalence once, or each time with a label of its own.")
    return margins.get("", margins)


def with_flags(message: str) -> str:
    """Spell the library's arguments as options, but leave a line above carets alone."""
    first, newline, rest = message.partition("\n")
    first = re.sub(rf"(?<![\w'])({_KEYWORDS})=(?=['\"])", r"--\1 ", first)
    first = re.sub(r"\b(control|interaction)=\{('[^{}]*)\}", _pairs_as_flags, first)
    first = re.sub(r"\bequivalence=\(([^,()]+), ([^,()]+)\)", r"--equivalence \1,\2", first)
    first = re.sub(rf"(?<![\w'])({_KEYWORDS})=(True)?(?![\w{{(\[])", r"--\1", first)
    first = re.sub(r"\bn_resamples=(?=\d)", "--n_resamples ", first)
    first = re.sub(r"--(n|visit)_(?=resamples|covariance)", r"--\1-", first)
    return first + newline + rest


def _pairs_as_flags(found: re.Match[str]) -> str:
    pairs = re.findall(r"'([^']*)': ('[^']*'|[^,]+)", found[2])
    return " ".join(f"--{found[1]} {factor}={value}" for factor, value in pairs)
