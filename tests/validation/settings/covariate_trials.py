"""Trials with covariates or strata, each also analysed without them.

The last group has the effect, if there is one. Covariates are standard normal.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from permcov_formula.populations import Generated, Units
from tests.validation.settings.tagged import in_both_families, tagged

TAU = 10
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)


@dataclass(frozen=True)
class Arm:
    """A linear predictor plus errors. The arm falls into strata in the proportions `shares`."""

    size: int
    effect: float = 0
    spread: float = 1
    slopes: tuple = (1, 0.5)
    centre: float = 0
    curvature: float = 0
    skewed: bool = False
    shares: tuple = ()

    options = None

    def draw(self, adjusted, rng, size):
        covariates = rng.normal(self.centre, 1, (size, len(self.slopes)))
        predictor = self.effect + covariates @ self.slopes
        predictor += self.curvature * (covariates[:, 0] ** 2 - 1)
        strata = None
        if self.shares:
            ends = np.cumsum(self.shares) / sum(self.shares)
            strata = np.searchsorted(ends, (np.arange(size) + 0.5) / size)
            predictor += 0.7 * strata
        values = self.outcome(rng, predictor)
        return Units(values, covariates, strata) if adjusted else Units(values)

    def outcome(self, rng, predictor):
        if self.skewed:
            return predictor + self.spread * (rng.chisquare(3, len(predictor)) - 3) / 6**0.5
        return rng.normal(predictor, self.spread)

    def truth(self):
        """The value at one distribution of the covariates, up to a constant."""
        return self.effect

    def averaged(self, function):
        return np.average(function(self.effect + self.slopes[0] * _NODES), weights=_WEIGHTS)


class BinaryArm(Arm):
    def outcome(self, rng, predictor):
        return rng.random(len(predictor)) < expit(predictor - 1)

    def truth(self):
        return self.averaged(lambda predictor: expit(predictor - 1))


@dataclass(frozen=True)
class RMSTArm(Arm):
    """The hazard is 0.1 times the exponential of the predictor. Censoring is uniform."""

    follow_up: float = 30

    options = (("tau", TAU),)

    def outcome(self, rng, predictor):
        event = rng.exponential(10 * np.exp(-predictor))
        censoring = rng.uniform(0, self.follow_up, len(predictor))
        return np.column_stack([np.minimum(event, censoring), event <= censoring])

    def truth(self):
        return self.averaged(lambda p: -np.expm1(-0.1 * np.exp(p) * TAU) / (0.1 * np.exp(p)))


class SurvivalRateArm(RMSTArm):
    options = (("tau", TAU), ("estimand", "survival"))

    def truth(self):
        return self.averaged(lambda predictor: np.exp(-0.1 * np.exp(predictor) * TAU))


def _settings():
    """Each setting's arms, and the effect at which its power is taken."""
    unequal = [Arm(n, spread=s) for n, s in zip((8, 12, 16, 20), (2, 1.5, 1, 1), strict=True)]
    allocations = [(4, 2, 1), (1, 1, 1), (1, 2, 4)]

    def survival(kind, size):
        return [kind(size, slopes=(1,), follow_up=end) for end in (60, 20, 35)]

    def sloped(sizes):
        return [Arm(n, slopes=(s,)) for n, s in zip(sizes, (2, 1, 0.5), strict=True)]

    return {
        "4 x 12, two covariates": ([Arm(12)] * 4, 1.3),
        "sizes 8 to 20, spreads 2 to 1": (unequal, 1.5),
        "the same, covariate means 0.5 apart": (
            [replace(arm, centre=0.5 * i) for i, arm in enumerate(unequal)],
            1.5,
        ),
        "the same sizes and spreads, skewed, 4 strata": (
            [replace(arm, skewed=True, shares=(1, 1, 1, 1)) for arm in unequal],
            1.5,
        ),
        "4 x 20, skewed, equal spreads, 4 strata": (
            [Arm(20, skewed=True, shares=(1, 1, 1, 1))] * 4,
            1,
        ),
        "3 x 21, allocation differs between 3 strata": (
            [Arm(21, shares=shares) for shares in allocations],
            1,
        ),
        "the same, spreads 2, 1, 1": (
            [Arm(21, spread=s, shares=a) for s, a in zip((2, 1, 1), allocations, strict=True)],
            1.3,
        ),
        "slopes 2, 1, 0.5; 3 x 20": (sloped((20, 20, 20)), 1.2),
        "slopes 2, 1, 0.5; sizes 12, 24, 36": (sloped((12, 24, 36)), 1.2),
        "curved; 3 x 20": ([Arm(20, slopes=(1,), curvature=0.5)] * 3, 1.1),
        "binary, 3 x 40": ([BinaryArm(40, slopes=(1.5,))] * 3, 1.4),
        "RMST, 3 x 20": (survival(RMSTArm, 20), 0.9),
        "RMST, 3 x 40": (survival(RMSTArm, 40), 0.65),
        "survival rate, 3 x 40": (survival(SurvivalRateArm, 40), 0.8),
    }


def _scenarios(fits, with_effect):
    scenarios = []
    for setting, (arms, effect) in _settings().items():
        if with_effect:
            arms = [*arms[:-1], replace(arms[-1], effect=effect)]
        for fit in fits:
            if fit == "separate slopes" and not setting.startswith(("slopes", "curved")):
                continue
            groups = [
                Generated(
                    partial(arm.draw, fit != "none"),
                    causes=int(isinstance(arm, RMSTArm)),
                    slopes=("group",) if fit == "separate slopes" else (),
                )
                for arm in arms
            ]
            sizes, tags = [arm.size for arm in arms], {"setting": setting, "fit": fit}
            options = dict(arms[0].options or (), truth=[arm.truth() for arm in arms])
            if with_effect or fit == "none":
                tags["outcome"] = "power" if with_effect else "error rate"
                scenarios.append(tagged(groups, sizes, "dunnett", tags, **options))
            else:
                scenarios += in_both_families(groups, sizes, tags, **options)
    return scenarios


def without_effect():
    return _scenarios(["one slope", "separate slopes"], False)


def beside_unadjusted():
    """The power of each fit, and the error rate of the analysis that ignores the covariates."""
    return _scenarios(["none"], False) + _scenarios(["none", "one slope", "separate slopes"], True)
