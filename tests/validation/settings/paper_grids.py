"""The paper's grids, and settings that put its test under more strain than they do."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import stats

from permcov_formula.simulation import Censored, Scenario, paper_scenarios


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


def unlike_control():
    """Eight arms with a spread of 1, against a control that is far more, or far less, precise.

    A small precise control makes the comparisons independent, but permutations correlate them. A
    large noisy one does the opposite.
    """
    settings = [
        ("precise", 0.2, 40, 40, 0),
        ("precise", 0.2, 20, 80, 0),
        ("precise", 0.2, 80, 320, 0),
        ("noisy", 4, 40, 40, 0),
        ("noisy", 4, 40, 40, 1.8),
    ]
    return [
        Scenario(
            [stats.norm(0, spread)] + [stats.norm(effect, 1)] * 8,
            [size] + [arm_size] * 8,
            "dunnett",
            name=f"{control}, {size} and 8 x {arm_size}, effect {effect}",
            tags={"control": control, "design": f"{size} and 8 x {arm_size}", "effect": effect},
        )
        for control, spread, size, arm_size, effect in settings
    ]
