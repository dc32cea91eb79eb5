import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import permcov_formula
from permcov_formula import PermCov, PermCovWarning, inference, permcov, simulation
from permcov_formula.report.summary import Summary
from tests.datasets import factorial, groups, trial
from tests.helpers import assert_same, quick, refused


def test_the_model_shows_its_design_and_contrasts():
    data = groups().set_axis(range(100, 130)).assign(y=lambda d: d.y.mask(d.index == 121))
    model = permcov("y ~ C(g)", data, control="b")
    assert model.exog.equals(pd.get_dummies(data.dropna().g, dtype=float))
    assert model.endog.equals(data.dropna()[["y"]])
    assert model.contrast_matrix.to_dict("index") == {
        "a - b": {"a": 1, "b": -1, "c": 0},
        "c - b": {"a": 0, "b": -1, "c": 1},
    }


def test_arrays_give_what_the_formula_gives():
    def fitted(*args, **options):
        return PermCov(*args, **options).fit(n_resamples=399, rng=1, compare=False)

    data, arms = factorial(), trial()
    assert_same(fitted(list(data.y), data.b.to_numpy()), quick("y ~ b", data))
    assert_same(fitted(data[["y", "z"]].to_numpy(), data.a), quick("y + z ~ a", data))
    assert_same(fitted(data.y, data[["a", "b"]], "factorial"), quick("y ~ a * b", data))
    assert_same(fitted(arms[["t", "e"]], arms.g, tau=5), quick("Surv(t, e) ~ g", arms, tau=5))
    masked = np.ma.masked_array(data.y, data.index == 3)
    assert_same(fitted(masked, data.b), quick("y ~ b", data.drop(3)))


def test_arrays_that_do_not_match_are_refused():
    data = groups()
    with refused("differ in length", "y has 29", "has 30"):
        PermCov(data.y.to_numpy()[1:], data.g.to_numpy())
    with refused("different indexes"):
        PermCov(data.y.sort_values(), data.g)
    with refused("two columns"):
        PermCov(data.y, data.g, tau=3)


def test_estimates_equal_welchs():
    data = groups(spreads=(1, 2, 3))
    results = quick("y ~ g", data, null=0.3)
    a, b, _ = (group for _, group in data.groupby("g").y)
    assert results.tvalues["b - a"] == pytest.approx(
        stats.ttest_ind(b - 0.3, a, equal_var=False).statistic
    )
    np.testing.assert_allclose(results.groups, data.groupby("g").y.agg(["size", "mean", "sem"]))
    assert results.cov_params().loc["b - a", "c - a"] == pytest.approx(a.sem() ** 2)
    assert results.global_pvalue == results.pvalues.min()


def test_the_null_value_enters_the_observed_statistic_only():
    plain, shifted = (quick("y ~ g", groups(), null=null) for null in (0, 1))
    assert plain.null_distribution.equals(shifted.null_distribution)
    assert plain.conf_int().equals(shifted.conf_int())
    assert not plain.pvalues.equals(shifted.pvalues)


def test_joint_intervals_project_the_ellipsoid_or_the_ball():
    for statistic in ("wald", "anova"):
        results = quick("y1 + y2 ~ g", groups((9, 12), outcomes=2), statistic=statistic)
        variances = results.bse**2 if statistic == "wald" else (results.bse**2).sum()
        reach = np.sqrt(results.critical_values.iloc[0] * variances)
        np.testing.assert_allclose(results.conf_int()[1] - results.params, reach)


def test_a_ratio_of_means_is_the_delta_method_on_the_log_scale():
    data = groups((15, 20), means=(10, 12))
    results = quick("y ~ g", data, ratio=True, null=0.9, alternative="larger")
    means, errors = data.groupby("g").y.mean(), data.groupby("g").y.sem()
    error = np.hypot(*(errors / means))
    frame = results.summary_frame().loc["b / a"]
    assert [frame.estimate, frame.std_err, frame.null] == pytest.approx(
        [means.b / means.a, error, 0.9]
    )
    assert frame.t == pytest.approx(np.log(means.b / means.a / 0.9) / error)
    assert frame.ci_low == pytest.approx(frame.estimate * np.exp(-frame.critical_value * error))
    assert frame.ci_high == np.inf
    with refused("positive mean", "'a'"):
        permcov("y ~ g", data.eval("y = y - 11"), ratio=True)


