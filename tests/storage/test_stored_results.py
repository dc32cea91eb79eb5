"""What users pickled with a released version opens whole. The files are never written anew."""

import pickle
import sys

import numpy as np
import pytest

from permcov_formula.estimands.registry import ESTIMANDS
from permcov_formula.resampling.designs.registry import DESIGNS
from permcov_formula.simulation import power
from permcov_formula.storage.holders import record_of
from permcov_formula.storage.plain import KINDS, to_plain
from tests.datasets import DATA
from tests.helpers import flowing, refused

pytestmark = pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")

STORED = {
    f"{file[-2:]}: {name}": entry
    for file in ("designs_v1", "lambda_v1", "designs_v2", "more_designs_v2", "designs_v3")
    for name, entry in pickle.loads((DATA / f"{file}.pickle").read_bytes()).items()
}


def opened(name):
    return pickle.loads(STORED[name]["results"])


def is_drawn(ax):
    return any(panel.has_data() for panel in [ax, *ax.child_axes, *ax.figure.axes])


def assert_stored_numbers(results, entry):
    frames = results.summary_frame(), results.compare(), results.groups
    for key, frame in zip(("summary_frame", "compare", "groups"), frames, strict=True):
        for column, values in entry[key].items():
            np.testing.assert_allclose(frame[column].astype(float), values, err_msg=column)
    np.testing.assert_allclose(results.conf_int(0.2), entry["conf_int_80"])
    np.testing.assert_allclose(results.cov_params(), entry["cov_params"], atol=1e-12)
    np.testing.assert_allclose(results.null_distribution.mean(), entry["null_means"])
    assert list(results.params.index) == entry["rows"]
    assert (results.case, results.nobs) == (entry["case"], entry["nobs"])


@pytest.mark.parametrize("name", STORED)
def test_the_numbers_are_the_stored_ones_also_when_stored_again(name):
    results = pickle.loads(pickle.dumps(opened(name)))
    assert_stored_numbers(results, STORED[name])
    assert results.model.formula in flowing(results.summary())


@pytest.mark.parametrize("name", STORED)
def test_a_refit_gives_the_stored_estimates(name):
    entry = STORED[name]
    model = pickle.loads(entry["model"]) if "model" in entry else opened(name).model
    if "lambda" in name and sys.version_info[:2] != (3, 11):
        with refused("function of the estimand 'shifted mean'", "was stored by"):
            model.fit()
        return
    refit = model.fit(**entry["options"] | {"compare": False})
    np.testing.assert_allclose(refit.params, entry["summary_frame"]["estimate"], atol=1e-6)
    if name == "v2: ratio, covariate":
        # That release left out the variance of the covariate's mean (docs/saving.md).
        assert (refit.bse > entry["summary_frame"]["std_err"]).all()
        return
    np.testing.assert_allclose(refit.bse, entry["summary_frame"]["std_err"], atol=1e-6)


def test_the_first_file_of_results():
    for results, frame in pickle.loads((DATA / "results_v1.pickle").read_bytes()):
        numbers = results.summary_frame()[list(frame)]
        np.testing.assert_allclose(numbers, np.transpose(list(frame.values())))
        assert results.model.formula in str(results.summary())
        refit = results.model.fit(n_resamples=99, rng=1, compare=False)
        assert refit.params.to_list() == pytest.approx(frame["estimate"])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("not testable", "intervals"),
        ("not testable", "null"),
        ("factor averaged", "groups"),
        ("every method", "methods"),
        ("rmtl", "survival"),
    ],
)
def test_old_results_are_plotted(name, kind):
    assert is_drawn(opened(f"v1: {name}").plot(kind))


def test_old_results_give_letters_and_simulations():
    results = opened("v1: mean")
    letters = results.letters()
    for row, rejected in results.reject.items():
        first, second = (set(letters[group]) for group in row.split(" - "))
        assert first.isdisjoint(second) == rejected
    small = {"n_simulations": 10, "n_resamples": 199, "rng": 1, "n_jobs": 1, "compare": False}
    rates = power(results, 100, **small)
    assert rates.global_power.item() == 1
    assert rates.equals(power(results.model.fit(n_resamples=199, rng=1), 100, **small))
    assert results.check_calibration(**small).fwer.iloc[0] < 0.5


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("not testable", "The other hypotheses form the family"),
        ("not testable", "adjusted for the 5 testable of the 6 hypotheses only"),
        ("outcomes, anova", "not defined for the ANOVA-type statistic"),
        ("rmst, tau from the data", "It depends on the data"),
    ],
)
def test_old_notes_survive(name, phrase):
    assert phrase in " ".join(opened(f"v1: {name}").notes)


def test_old_results_claim_exactness_only_where_a_fit_does_today():
    every = [results for results, _ in pickle.loads((DATA / "results_v1.pickle").read_bytes())]
    every += [opened(name) for name in STORED if name.startswith("v1")]
    claims = [record_of(results) for results in every if record_of(results).findings.exact]
    assert claims
    for results in every:
        if record_of(results).findings.exact:
            refit = results.model.fit(n_resamples=99, case=results.case, rng=1, compare=False)
            assert record_of(refit).findings.exact


def nodes_in(value):
    if isinstance(value, dict) and "fields" in value:
        yield value
        value = list(value["fields"].values())
    if isinstance(value, list | tuple):
        for part in value:
            yield from nodes_in(part)


def test_the_files_hold_every_kind_so_that_no_field_is_renamed_or_removed_unnoticed():
    """The reader refuses a stored field that its class lacks."""
    records = [record_of(opened(name)) for name in STORED if not name.startswith("v1")]
    assert {node["kind"] for node in nodes_in(to_plain(records)["content"])} >= set(KINDS)
    assert {type(record.problem.design) for record in records} == set(DESIGNS)
    assert {type(record.problem.estimand) for record in records} >= set(map(type, ESTIMANDS))
