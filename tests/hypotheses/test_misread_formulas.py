"""Calls that run and likely ask another question get a warning, whose cure is right."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from tests.helpers import cure, found_by, quietly
from tests.validation.false_alarms import CLEAN, CLUSTERED, mice, share_warned


def warning(code, formula, data, **options):
    return found_by(quietly(formula, data, fit={"n_resamples": 99}, **options), code)


def outcome_in(message):
    return re.search(r"write (I\(.*?\)) as the outcome", message)[1]


def doubled_auc():
    auc = np.random.default_rng(1).lognormal(5, 0.2, 40) * np.repeat([1, 2], 20)
    return pd.DataFrame({"trt": np.repeat([*"RT"], 20), "auc": auc, "lnAUC": np.log(auc)})


@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        ("log(auc)", {"equivalence": 1.25}),
        ("np.log10(auc)", {"equivalence": 0.8}),
        ("I(log(auc) - log(100))", {"equivalence": 1.25}),
        ("log2(auc)", {"null": 1.25, "alternative": "less"}),
    ],
)
def test_a_ratio_as_the_margin_of_a_logarithm(outcome, options):
    data = doubled_auc()
    message = warning("margin-on-log-scale", f"{outcome} ~ trt", data, **options)
    cured = quietly(f"{outcome} ~ trt", data, **options, **cure(message, "ratio"))
    assert cured.params.item() == pytest.approx(
        np.exp(data.groupby("trt").lnAUC.mean().diff()["T"])
    )
    assert not cured.reject.any()
    assert not found_by(cured, "margin-on-log-scale")


def test_the_margin_of_a_logarithm_that_was_taken_before():
    message = warning("margin-on-log-scale", "lnAUC ~ trt", doubled_auc(), equivalence=1.25)
    assert cure(message, "equivalence")["equivalence"] == pytest.approx(np.log(1.25), abs=1e-4)
    assert not quietly("lnAUC ~ trt", doubled_auc(), **cure(message, "equivalence")).reject.any()


@pytest.mark.parametrize(
    ("outcome", "margin"),
    [("log(auc)", np.log(1.25)), ("log(auc)", np.log(2)), ("log2(auc)", 1), ("logins", 1.25)],
)
def test_margins_that_are_on_their_scale(outcome, margin):
    data = doubled_auc().assign(logins=np.arange(40))
    assert not warning("margin-on-log-scale", f"{outcome} ~ trt", data, equivalence=margin)


@pytest.mark.parametrize("outcome", ["lnAUC", "log10_auc", "I(100 * log(auc))"])
def test_a_ratio_of_logarithms(outcome):
    data = doubled_auc().eval("log10_auc = log10(auc)").eval("y = auc")
    message = warning("ratio-of-logarithms", f"{outcome} ~ trt", data, ratio=True)
    cured = quietly(re.search("write (.*) as the outcome", message)[1] + "~ trt", data, ratio=True)
    assert cured.params.item() == pytest.approx(stats.gmean(data.auc[20:] / data.auc[:20].values))
    assert not found_by(cured, "ratio-of-logarithms")


def test_points_as_the_margin_of_a_share():
    data = doubled_auc().assign(share=lambda rows: rows.auc / 600)
    message = warning("margin-in-percent", "share ~ trt", data, equivalence=10)
    assert cure(message, "equivalence") == {"equivalence": 0.1}
    cured = quietly("share ~ trt", data, equivalence=0.1)
    assert not cured.reject.any()
    assert not found_by(cured, "margin-in-percent")


YES = pd.DataFrame(
    {"g": np.repeat([*"ab"], 20), "yes": np.arange(40) % 20 < np.repeat([6, 13], 20)}
)


@pytest.mark.parametrize(("yes", "no"), [(1, 2), (2, 1), (0, 1)])
def test_an_outcome_of_two_labelled_codes(yes, no, tmp_path):
    path, data = str(tmp_path / "survey.sav"), YES[["g"]].assign(y=np.where(YES.yes, yes, no))
    pyreadstat.write_sav(data, path, variable_value_labels={"y": {yes: "Yes", no: "No"}})
    message = warning("coded-outcome", "y ~ g", path)
    assert f"{yes} ('Yes')" in message
    assert f"{no} ('No')" in message
    cured = quietly(f"{outcome_in(message)} ~ g", path)
    assert cured.params.item() == pytest.approx(0.35)
    assert not found_by(cured, "coded-outcome")


def test_an_outcome_of_ones_and_twos():
    data = YES.assign(**{"got well": 2 - YES.yes, "z": 1 + YES.yes, "flag": 1 * YES.yes})
    message = warning("coded-outcome", "`got well` + z ~ g", data)
    assert message.endswith("The same holds for z.")
    assert quietly(f"{outcome_in(message)} ~ g", data).params.item() == pytest.approx(0.35)
    assert not warning("coded-outcome", "flag ~ g", data)
    assert not warning("skewed-outcome", "rare ~ g", data.assign(rare=1 + (data.index % 8 == 0)))


def tanks():
    rng = np.random.default_rng(1)
    n = rng.integers(18, 23, 16) * np.repeat([1, 3], 8)
    dead = rng.binomial(n, 0.3)
    return pd.DataFrame({"g": np.repeat([*"ab"], 8), "n": n, "dead": dead, "alive": n - dead})


@pytest.mark.parametrize(
    ("outcomes", "columns"),
    [
        ("cbind(dead, n - dead)", {}),
        ("cbind(dead, n)", {}),
        ("dead + alive", {}),
        ("cbind(dead, alive)", {"n": "batch"}),
        ("cbind(red, white)", {"dead": "red", "alive": "white"}),
    ],
)
def test_successes_and_failures(outcomes, columns):
    data = tanks().rename(columns=columns)
    message = warning("counts-as-outcomes", f"{outcomes} ~ g", data)
    if added := re.search(r"add a column (.*) to the data", message):
        data = data.eval(added[1])
    cured = quietly(f"{outcome_in(message)} ~ g", data, **cure(message, "weights"))
    sums = tanks().groupby("g").sum()
    assert cured.params.item() == pytest.approx((sums.dead / sums.n).diff()["b"])


def test_two_scores_are_two_outcomes():
    data = tanks().set_axis(["g", "total", "verbal", "spatial"], axis=1)
    assert not warning("counts-as-outcomes", "cbind(verbal, spatial) ~ g", data)


@pytest.mark.parametrize("name", ["Freq", "count", "n"])
@pytest.mark.parametrize("keys", [["g", "yes"], ["g", "sex", "yes"]])
def test_a_table_of_counts(name, keys):
    table = YES.assign(sex=[*"FM"] * 20).value_counts(keys).reset_index(name=name)
    table = table.assign(percent=table[name] / 0.4, line=range(len(table)))
    cured = quietly(
        "yes ~ g", table, **cure(warning("table-of-counts", "yes ~ g", table), "frequencies")
    )
    assert cured.params.item() == pytest.approx(0.35)
    assert not found_by(cured, "table-of-counts")
    assert not warning("table-of-counts", "yes ~ g", YES.assign(**{name: range(40)}))


def welch_of_mice(data):
    means = data.groupby(["g", "mouse"]).y.mean()
    return stats.ttest_ind(means[1], means[0], equal_var=False).statistic


@pytest.mark.parametrize("name", ["mouse_id", "pid", "prep"])
def test_cells_within_mice(name):
    formula, data = mice(np.random.default_rng(1), correlation=0.5)
    noise = pd.DataFrame(np.random.default_rng(2).integers(0, 9, (240, 20))).add_prefix("x")
    wide = data.rename(columns={"mouse": name}).assign(field=np.arange(240) // 10).join(noise)
    cured = quietly(formula, wide, **cure(warning("unused-cluster", formula, wide), "cluster"))
    assert cured.tvalues.item() == pytest.approx(welch_of_mice(data))
    assert not found_by(cured, "unused-cluster")


def test_mice_whose_numbers_start_again():
    formula, data = mice(np.random.default_rng(1), correlation=0.5, restart=True)
    assert "join it with the group" in warning("unused-cluster", formula, data)
    joined = data.assign(unit=data.g.astype(str) + data.mouse.astype(str))
    assert quietly(formula, joined, cluster="unit").tvalues.item() == pytest.approx(
        welch_of_mice(data)
    )


@pytest.mark.parametrize(
    ("formula", "options"),
    [("y ~ C(g)", {"cluster": "dish"}), ("y ~ C(g) * C(day)", {"subject": "dish", "factor": "g"})],
)
def test_a_level_above_the_stated_units(formula, options):
    _, data = mice(np.random.default_rng(1), correlation=0.5)
    data = data.assign(dish=np.arange(240) // 3, day=np.arange(240) % 3)
    message = warning("unused-cluster", formula, data, **options)
    assert "in place of dish" in message
    cured = quietly(formula, data, factor="g", **cure(message, "cluster"))
    assert cured.tvalues.item() == pytest.approx(welch_of_mice(data))


def test_what_a_covariate_or_another_factor_explains_is_no_cluster():
    formula, data = mice(np.random.default_rng(1))
    aged = data.assign(age=data.mouse**1.5, y=data.y + data.mouse**1.5)
    assert warning("unused-cluster", formula, aged)
    assert not warning("unused-cluster", f"{formula} + age", aged)
    cells = data.assign(y=data.y + data.mouse // 2, label=data.mouse // 2).drop(columns="mouse")
    assert not warning("unused-cluster", formula, cells)


def test_clusters_are_found_often_and_invented_rarely():
    assert share_warned(CLUSTERED["the same, correlation 0.3"], 20) >= 0.8
    assert share_warned(CLEAN["litters that differ, and hold both groups"], 20) <= 0.05


def test_pairs_whose_halves_are_called_groups():
    assert share_warned(CLEAN["12 pairs by group, correlation 0.6"], 30) <= 0.25
    assert share_warned(CLUSTERED["the same, with the factor called group"], 30) >= 0.6


def test_repeated_ids_get_one_warning():
    formula, data = mice(np.random.default_rng(1), correlation=0.5)
    found = quietly(formula, data.rename(columns={"mouse": "subject"})).diagnostics
    assert list(found.code[found.message.str.contains("cluster='subject'")]) == ["repeated-ids"]


def dose_trial():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"dose": [0, 54, 81] * 20, "site": np.repeat([*"pqrs"], 15)})
    data = data.assign(x=data.dose, arm=data.site, baseline=rng.integers(0, 6, 60))
    return data.assign(y=data.dose / 50 + data.baseline + rng.normal(size=60))


@pytest.mark.parametrize(
    ("right", "name"),
    [
        ("dose + site + baseline", "dose"),
        ("site + baseline + dose", "dose"),
        ("x + site + baseline", "x"),
    ],
)
def test_a_dose_that_is_only_adjusted_for(right, name):
    data = dose_trial()
    message = warning("numeric-treatment", f"y ~ {right}", data)
    formula = f"y ~ {right.replace(name, re.search(r'write (.*?) with', message)[1])}"
    fitted = smf.ols("y ~ C(dose) + site + baseline", data).fit()
    pairs = quietly(formula, data, **cure(message, "factor"))
    assert pairs.params["81 - 0"] == pytest.approx(fitted.params["C(dose)[T.81]"])
    trend = quietly(formula, data, **cure(message, "factor", "contrasts"))
    expected = np.polyfit([0, 54, 81], [0, *fitted.params.filter(like="dose")], 1)[0]
    assert trend.params.item() == pytest.approx(expected)
    meant = cure(message.partition("say so")[2], "factor")
    assert meant == {"factor": "site"}
    assert not warning("numeric-treatment", f"y ~ {right}", data, **meant)


def test_a_number_alone_forms_groups_and_names_the_slope():
    data = dose_trial()
    cured = quietly(
        "y ~ dose", data, **cure(warning("numbers-as-groups", "y ~ dose", data), "contrasts")
    )
    assert cured.params.item() == pytest.approx(np.polyfit(data.dose, data.y, 1)[0])
    assert not warning("numbers-as-groups", "y ~ C(dose)", data)


def test_treatments_coded_0_and_1_beside_blocks():
    data = pd.MultiIndex.from_product([range(3), *[(0, 1)] * 3], names=["block", *"NPK"]).to_frame(
        False
    )
    data["y"] = np.random.default_rng(1).normal(size=24)
    message = warning("numeric-treatment", "y ~ C(block) + N + P + K", data)
    assert "The same holds for P, K." in message
    term = re.search(r"write (.*?) with", message)[1]
    cured = quietly(f"y ~ C(block) + {term} + P + K", data, **cure(message, "factor"))
    assert cured.params.item() == pytest.approx(
        smf.ols("y ~ C(block) + N + P + K", data).fit().params["N"]
    )


@pytest.mark.parametrize(
    "right", ["baseline + site", "x + arm", "arm + dose", "site + x", "site * dose", "x * site"]
)
def test_ordinary_covariates(right):
    assert not warning("numeric-treatment", f"y ~ {right}", dose_trial())


def visits():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"id": np.repeat(np.arange(24), 3), "week": np.tile([0, 4, 8], 24)})
    data["arm"], data["base"] = np.where(data.id < 12, "a", "b"), rng.uniform(9, 20, 24)[data.id]
    data["change"] = (data.week > 0) * (2 * (data.arm == "b") + rng.normal(size=72))
    data["visit"] = data.week.map({0: "Baseline", 4: "V1", 8: "V2"})
    return data.assign(aval=data.base + data.change)


@pytest.mark.parametrize(
    ("formula", "options", "reason"),
    [
        ("change ~ arm * C(week)", {"factor": "arm"}, "change is 0"),
        ("change ~ arm * visit", {"subset": "id > 0"}, "change is 0"),
        ("I(aval / base) ~ arm * visit", {"factor": "arm"}, "is 1"),
        ("log(aval) ~ arm * visit + base", {"factor": "arm"}, "aval equals base"),
        ("log(aval) ~ arm * visit", {"factor": "arm"}, "its name"),
    ],
)
def test_the_baseline_as_a_visit(formula, options, reason):
    data, options = visits(), options | {"subject": "id"}
    message = warning("baseline-as-visit", formula, data, **options)
    assert reason in message
    cured = quietly(formula, data, **options | cure(message, "subset"))
    np.testing.assert_allclose(
        cured.params, quietly(formula, data[data.week > 0], **options).params
    )
    assert not found_by(cured, "baseline-as-visit")


@pytest.mark.parametrize(
    "options",
    [{}, {"factor": "arm", "by": "week"}, {"factor": "week"}, {"interaction": ["arm", "week"]}],
)
def test_a_baseline_that_is_compared_with(options):
    assert not warning(
        "baseline-as-visit", "aval ~ arm * C(week)", visits(), subject="id", **options
    )