def test_a_resample_without_a_ratio_counts_against_rejecting():
    data = {"y": [0, 0, 0, 1, 0, 0, 50, 60, 70, 0], "g": list("aaaaabbbbb")}
    with pytest.warns(PermCovWarning, match="too few ever to reach"):
        results = permcov("y ~ g", data, ratio=True).fit(rng=1)
    assert any("degenerate" in note for note in results.notes)
    # All four positive values fall into one group in 2 * 6 of the 252 splits.
    assert np.isinf(results.null_distribution).mean().iloc[0] == pytest.approx(12 / 251)


def test_step_down_changes_the_pvalues_but_not_the_intervals():
    model = permcov("y ~ g", groups(means=(0, 1, 2)))
    single, stepped = (model.fit(stepdown=flag, rng=1) for flag in (False, True))
    assert (stepped.compare() <= single.compare()).all(axis=None)
    assert (stepped.compare() < single.compare()).any().all()
    assert stepped.conf_int().equals(single.conf_int())


def test_a_drawn_seed_repeats_the_fit_and_global_state_is_left_alone():
    model, before = permcov("y ~ g", groups()), pickle.dumps(np.random.get_bit_generator().state)
    for rng in (None, np.random.default_rng(4)):
        results = model.fit(rng=rng, compare=False)
        assert model.fit(rng=results.seed, compare=False).pvalues.equals(results.pvalues)
    assert pickle.dumps(np.random.get_bit_generator().state) == before


def test_the_default_number_of_resamples_grows_with_the_family():
    assert permcov("y ~ g", groups()).fit(compare=False).n_resamples == 9999
    assert permcov("y ~ g", groups([4] * 15)).fit(compare=False).n_resamples == 10_500


def test_results_never_change():
    data = groups()
    results = permcov("y ~ g", data).fit(rng=1)
    before = results.summary().as_csv(), results.conf_int(0.2).to_csv()
    data.loc[:, "y"] = 0.0
    model = results.model
    for shown in (
        results.params,
        results.bse,
        results.pvalues,
        results.critical_values,
        results.groups,
        results.compare(),
        results.null_distribution,
        model.contrast_matrix,
        model.endog,
    ):
        shown.iloc[:] = 7
    with pytest.raises(AttributeError):
        results.pvalues = None
    assert (results.summary().as_csv(), results.conf_int(0.2).to_csv()) == before


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"alpha": 5}, "alpha must be a number between 0 and 1"),
        ({"n_resamples": 99.5}, "n_resamples must be a whole number"),
        ({"n_resamples": 0}, "n_resamples must be a whole number"),
        ({"case": 4}, "case must be"),
        ({"case": True}, "case must be"),
        ({"stepdown": "no"}, "stepdown must be True or False"),
        ({"compare": ["bootstrp"]}, "Did you mean 'bootstrap'"),
        ({"resampling": "wild"}, "Unknown resampling"),
        ({"eps": 0}, "eps must be a positive"),
        ({"rate": np.nan}, "rate must be a positive"),
        ({"rng": -1}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_fit_options(options, phrase):
    with refused(phrase):
        permcov("y ~ g", groups()).fit(**options)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"tau": 3}, "need a survival outcome"),
        ({"extrapolate": True}, "need a survival outcome"),
        ({"estimand": "rmst"}, "needs a survival outcome"),
        ({"estimand": "meen"}, "Did you mean 'mean'"),
        ({"estimand": np.mean}, "Estimand(function)"),
        ({"estimand": "mann-whitney", "ratio": True}, "not defined"),
        ({"statistic": "F"}, "Unknown statistic"),
        ({"alternative": "both"}, "Unknown alternative"),
        ({"missing": "none"}, "Unknown missing"),
    ],
)
def test_bad_model_options(options, phrase):
    with refused(phrase):
        permcov("y ~ g", groups(), **options)


def test_importing_leaves_the_slow_libraries_for_later():
    slow = "{'lifelines', 'matplotlib', 'statsmodels', 'scipy', 'patsy', 'joblib', 'tqdm'}"
    code = f"import sys, permcov_formula; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_is_documented():
    public = [
        getattr(m, name) for m in (permcov_formula, inference, simulation) for name in m.__all__
    ]
    for owner in (PermCov, permcov_formula.PermCovResults, Summary):
        public += [getattr(owner, name) for name in dir(owner) if not name.startswith("_")]
    for item in public:
        text = inspect.getdoc(item)
        assert text, item
        if not isinstance(item, property) and not (
            isinstance(item, type)
            and (issubclass(item, Exception) or item.__name__.endswith("Results"))
        ):
            assert [
                name
                for name in inspect.signature(item).parameters
                if name != "self" and name not in text
            ] == []
