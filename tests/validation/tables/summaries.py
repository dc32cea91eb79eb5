"""What the tables share: reading a stored study, and summing its rates up."""

from functools import cache

import numpy as np
import pandas as pd

from permcov_formula.analysis.wording import method_name
from permcov_formula.inference.methods.registry import METHODS
from permcov_formula.simulation import read_study
from tests.validation.studies import FOLDER

SIZES = pd.CategoricalDtype(["small", "medium", "large"], ordered=True)


@cache
def _stored(name):
    return read_study(FOLDER / f"{name}.json")


def study(name):
    return _stored(name).copy()


def markdown(frame):
    frame = frame.rename(columns=lambda name: method_name(name) if name in METHODS else name)
    frame = frame.reset_index().rename(columns=lambda name: name[0].upper() + name[1:])
    cells = frame.astype(object).map(
        lambda v: ("" if np.isnan(v) else f"{v:.1f}") if isinstance(v, float) else str(v)
    )
    lines = [list(frame.columns), ["---"] * frame.shape[1], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def by_method(frame, index, methods, rate="fwer", summary=lambda rates: 100 * rates.mean()):
    table = frame.groupby([*index, "method"], sort=False, observed=True)[rate].agg(summary)
    order = frame[index].drop_duplicates().set_index(index).index
    return table.unstack().reindex(order)[methods]


def spread(rates):
    return "{:.1f} [{:.1f}, {:.1f}]".format(*100 * rates.quantile([0.5, 0, 1]))


def side_by_side(first, second, digits=1):
    text = f"{{:.{digits}f}}".format
    return first.map(text) + " / " + second.map(text)


def by_family(frame, index, methods, rate="fwer", digits=1):
    """Dunnett / Tukey in each cell."""
    dunnett, tukey = (
        by_method(frame[frame.contrasts == family], index, methods, rate)
        for family in ("dunnett", "tukey")
    )
    return side_by_side(dunnett, tukey, digits)
