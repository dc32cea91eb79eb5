"""lmer and glm.nb for three groups, quick enough for a study. A test compares them with R."""

from functools import cache

import numpy as np
from scipy import optimize, special, stats

PAIRS = np.array([[-1.0, 1, 0], [-1, 0, 1], [0, -1, 1]])


@cache
def _tukey_table():
    inverses = np.array([1e-4, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.5, 1])
    return inverses, np.log(stats.studentized_range.isf(0.05, 3, 1 / inverses) / np.sqrt(2))


def tukey_rejects(estimates, errors, freedom=np.inf):
    return np.abs(estimates / errors) > np.exp(np.interp(1 / freedom, *_tukey_table()))


def random_intercepts(means, sizes, within, groups):
    """REML from the clusters' means and the sum of squares `within` them: the pairs' estimates,
    standard errors and Satterthwaite's degrees of freedom."""
    members, inner = np.eye(3)[groups], (sizes - 1).sum()

    def fitted(between, residual):
        weights = 1 / (between + residual / sizes)
        totals = weights @ members
        return weights, totals, weights * means @ members / totals

    def squares_and_determinant(between, residual):
        weights, totals, centres = fitted(between, residual)
        squares = weights @ np.square(means - centres[groups]) + within / residual
        return squares, np.log(totals).sum() - np.log(weights).sum() + inner * np.log(residual)

    def profile(ratio):
        squares, determinant = squares_and_determinant(ratio**2, 1.0)
        return (sizes.sum() - 3) * np.log(squares) + determinant

    ratio = optimize.minimize_scalar(profile, bounds=(0, 20), options={"xatol": 1e-6}).x
    residual = squares_and_determinant(ratio**2, 1.0)[0] / (sizes.sum() - 3)
    at, steps = np.sqrt(residual) * np.array([ratio, 1]), 1e-3 * np.eye(2)

    def deviance(spreads):
        return sum(squares_and_determinant(*spreads**2))

    def variances(spreads):
        return PAIRS**2 @ (1 / fitted(*spreads**2)[1])

    def slopes(function, spreads):
        return np.array([function(spreads + h) - function(spreads - h) for h in steps]) / 2e-3

    curvature, gradient = slopes(lambda x: slopes(deviance, x), at), slopes(variances, at)
    freedom = variances(at) ** 2 / (gradient * (np.linalg.pinv(curvature) @ gradient)).sum(axis=0)
    return PAIRS @ fitted(*at**2)[2], np.sqrt(variances(at)), freedom


def count_regression(events, exposure, groups, covariates, overdispersed=True):
    """The pairs' log rate ratios and their standard errors: negative binomial, or Poisson."""
    design = np.column_stack([np.eye(3)[groups], *covariates])
    means, shape = (events + 0.1).astype(float), np.inf

    def deviance(logarithm):
        size = np.exp(logarithm)
        gammas = special.gammaln(events + size) - special.gammaln(size) - events * logarithm
        return -(gammas - (events + size) * np.log1p(means / size)).sum()

    for turn in range(4 if overdispersed else 1):
        if turn:
            shape = np.exp(optimize.minimize_scalar(deviance, bounds=(-5, 12)).x)
        for _ in range(7):
            weighted = design.T * means / (1 + means / shape)
            covariance = np.linalg.inv(weighted @ design)
            slopes = covariance @ weighted @ (np.log(means / exposure) + events / means - 1)
            means = exposure * np.exp(design @ slopes)
    return PAIRS @ slopes[:3], np.sqrt(np.diag(PAIRS @ covariance[:3, :3] @ PAIRS.T))
