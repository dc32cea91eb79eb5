"""What the public functions do around a call: explain wrong keywords, and keep errors short."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from .errors import PermCovError, suggestion

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_WEIGHTS = "With a formula, give weights= for precision, or frequencies= for a table of counts."
_PAIRED = "For paired or repeated data, give a row for each measurement and subject='id'."
_SEED = "Write rng= for the seed, as in fit(rng=1)."
_RESAMPLES = "Write n_resamples=, as in fit(n_resamples=9999)."
_LEVEL = "Write alpha=, which is one minus the confidence level."
_STRATA = "Put strata(site) in the formula, or name the subjects with subject=."
_UNEQUAL = "For equal variances, write variance='pooled' in the model."
_ADVICE = {
    **dict.fromkeys(("weights", "freq_weights", "var_weights", "sample_weight"), _WEIGHTS),
    **dict.fromkeys(("paired", "id", "within"), _PAIRED),
    **dict.fromkeys(("seed", "random_state"), _SEED),
    **dict.fromkeys(("B", "nperm", "n_perm", "n_permutations", "permutations"), _RESAMPLES),
    **dict.fromkeys(("conf_level", "confidence_level", "level"), _LEVEL),
    **dict.fromkeys(("strata", "block", "blocks"), _STRATA),
    **dict.fromkeys(("equal_var", "var_equal"), _UNEQUAL),
    "cluster": "Clusters need a formula, as in permcov('y ~ group', data, cluster='mouse').",
}
_OF_FIT = ("alpha", "n_resamples", "case", "stepdown", "compare", "method", "rng", "n_jobs")
_OF_MODEL = ("contrasts", "control", "alternative", "null", "tau", "subset", "equivalence")


class UnknownArgumentError(PermCovError, TypeError):
    """Also the TypeError that Python would raise."""


def entry_point(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    parameters = inspect.signature(function).parameters
    takes_any = any(one.kind == one.VAR_KEYWORD for one in parameters.values())
    known = [name for name in parameters if name not in ("self", "cls")]

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        __tracebackhide__ = True
        for name in keywords:
            if name not in parameters and not takes_any:
                raise UnknownArgumentError(f"Unknown argument {name}=. {_advice(name, known)}")
        try:
            return function(*arguments, **keywords)
        except PermCovError as refusal:
            # The message names the cause; our own frames would only bury it.
            raise refusal.with_traceback(None) from refusal.__cause__

    return call


def _advice(name: str, known: list[str]) -> str:
    if name in _ADVICE:
        return _ADVICE[name]
    if name in _OF_FIT and "contrasts" in known:
        return f"It belongs to the fit: permcov(...).fit({name}=...)."
    if name in _OF_MODEL and "stepdown" in known:
        return f"It belongs to the model: permcov(..., {name}=...).fit()."
    return suggestion(name, known)
