"""Curves, operators and functions that must give R's model."""

import numpy as np
import pandas as pd
import pytest

from tests.formula.reading import read
from tests.helpers import quietly, refused

ROW = np.arange(60)
X = (ROW * 37 % 61) ** 2 / 100
DATA = pd.DataFrame(
    {
        "i": ROW,
        "g": np.resize(["a", "b"], 60),
        "sex": np.where(ROW * 11 % 7 < 3, "F", "M"),
        "k": np.resize(["b", "A", "c", "D", "A"], 60),
        "x": X,
        "floor": np.maximum(X, 6),
        "top": np.minimum(X, 12),
        "y": np.where(X > 32, np.nan, 3 * np.sin(X / 4) + np.cos(ROW**2)),
    }
)
# R 4.2: coef(lm(y ~ g + TERM))["gb"], without and with subset = x > 2.
R = {
    "ns(x, 3)": [0.22809094, 0.22147026],
    "ns(floor, 4)": [0.25573740, 0.22780859],
    "ns(x, 3):sex": [0.16449904, 0.14241306],
    "ns(x, 3, Boundary.knots=c(5, 25))": [0.17830073, 0.15011499],
    "bs(x)": [0.29618448, 0.27550791],
    "bs(x, 5)": [0.16443897, 0.15695053],
    "bs(top, 5)": [0.02932049, -0.02730359],
    "bs(floor, 6)": [0.17038828, 0.11726181],
    "bs(x, 4):sex": [0.22660891, 0.15295306],
    "poly(x, 2):sex": [0.09196186, 0.02849812],
    "poly(x, 2, raw=TRUE):sex": [0.06801698, 0.03176438],
    "poly(x, 2, raw=T):i": [0.02476842, -0.04862958],
    "I(2 * i %% 3)": [-0.02235180, -0.10199740],
    "I(x * -i %/% 7 %% 2^2)": [0.09986683, 0.13441193],
    "I(x - k %in% c('b', 'c'))": [-0.01301532, -0.15362572],
    "I(x^2)": [-0.03215639, -0.15344437],
    "log(x + 1, 2):i": [-0.00376910, -0.09537675],
    "as.numeric(factor(k))": [-0.01909999, -0.15687840],
    "as.numeric(as.factor(floor))": [-0.01009140, -0.14348026],
    "as.numeric(factor(k, levels=c('c', 'b', 'D', 'A')))": [-0.01909999, -0.19501740],
}


def estimate(term, **options):
    results = quietly(f"y ~ g + {term}", DATA, fit={"method": "asymptotic"}, **options)
    return results.params.iloc[0]


@pytest.mark.parametrize("term", R)
def test_the_estimate_is_that_of_lm(term):
    assert [estimate(term), estimate(term, subset="x > 2")] == pytest.approx(R[term], abs=1e-7)


def test_raw_powers_of_a_year_lose_no_column():
    assert estimate("poly(x + 2000, 3, raw=TRUE)") == pytest.approx(estimate("poly(x, 3)"))


def test_patsys_arguments_of_bs_keep_their_meaning():
    import patsy

    arguments = "x, 5, None, 2, include_intercept=False, lower_bound=-1, upper_bound=50"
    data = DATA.dropna()
    ours, theirs = (
        read(f"y ~ g + {name}({arguments})", data, callers={"old": patsy.bs}).covariates.values
        for name in ("bs", "old")
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-12)


def test_a_row_outside_the_subset_cannot_refuse_a_curve():
    formula, data = "y ~ g + ns(log(x), 2)", DATA.dropna()
    expected = read(formula, data[1:]).covariates.values
    np.testing.assert_allclose(read(formula, data, subset="x > 0").covariates.values, expected)


def test_an_operator_binds_in_a_subset_as_in_a_formula():
    for subset, kept in {
        "2 * i %% 3 == 4": ROW % 3 == 2,
        "(2 * i) %% 3 == 1": 2 * ROW % 3 == 1,
        "2 * i % 3 == 1": 2 * ROW % 3 == 1,
        "i^2 < 2^3^2 & k != '2 * i %% 3'": ROW**2 < 512,
    }.items():
        rows = read("x ~ g", DATA, subset=subset).row_labels
        assert list(rows) == list(ROW[kept]), subset


def test_dates_and_durations_as_numbers():
    start = pd.Timestamp("1970-01-11")
    data = DATA.assign(start=start, end=start + pd.to_timedelta(ROW, "D"))
    assert list(read("as.numeric(end) ~ g", data).values[:, 0]) == list(ROW + 10)
    assert list(read("as.numeric(end - start) ~ g", data).values[:, 0]) == list(ROW)
    assert len(read("x ~ g", data, subset="end - start != 3 & end - start < 20").codes) == 19
    assert len(read("x ~ g", data, subset="end < '1970-01-21'").codes) == 10
    for subset in ("end != 1", "1 == end", "end > 1", "end %in% c(1, 2)"):
        for stored in (data, data.assign(end=data.end.dt.date)):
            with refused("end holds dates"):
                read("x ~ g", stored, subset=subset)


@pytest.mark.parametrize(
    ("term", "phrase"),
    [
        ("ns(top, 3)", "A knot lies on the largest value, 12"),
        ("ns(x, knots=c(5, 99))", "must lie between 0 and 36"),
        ("bs(x, 2)", "df must be whole, from 3"),
        ("poly(x, i, 2)", "one variable"),
        ("poly(log(x), 2)", "finite values"),
    ],
)
def test_curves_that_cannot_be_fitted(term, phrase):
    with refused(phrase):
        read(f"i ~ g + {term}", DATA)
