"""A simulated trial for Cox's model, and a slow transcription of that model."""

import numpy as np
import pandas as pd


def cox_trial(size=40, ratios=(1, 0.6, 1.5), unit=None, seed=0):
    """Arms a, b, ... of g, with the covariates x and z, four sites and two sexes."""
    rng, count = np.random.default_rng(seed), size * len(ratios)
    x, z, site = rng.normal(size=count), rng.integers(2, size=count), rng.integers(4, size=count)
    hazard = np.repeat(ratios, size) * np.exp(0.6 * x - 0.5 * z) * (1 + site) / 25
    time, censoring = rng.exponential(1 / hazard), rng.exponential(25, count)
    seen = np.minimum(time, censoring)
    return pd.DataFrame(
        {
            "t": seen if unit is None else unit * np.ceil(seen / unit),
            "e": (time <= censoring) * 1,
            "g": np.repeat(list("abcdef"[: len(ratios)]), size),
            "x": 60 + 10 * x,
            "z": z,
            "site": site,
            "sex": rng.choice(["F", "M"], count),
        }
    )


def efron(time, event, columns, strata, weights):
    """Coefficients and covariance, event by event, with case weights as coxph takes them."""
    beta = np.zeros(columns.shape[1])
    for _ in range(12):
        hazard = weights * np.exp(columns @ beta)
        score, information = (weights * event) @ columns, 0
        for stratum, now in set(zip(strata[event], time[event], strict=True)):
            at_risk = (strata == stratum) & (time >= now)
            dying = at_risk & event & (time == now)
            if not (weight := weights[dying].mean()):
                continue
            for gone in np.arange(dying.sum()) / dying.sum():
                shares = hazard * (at_risk - gone * dying)
                mean = np.average(columns, axis=0, weights=shares)
                score = score - weight * mean
                information += weight * np.atleast_2d(np.cov(columns.T, aweights=shares, ddof=0))
        beta = beta + np.linalg.solve(information, score)
    return beta, np.linalg.inv(information)
