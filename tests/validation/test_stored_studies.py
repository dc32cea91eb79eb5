import json

import pytest

from tests.validation.report import MARKED, PAGES, TABLES, with_tables
from tests.validation.studies import FOLDER, STUDIES
from tests.validation.tables.reproduction import paper_beside_ours

# Working out a scenario's fingerprint takes up to a tenth of a second.
MOST_FINGERPRINTS = 7


def test_the_stored_study_reproduces_the_papers_tables():
    both = paper_beside_ours()
    assert len(both) == 297
    assert both.agrees.mean() >= 0.97


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_shows_the_stored_results(page):
    text = page.read_text("utf-8")
    assert with_tables(text) == text


def test_each_table_stands_once_and_each_file_has_its_study():
    shown = [found[2] for page in PAGES for found in MARKED.finditer(page.read_text("utf-8"))]
    assert sorted(shown) == sorted(TABLES)
    assert {path.stem for path in FOLDER.glob("*.json")} == set(STUDIES)


@pytest.mark.parametrize("name", STUDIES)
def test_a_stored_study_is_complete_and_from_its_stated_settings(name, tmp_path, monkeypatch):
    study, stored = STUDIES[name], json.loads((FOLDER / f"{name}.json").read_text("utf-8"))
    scenarios = study.scenarios()
    assert set(stored["scenarios"]) == {one.name for one in scenarios}
    counts = {entry["counts"]["corrected"][0] for entry in stored["scenarios"].values()}
    assert counts == {study.n_simulations}

    # Resuming refuses a file with other settings or scenarios, and here it cannot run any.
    checked = scenarios[:: len(scenarios) // MOST_FINGERPRINTS + 1]
    stored["scenarios"] = {one.name: stored["scenarios"][one.name] for one in checked}
    (tmp_path / "part.json").write_text(json.dumps(stored))
    monkeypatch.delattr("permcov_formula.simulation.runner.Runner.run")
    study.run(tmp_path / "part.json", checked)
