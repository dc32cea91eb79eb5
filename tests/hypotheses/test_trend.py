import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.formula.api as smf

from permcov_formula import PermCovError, permcov
from tests.helpers import cure, quietly, refused


def trial(doses=(0, 54, 81, 200), sizes=(14, 20, 9, 25)):
    rng, count = np.random.default_rng(1), sum(sizes)
    rank = np.repeat(np.arange(len(doses)), sizes)
    data = pd.DataFrame({"dose": np.take(doses, rank), "base": rng.normal(size=count)})
    data["sex"], data["site"] = rng.choice(["F", "M"], count), np.resize([*"pqr"], count)
    return data.assign(y=10 + rank**1.5 + data.base + rng.normal(size=count), event=data.base < 1)


DATA = trial()


def slope(values, data=DATA):
    return np.polyfit(data.dose, values, 1)[0]


@pytest.mark.parametrize(
    "doses",
    [(0, 54, 81, 200), (-2, -0.5, 0, 1), (1e-9, 1e-8, 1e-7, 1e-6), (2001, 2002, 2005, 2010)],
)
@pytest.mark.parametrize("formula", ["y ~ C(dose)", "y ~ dose"])
def test_it_is_the_slope_of_least_squares(doses, formula):
    data = trial(doses)
    results = quietly(formula, data, "trend")
    assert results.params.to_dict() == pytest.approx({"slope per dose": slope(data.y, data)})
    assert results.reject.all()


def test_its_standard_error_allows_each_group_its_own_variance():
    fitted = smf.ols("y ~ 0 + C(dose)", DATA).fit(cov_type="HC2")
    weights = (
        np.linalg.pinv(np.column_stack([np.ones(len(DATA)), DATA.dose]))[1] @ fitted.model.exog
    )
    expected = fitted.t_test(weights).sd.item()
    assert quietly("y ~ C(dose)", DATA, "trend").bse.item() == pytest.approx(expected)


def test_neither_the_order_nor_the_type_of_the_levels_matters():
    for formula, data in (
        ("y ~ C(dose, levels=[81, 0, 200, 54])", DATA),
        ("y ~ dose", DATA.astype({"dose": str})),
    ):
        results = quietly(formula, data, "Trend")
        assert results.params.item() == pytest.approx(slope(DATA.y))
        assert "level-order" not in set(results.diagnostics.code)


def test_subgroups_their_difference_and_their_average():
    women, men = (slope(part.y, part) for _, part in DATA.groupby("sex"))
    within = quietly("y ~ C(dose) * sex", DATA, "trend", by="sex").params
    assert within.to_dict() == pytest.approx(
        {"slope per dose | sex=F": women, "slope per dose | sex=M": men}
    )
    # Both factors' weights come from their total sizes.
    cells = DATA.groupby(["dose", "sex"]).y.mean().unstack().loc[DATA.dose]
    differs = quietly("y ~ C(dose) * sex", DATA, interaction={"dose": "trend", "sex": "tukey"})
    assert differs.params["(slope per dose) x (M - F)"] == pytest.approx(slope(cells.M - cells.F))
    average = quietly("y ~ C(dose) * sex", DATA, "trend", factor="dose")
    assert average.params.item() == pytest.approx(slope(cells.mean(axis=1)))


def test_with_covariates_it_is_the_slope_of_the_adjusted_means():
    fitted = smf.ols("y ~ C(dose) + site + base", DATA).fit()
    expected = slope(fitted.predict(DATA.assign(site="p", base=0)))
    assert quietly("y ~ C(dose) + site + base", DATA, "trend").params.item() == pytest.approx(
        expected
    )


