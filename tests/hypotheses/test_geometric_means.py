"""A logged outcome with ratio=True is the analysis of the logarithms, told on its own scale."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from permcov_formula import permcov
from tests.helpers import flowing, quietly, refused

RNG = np.random.default_rng(2)
DATA = pd.DataFrame({"trt": np.repeat([*"RT"], 20), "base": RNG.lognormal(2, 0.2, 40)})
DATA["auc"] = DATA.base * RNG.lognormal(4, 0.15, 40) * np.repeat([1, 2], 20)
DATA["id"], DATA["mouse"] = np.arange(40) % 20, np.arange(40) // 4
MEANS = DATA.groupby("trt").auc.agg(stats.gmean)


def test_a_doubled_outcome_is_not_equivalent():
    results = quietly("log(auc) ~ trt", DATA, ratio=True, equivalence=1.25)
    assert results.params.item() == pytest.approx(MEANS["T"] / MEANS["R"])
    assert (results.params.item() > 1.7, results.reject.item()) == (True, False)
    np.testing.assert_allclose(results.groups.estimate, MEANS)
    assert "geometric mean of auc by trt" in flowing(results.summary(short=True))
    assert quietly("log(auc) ~ trt", DATA, ratio=True, equivalence=(1.5, 2.7)).reject.item()


@pytest.mark.parametrize("right", ["trt", "trt + log(base)", "trt + (1 | id)", "trt + (1 | mouse)"])
@pytest.mark.parametrize(
    ("outcome", "name", "value"),
    [("log2(auc)", "equivalence", 2.2), ("log(auc / 1000, 10)", "null", 1.9)],
)
def test_neither_the_base_nor_the_unit_matters(right, outcome, name, value):
    ratios = quietly(f"{outcome} ~ {right}", DATA, ratio=True, **{name: value}).summary_frame()
    logs = quietly(f"log(auc) ~ {right}", DATA, **{name: np.log(value)}).summary_frame()
    ends = ["estimate", "ci_low", "ci_high"]
    np.testing.assert_allclose(ratios[ends], np.exp(logs[ends]), rtol=1e-6)
    assert ratios.pvalue.item() == logs.pvalue.item()


def test_a_difference_of_logarithms_is_a_fold_change():
    results = quietly("I(log2(auc) - log2(base)) ~ trt", DATA, ratio=True)
    linear = smf.ols("np.log(auc / base) ~ trt", DATA).fit(cov_type="HC2")
    assert results.params.item() == pytest.approx(np.exp(linear.params.iloc[1]))
    assert results.bse.item() == pytest.approx(linear.bse.iloc[1])
    assert "geometric mean of auc / base" in flowing(results.summary(short=True))


def test_the_forest_plot_shows_the_ratio_and_its_margins():
    results = quietly("log10(auc) ~ trt", DATA, ratio=True, equivalence=1.25)
    ax = results.plot()
    drawn = np.concatenate([line.get_xdata() for line in ax.lines]).astype(float)
    assert ax.get_xscale() == "log"
    assert all(np.isclose(drawn, x).any() for x in (0.8, 1.25, MEANS["T"] / MEANS["R"]))


def test_a_median_of_logarithms_is_that_of_the_values():
    logged, plain = (
        quietly(f"{y} ~ trt", DATA, ratio=True, estimand="median") for y in ("log10(auc)", "auc")
    )
    assert logged.params.item() == pytest.approx(plain.params.item())


def test_what_cannot_be_taken_back():
    with refused("Log all outcomes, or none"):
        permcov("log(auc) + base ~ trt", DATA, ratio=True)
    with refused("base as a number"):
        permcov("log(auc, 1 + 1) ~ trt", DATA, ratio=True)
