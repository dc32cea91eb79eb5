"""Subjects with several visits, complete or with dropout."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from permcov_formula.populations import Generated, Units
from tests.validation.settings.tagged import tagged


@dataclass(frozen=True)
class Arm:
    """Visits that are correlated 0.7 with their neighbours.

    After each visit, the log-odds of dropping out are `dropout[0]` plus `dropout[1]` times the
    last value.
    """

    size: int
    spreads: tuple = (1, 1, 1, 1)
    last_mean: float = 0
    skewed: bool = False
    dropout: tuple = ()

    @property
    def means(self):
        return np.append(np.zeros(len(self.spreads) - 1), self.last_mean)

    def draw(self, rng, size):
        lags = np.arange(len(self.spreads))
        root = np.linalg.cholesky(0.7 ** np.abs(lags - lags[:, None]))
        shape = size, len(lags)
        errors = (rng.chisquare(3, shape) - 3) / 6**0.5 if self.skewed else rng.normal(size=shape)
        values = self.means + errors @ root.T * self.spreads
        if self.dropout:
            chance = expit(self.dropout[0] + self.dropout[1] * values[:, :-1])
            values[:, 1:][(rng.random(chance.shape) < chance).cumsum(axis=1) > 0] = np.nan
        return Units(values)

    def draw_with_baseline(self, rng, size):
        baseline = rng.normal(size=size)
        return Units(self.draw(rng, size).values + baseline[:, None], baseline)

    def draw_completers(self, rng, size):
        values = self.draw(rng, size).values
        return Units(values[~np.isnan(values[:, -1])])


def _scenario(arms, contrasts, tags, draw=Arm.draw, slopes=(), **options):
    groups = [Generated(partial(draw, arm), repeated=True, slopes=slopes) for arm in arms]
    truth = [arm.means for arm in arms]
    return tagged(groups, [arm.size for arm in arms], contrasts, tags, truth=truth, **options)


RISING = tuple(np.linspace(1, 3, 4))


def complete_visits():
    alone = {
        "one group of 15; equal spreads": Arm(15),
        "one group of 15; spreads 1 to 3": Arm(15, RISING),
        "one group of 15; skewed, equal spreads": Arm(15, skewed=True),
        "one group of 15; skewed, spreads 1 to 3": Arm(15, RISING, skewed=True),
        "one group of 60; skewed, spreads 1 to 3": Arm(60, RISING, skewed=True),
    }
    wide = (2, 2, 2, 2)
    split = {
        "2 x 15; spreads 1 to 3": [Arm(15, RISING)] * 2,
        "10 and 20; the smaller has twice the spread": [Arm(10, wide), Arm(20)],
        "2 x 15; skewed, spreads 1 to 3": [Arm(15, RISING, skewed=True)] * 2,
    }
    scenarios = [
        _scenario([arm], "tukey", {"setting": setting, "question": "all pairs of visits"})
        for setting, arm in alone.items()
    ]
    for setting, arms in split.items():
        tags = {"setting": setting}
        scenarios += [
            _scenario(arms, "factorial", tags | {"question": "main effects and interaction"}),
            _scenario(
                arms,
                None,
                tags | {"question": "differences in change"},
                interaction={"group": "dunnett", "visit": "dunnett"},
            ),
        ]
    return scenarios


def few_subjects():
    """The last visit is raised, in one of the arms or in all, by about four standard errors."""
    scenarios = []
    for size, visits in [(5, 3), (8, 4), (15, 4), (30, 4), (12, 8), (30, 8)]:
        plain, tags = Arm(size, (1,) * visits), {"size": size, "visits": visits}
        one, every = (replace(plain, last_mean=step / size**0.5) for step in (5, 2.2))
        scenarios += [
            _scenario([every] * 3, "factorial", tags | {"question": "main effect of the visits"}),
            _scenario(
                [plain, plain, one],
                "dunnett",
                tags | {"question": "arms at each visit"},
                factor="group",
                by="visit",
            ),
        ]
    return scenarios


def _with_dropout(size, spreads, dropouts, visits=3):
    return [
        Arm(size, (spread,) * visits, dropout=dropout)
        for spread, dropout in zip(spreads, dropouts, strict=True)
    ]


def arms_under_dropout():
    """Two arms against a control at each of three visits."""
    equal, unequal = [(-1.8, 1)] * 3, [(-1, 1.5), (-1.8, 1), (-2.5, 0)]
    settings = {
        "3 x 30, equal dropout": _with_dropout(30, (1, 1, 1), equal),
        "3 x 30, unequal dropout": _with_dropout(30, (1, 1, 1), unequal),
        "the same, spreads 2, 1, 1": _with_dropout(30, (2, 1, 1), unequal),
        "3 x 100, unequal dropout": _with_dropout(100, (1, 1, 1), unequal),
    }
    question = {"factor": "group", "by": "visit"}
    scenarios = []
    for setting, arms in settings.items():
        tags = {"setting": setting}
        scenarios += [
            _scenario(arms, "dunnett", tags | {"analysis": "MMRM"}, **question),
            _scenario(
                arms,
                "dunnett",
                tags | {"analysis": "complete"},
                Arm.draw_completers,
                **question,
            ),
        ]
    tags = {"setting": "3 x 30, unequal dropout, with a baseline", "analysis": "MMRM"}
    arms = settings["3 x 30, unequal dropout"]
    return [
        *scenarios,
        _scenario(arms, "dunnett", tags, Arm.draw_with_baseline, ("visit",), **question),
    ]


def visits_under_dropout():
    """Three later visits against the first, in two arms. A steep trend lifts the last by 10."""
    equal, unequal = [(-2, 1)] * 2, [(-1.3, 1.5), (-2.8, 0)]
    arms = {
        "2 x 30, equal dropout": _with_dropout(30, (1, 1), equal, 4),
        "2 x 100, equal dropout": _with_dropout(100, (1, 1), equal, 4),
        "2 x 30, unequal dropout": _with_dropout(30, (1, 1), unequal, 4),
    }
    for name in ("2 x 30, equal dropout", "2 x 30, unequal dropout"):
        arms[f"{name}, steep trend"] = [replace(arm, last_mean=10) for arm in arms[name]]
    arms["2 x 30, no dropout, steep trend"] = [Arm(30, last_mean=10)] * 2
    questions = {"over both arms": {}, "within each arm": {"by": "group"}}
    return [
        _scenario(two, "dunnett", {"setting": setting, "question": question}, factor="visit", **by)
        for setting, two in arms.items()
        for question, by in questions.items()
    ]
