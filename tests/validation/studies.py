"""The studies of the validation page: python -m tests.validation.studies [NAME ...]

Each resumes from its file in docs/validation/. Delete a file to run its study anew.
"""

import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from permcov_formula import Estimand, Quantile
from permcov_formula.estimands.rmtl import RMTL
from permcov_formula.simulation import Censored, Multivariate, Scenario, paper_scenarios, simulate
from permcov_formula.simulation.scenario import true_values

FOLDER = Path(__file__).parents[2] / "docs" / "validation"
SEED = 2026
CASES = ["case1", "case2", "case3"]
COMPETITORS = ["permutation_bonferroni", "bootstrap", "asymptotic", "asymptotic_bonferroni"]
ALL = [*CASES, *COMPETITORS, "naive"]


def among(study, **wanted):
    """The paper's scenarios whose tags have the given values, or one of them."""
    choices = {
        key: value if isinstance(value, tuple) else (value,) for key, value in wanted.items()
    }
    scenarios = paper_scenarios(study)
    return [s for s in scenarios if all(s.tags[key] in choices[key] for key in choices)]


def single_figures():
    """The settings for which the paper, or the account of weak spots, quotes a figure."""
    lognormal = {"distribution": "lognormal", "design": "balanced", "contrasts": "dunnett"}
    falling = {"spreads": "falling", "design": "unbalanced", "contrasts": "tukey"}
    exponential = {"distribution": "exp proportional", "censoring": "equal", "size": "small"}
    outcomes = among("manova", distribution="normal", size="medium", statistic="anova")
    return [
        *among("anova", effect=0, spreads="rising", **lognormal),
        *among("anova", effect=0, spreads="equal", size="small", **lognormal),
        *among("anova", effect=0, distribution=("normal", "lognormal"), size="small", **falling),
        *among("rmst", effect=0, contrasts=("dunnett", "tukey"), **exponential),
        *(
            replace(
                s,
                contrasts="dunnett",
                name=s.name.replace("tukey", "dunnett"),
                tags={**s.tags, "contrasts": "dunnett"},
            )
            for s in outcomes
        ),
    ]


def one_group_far():
    """The last group is 10 error units away, or its hazard is five times the others'."""
    designs = {"6 x 14": [14] * 6, "6 x 56": [56] * 6, "4 to 24": [4, 8, 12, 16, 20, 24]}
    spreads = {"equal": np.ones(6), "falling": np.linspace(2.25, 1, 6)}
    shapes = {"normal": (stats.norm, ()), "lognormal": (stats.lognorm, (1,))}
    settings = []
    for (name, (shape, arguments)), spread, design in product(shapes.items(), spreads, designs):
        groups = [
            shape(*arguments, loc=mean - scale * shape.mean(*arguments), scale=scale)
            for mean, scale in zip([0] * 5 + [10], spreads[spread], strict=True)
        ]
        settings.append((f"{name}, {spread} spreads", design, groups, designs[design], None))
    arms = [Censored(stats.expon(scale=s), stats.weibull_min(3, scale=10)) for s in (5, 5, 5, 1)]
    settings += [("RMST", f"4 x {size}", arms, size, 10) for size in (15, 60)]
    return [
        Scenario(
            groups,
            sizes,
            family,
            tau=tau,
            name=f"{data}, {design}, {family}",
            tags={"data": data, "design": design, "contrasts": family},
        )
        for (data, design, groups, sizes, tau), family in product(settings, ("dunnett", "tukey"))
    ]


def one_group_far_larger():
    """The setting in which step-down is liberal at 60 a group, and the same at 600."""
    (liberal,) = [s for s in one_group_far() if s.name == "RMST, 4 x 60, tukey"]
    return [
        replace(liberal, sizes=n, name=f"4 x {n}", tags={"design": f"4 x {n}"}) for n in (60, 600)
    ]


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


BRIEF = ["permutation_bonferroni", "asymptotic", "naive"]
STUDIES = {
    "manova": (
        lambda: paper_scenarios("manova"),
        2000,
        1999,
        {"compare": ["case2", "case3", *BRIEF[:2], "asymptotic_bonferroni"]},
    ),
    "estimands": (estimands, 4000, 999, {"compare": BRIEF}),
    "estimand-causes": (estimand_causes, 4000, 299, {"compare": False}),
    "figures": (single_figures, 2000, 1999, {"compare": ALL}),
    "anova-null": (lambda: among("anova", effect=0), 400, 1999, {"compare": ALL}),
    "rmst-null": (lambda: among("rmst", effect=0), 400, 1999, {"compare": ALL}),
    "far-single-step": (one_group_far, 1000, 1999, {"compare": BRIEF[:1]}),
    "far-step-down": (one_group_far, 1000, 1999, {"compare": BRIEF[:1], "stepdown": True}),
    "far-larger": (one_group_far_larger, 2000, 399, {"compare": ["reduced"], "stepdown": True}),
    "pooled-bootstrap": (
        pooled_bootstrap,
        4000,
        999,
        {"compare": BRIEF, "resampling": "pooled-bootstrap"},
    ),
    "own-estimand": (own_estimand, 2000, 399, {"compare": BRIEF}),
    "anova-power": (
        lambda: among("anova", effect=(1.5, -1.5)),
        100,
        1999,
        {"compare": COMPETITORS},
    ),
    "rmst-power": (lambda: among("rmst", effect=1.5), 100, 1999, {"compare": COMPETITORS}),
}


def main():
    for name in sys.argv[1:] or STUDIES:
        scenarios, n_simulations, n_resamples, options = STUDIES[name]
        start = time.monotonic()
        simulate(
            scenarios(),
            n_simulations,
            n_resamples,
            rng=SEED,
            output=FOLDER / f"{name}.json",
            **options,
        )
        print(f"{name}: {(time.monotonic() - start) / 60:.1f} minutes", flush=True)


if __name__ == "__main__":
    main()