def test_with_weights_it_is_the_slope_of_weighted_least_squares():
    data = DATA.assign(w=np.exp(DATA.base - DATA.dose / 80) / 100)
    expected = {
        sex: smf.wls("y ~ dose", part, weights=part.w).fit().params["dose"]
        for sex, part in [("all", data), *data.groupby("sex")]
    }
    alone = quietly("y ~ C(dose)", data, "trend", weights="w")
    within = quietly("y ~ C(dose) * sex", data, "trend", by="sex", weights="w")
    assert [*alone.params, *within.params] == pytest.approx(list(expected.values()))
    crossed = quietly("y ~ C(dose) * sex", data, "(slope per dose) x (M - F)", weights="w")
    men = data[data.sex == "M"].eval("y = y * w").groupby("dose")[["y", "w"]].sum()
    women = data[data.sex == "F"].eval("y = y * w").groupby("dose")[["y", "w"]].sum()
    gaps = men.y / men.w - women.y / women.w
    fitted = np.polyfit(gaps.index, gaps, 1, w=np.sqrt(men.w + women.w))
    assert crossed.params.item() == pytest.approx(fitted[0])


def test_a_ratio_per_unit():
    expected = np.exp(slope(np.log(DATA.groupby("dose").y.transform("mean"))))
    results = quietly("y ~ C(dose)", DATA, "trend", ratio=True)
    assert results.params.to_dict() == pytest.approx({"ratio per dose": expected})


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        *(("y ~ C(dose)", {"estimand": name}) for name in ("median", "variance", "mann-whitney")),
        ("Surv(y, event) ~ C(dose)", {"tau": 11}),
        ("Surv(y, event) ~ C(dose)", {"tau": 11, "estimand": "survival"}),
    ],
)
def test_every_estimand(formula, options):
    results = quietly(formula, DATA, "trend", **options)
    values = results.groups.estimate.loc[DATA.dose.astype(str)]
    assert results.params.item() == pytest.approx(slope(values))


def test_margins_are_per_unit():
    size = slope(DATA.y)
    for factor, shown in ((2, True), (1.01, False)):
        assert quietly("y ~ dose", DATA, "trend", equivalence=factor * size).reject.item() == shown
        below = quietly("y ~ dose", DATA, "trend", null=factor * size, alternative="less")
        assert below.reject.item() == shown


def error_of(formula, data=DATA):
    with pytest.raises(PermCovError, match="'trend' is a slope") as caught:
        permcov(formula, data, "trend")
    return str(caught.value)


def test_a_files_labels_count_and_its_codes_only_on_request(tmp_path):
    path, ranks = str(tmp_path / "trial.sav"), {0: 1, 54: 2, 81: 3, 200: 4}
    labels = {"dose": {rank: str(dose) for dose, rank in ranks.items()}}
    coded = DATA[["y"]].assign(dose=DATA.dose.map(ranks))
    pyreadstat.write_sav(coded, path, variable_value_labels=labels)
    assert quietly("y ~ dose", path, "trend").params.item() == pytest.approx(slope(DATA.y))
    labels = {"dose": dict(zip(ranks, ["none", "low", "middle", "high"], strict=True))}
    pyreadstat.write_sav(DATA[["y", "dose"]], path, variable_value_labels=labels)
    term = re.search(r"write (C\(.*?\)\))", error_of("y ~ dose", path))[1]
    assert quietly(f"y ~ {term}", path, "trend").params.item() == pytest.approx(slope(DATA.y))


@pytest.mark.parametrize("others", ["site + base", "sex"])
def test_a_bare_number_among_the_terms_is_told_what_to_write(others):
    term = re.search(r"write (\S+) as the first", error_of(f"y ~ dose + {others}"))[1]
    cured = quietly(f"y ~ {term} + {others}", DATA, "trend")
    named = quietly(f"y ~ C(dose) + {others}", DATA, "trend", factor="dose")
    assert cured.params.to_dict() == {"slope per dose": named.params.item()}


def test_cells_are_told_to_name_the_factor():
    named = cure(error_of("y ~ sex * C(dose)"), "factor")
    assert quietly("y ~ sex * C(dose)", DATA, "trend", **named).params.index == ["slope per dose"]


def test_levels_that_are_no_numbers():
    family = re.search(r"tested with '(\w+)'", error_of("y ~ site"))[1]
    assert len(quietly("y ~ site", DATA, family).params) == 2
    assert "'False', 'True'" in error_of("y ~ event")
    with refused("control=0 has no part"):
        permcov("y ~ dose", DATA, "trend", control=0)
