"""Data for tests and benchmarks, and the reference values."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "values.json").read_text())


def larynx():
    from lifelines.datasets import load_larynx

    data = load_larynx()
    stages = [data.Stage_II == 1, data.Stage_III == 1, data.Stage_IV == 1]
    return data.assign(stage=np.select(stages, ["II", "III", "IV"], "I"))


def anes96():
    from statsmodels.datasets import anes96

    return anes96.load_pandas().data


def groups(sizes=(8, 10, 12), spreads=1.0, means=0.0, outcomes=1, seed=0):
    """Normal outcomes y (or y1, y2, ...) in the groups a, b, ... of column g."""
    rng = np.random.default_rng(seed)
    names = [chr(ord("a") + i) if len(sizes) <= 26 else f"g{i:03}" for i in range(len(sizes))]
    spread, mean = (np.repeat(np.broadcast_to(v, len(sizes)), sizes) for v in (spreads, means))
    values = rng.normal(size=(outcomes, sum(sizes))) * spread + mean
    columns = ["y"] if outcomes == 1 else [f"y{i + 1}" for i in range(outcomes)]
    return pd.DataFrame({**dict(zip(columns, values, strict=True)), "g": np.repeat(names, sizes)})


def trial(sizes=(20, 25, 30), scales=10.0, seed=0, rounded=False):
    """Exponential times t with status e; about half are events at the default scale."""
    rng = np.random.default_rng(seed)
    data = groups(sizes)[["g"]]
    time = rng.exponential(np.repeat(np.broadcast_to(scales, len(sizes)), sizes))
    censoring = rng.exponential(10.0, len(data))
    observed = np.minimum(time, censoring)
    return data.assign(t=np.ceil(observed) if rounded else observed, e=(time <= censoring) * 1)


def factorial(size=6, seed=0):
    """Two outcomes in the cells of a (lo, mid, hi) by b (F, M), of unequal sizes."""
    rng = np.random.default_rng(seed)
    cells = [(a, b) for a in ("lo", "mid", "hi") for b in "FM"]
    data = pd.DataFrame(np.repeat(cells, size + np.arange(6), axis=0), columns=["a", "b"])
    data["a"] = pd.Categorical(data.a, ["lo", "mid", "hi"])
    shift = data.a.cat.codes + (data.b == "M")
    return data.assign(y=rng.normal(shift), z=rng.normal(size=len(data)))
