"""Simulated rows that are not one unit each. R's values in the tests come from these frames."""

import numpy as np
import pandas as pd


def grid(**counts):
    levels = [[f"{name[0]}{i}" for i in range(count)] for name, count in counts.items()]
    return pd.MultiIndex.from_product(levels, names=list(counts)).to_frame(index=False)


def patients():
    """Those with a high x have more events, and leave earlier."""
    rng, data = np.random.default_rng(24), grid(g=3, site=2, half=2, k=5)
    x, number = rng.normal(size=60), np.arange(60) // 20
    years = np.exp(rng.normal(-0.4 * x, 0.3)).round(2)
    return data.assign(
        dose=number,
        x=x.round(2),
        years=years,
        n=rng.integers(1, 4, 60),
        y=(8 + 0.8 * number + x + rng.normal(size=60) / np.sqrt(years)).round(2),
        events=rng.poisson(years * np.exp(1.5 + 0.3 * number + 0.4 * x) * rng.gamma(8, 1 / 8, 60)),
    )


def cells():
    """Six mice in each of three groups, with two cuts of three cells each."""
    rng, data = np.random.default_rng(25), grid(g=3, mouse=6, cut=2, number=3)
    shared = [rng.normal(0, sd, 108 // size).repeat(size) for sd, size in ((1, 6), (0.7, 3))]
    y = 10 + 1.5 * (data.g == "g2") + sum(shared) + rng.normal(size=108)
    return data.assign(mouse=data.g + data.mouse, litter=data.mouse, y=y.round(2))
