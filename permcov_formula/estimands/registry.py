"""The estimands by name. One name may stand for two, one of them for a survival outcome."""

from .. import validate
from ..errors import PermCovError
from .base import BaseEstimand
from .dispersion import Correlation, Covariance, Variance
from .mann_whitney import MannWhitney
from .mean import Mean
from .quantile import Quantile
from .survival.hazard import Hazard
from .survival.median_survival import MedianSurvival
from .survival.rmst import RMST
from .survival.rmtl import RMTL
from .survival.survival_rate import SurvivalRate

# The first for each kind of outcome is its default.
ESTIMANDS: list[BaseEstimand] = [
    Mean(),
    Quantile(0.5),
    MannWhitney(),
    Variance(),
    Covariance(),
    Correlation(),
    RMST(),
    RMTL(),
    SurvivalRate(),
    MedianSurvival(),
    Hazard(),
]
NAMES = tuple(dict.fromkeys(estimand.name for estimand in ESTIMANDS))


def find_estimand(wanted: object, survival: bool) -> BaseEstimand:
    """An estimand with a horizon has yet to be fixed by its `at`."""
    if callable(wanted):
        raise PermCovError("Wrap your function as estimand=Estimand(function).")
    if wanted is None:
        candidates = ESTIMANDS
    elif isinstance(wanted, BaseEstimand):
        candidates = [wanted, *(one for one in ESTIMANDS if one.name == wanted.name)]
    else:
        name = validate.choice("estimand", wanted, list({one.name: 0 for one in ESTIMANDS}))
        candidates = [one for one in ESTIMANDS if one.name == name]
    for candidate in candidates:
        if found := candidate.suited_to(survival):
            return found
    if not survival:
        raise PermCovError(f"estimand={wanted!r} needs a survival outcome: Surv(time, event).")
    raise PermCovError(
        f"The {candidates[0].title} would ignore the censoring of a survival outcome. Use "
        "estimand='rmst', 'hazard', 'survival' or 'median', or 'rmtl' for competing risks."
    )


def only_for_survival(wanted: object) -> bool:
    named = [one for one in ESTIMANDS if one.name == str(wanted).casefold()]
    return bool(named) and all(one.survival for one in named)
