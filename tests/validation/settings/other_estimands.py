"""Estimands besides the paper's, in three groups with unequal distributions."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import optimize, stats

from permcov_formula import Estimand, Quantile
from permcov_formula.estimands.survival.rmtl import RMTL
from permcov_formula.simulation import Censored, Multivariate, Scenario
from permcov_formula.simulation.scenario import true_values


def with_quartiles(shape, *arguments):
    """The distribution of this shape with quartiles -1 and 1."""
    low, high = shape.ppf([0.25, 0.75], *arguments)
    return shape(*arguments, loc=-(high + low) / (high - low), scale=2 / (high - low))


def equal_time_lost():
    """Constant, rising and falling hazards of two causes that lose the same time by tau = 10."""
    estimand = RMTL(10, (1, 2))
    first = Censored([stats.expon(scale=10), stats.expon(scale=20)], stats.uniform(0, 40))
    wanted = true_values(estimand, [first])[0]

    def arm(shape, censoring):
        def build(scales):
            return Censored([stats.weibull_min(shape, scale=s) for s in np.exp(scales)], censoring)

        return build(
            optimize.fsolve(lambda x: true_values(estimand, [build(x)])[0] - wanted, [2, 2.5])
        )

    return [first, arm(2, stats.expon(scale=15)), arm(0.7, stats.uniform(5, 15))]


def at_both_sizes(settings):
    return [
        Scenario(
            groups,
            [scale * n for n in (16, 20, 24)],
            name=f"{name}, {20 * scale}",
            tags={"estimand": name, "size": 20 * scale},
            **options,
        )
        for (name, (groups, options)), scale in product(settings.items(), (1, 5))
    ]


SYMMETRIC = [stats.norm(0, 3), stats.laplace(0, 1), stats.uniform(-1, 2)]


def estimands():
    """True nulls in three unequal distributions; the smallest group has the largest spread."""
    errors = [stats.laplace(), stats.norm(), stats.uniform()]
    cov = np.array([[1, 0.5], [0.5, 1]])
    scaled = [cov * np.outer(s, s) for s in ([3, 1], [1, 2], [1, 1])]
    scores = [[0.3, 0.15, 0.1, 0.15, 0.3], [0.2] * 5, [0.05, 0.2, 0.5, 0.2, 0.05]]
    same_variance = [stats.laplace(0, 0.5**0.5), stats.norm(1, 1), stats.uniform(0, 12**0.5)]
    quartiles = [
        with_quartiles(stats.t, 3),
        with_quartiles(stats.norm),
        with_quartiles(stats.expon),
    ]
    return at_both_sizes(
        {
            "mean": (SYMMETRIC, {}),
            "ratio of means": ([stats.gamma(a, scale=1 / a) for a in (2, 5, 20)], {"ratio": True}),
            "rmtl": (equal_time_lost(), {"estimand": "rmtl", "tau": 10}),
            "mann-whitney": (SYMMETRIC, {"estimand": "mann-whitney"}),
            "mann-whitney, ordinal": (
                [stats.rv_discrete(values=(range(5), p)) for p in scores],
                {"estimand": "mann-whitney", "truth": 0.5},
            ),
            "median": (
                [stats.norm(0, 3), stats.lognorm(1, loc=-1), stats.t(3)],
                {"estimand": "median"},
            ),
            "quartiles": (quartiles, {"estimand": Quantile([0.25, 0.75])}),
            "variance": (same_variance, {"estimand": "variance"}),
            "covariance": (
                [Multivariate([i, 0], cov, e) for i, e in enumerate(errors)],
                {"estimand": "covariance"},
            ),
            "correlation": (
                [Multivariate([0, 0], c, e) for c, e in zip(scaled, errors, strict=True)],
                {"estimand": "correlation"},
            ),
        }
    )


def estimand_causes():
    """The three estimands that miss their level at 100 a group, with one thing changed."""
    missed = {s.tags["estimand"]: s for s in estimands() if s.tags["size"] == 100}
    laplace = [stats.laplace(mean, 0.5**0.5) for mean in (0, 1, 3**0.5)]
    cov = [[1, 0.5], [0.5, 1]]
    normal = [stats.norm(0, spread) for spread in (3, 1, 1)]
    steady = Estimand(
        lambda x: np.median(x, axis=1),
        lambda x: np.pi / 2 * x.var(axis=1, ddof=1) / x.shape[1],
        name="median",
        vectorized=True,
    )
    larger = {"sizes": [800, 1000, 1200]}
    changes = [
        ("variance", "all Laplace, with unequal means", {"groups": laplace}),
        ("variance", "`ratio=True`", {"ratio": True}),
        ("variance", "1,000 a group", larger),
        (
            "covariance",
            "all Laplace, with unequal means",
            {"groups": [Multivariate([i, 0], cov, stats.laplace()) for i in range(3)]},
        ),
        ("covariance", "1,000 a group", larger),
        ("median", "all standard normal", {"groups": [stats.norm()] * 3}),
        ("median", "normal with spreads 3, 1, 1", {"groups": normal}),
        (
            "median",
            "the same, with the normal-theory standard error",
            {"groups": normal, "estimand": steady, "truth": 0},
        ),
        ("median", "1,000 a group", larger),
    ]
    return [
        replace(
            missed[name],
            name=f"{name}, {change}",
            tags={"estimand": name, "change": change},
            **options,
        )
        for name, change, options in changes
    ]


def trimmed_mean(samples):
    cut = round(0.2 * samples.shape[1])
    return np.sort(samples, axis=1)[:, cut : samples.shape[1] - cut].mean(axis=1)


def own_estimand():
    options = {"estimand": Estimand(trimmed_mean, vectorized=True), "truth": 0}
    return at_both_sizes({"trimmed mean, jackknife": (SYMMETRIC, options)})


def pooled_bootstrap():
    return at_both_sizes({"mean, pooled bootstrap": (SYMMETRIC, {})})
