import shutil

import pytest

from permcov_formula.simulation import simulate
from tests.validation.report import PAGE, paper_beside_ours, with_tables
from tests.validation.studies import FOLDER, SEED, STUDIES


def test_the_stored_study_reproduces_the_papers_tables():
    both = paper_beside_ours()
    assert len(both) == 297
    assert both.agrees.mean() >= 0.97


def test_the_page_shows_the_stored_results():
    page = PAGE.read_text("utf-8")
    assert with_tables(page) == page


@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_is_complete_and_from_its_stated_settings(name, tmp_path, monkeypatch):
    scenarios, n_simulations, n_resamples, options = STUDIES[name]
    path = shutil.copy(FOLDER / f"{name}.json", tmp_path)
    monkeypatch.delattr("permcov_formula.simulation.runner.Runner.run")
    rates = simulate(scenarios(), n_simulations, n_resamples, rng=SEED, output=path, **options)
    assert set(rates.query("method == 'corrected'").n_simulations) == {n_simulations}
