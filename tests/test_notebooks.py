"""The notebooks run, give the results that they store, and are fit to be read as stored.

After a change of results, run `jupyter execute --inplace notebooks/*.ipynb`, and read the prose
against the new outputs.
"""

import html
import re
import shutil
from pathlib import Path

import docx
import nbclient
import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
NAMES = ["dose_trial", "lab_experiment", "means", "outcomes", "survival"]


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def shown_text(output):
    """What a reader sees, without layout and version. Pixels differ between machines."""
    if output.output_type == "stream":
        text = output.text
    elif "image/png" in output.data:
        text = "(plot)"
    elif "text/html" in output.data:
        tags = r"<style.*?</style>|<[^>]*>"
        text = html.unescape(re.sub(tags, " ", output.data["text/html"], flags=re.S))
    else:
        text = output.data["text/plain"]
    return re.sub(r"permcov_formula \d\S*", "permcov_formula", " ".join(text.split()))


def shown_by_cell(notebook):
    """A finished progress bar is an empty output, which a slow machine has more of."""
    return [" ".join(filter(None, map(shown_text, cell.outputs))) for cell in code_cells(notebook)]


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """Run a notebook once, in a folder of its own."""
    finished = {}

    def run(name):
        if name not in finished:
            notebook, folder = read(name), tmp_path_factory.mktemp(name)
            shutil.copy(FOLDER / "simulated_trial.py", folder)
            nbclient.NotebookClient(notebook, resources={"metadata": {"path": folder}}).execute()
            finished[name] = notebook, folder
        return finished[name]

    return run


def test_every_notebook_is_tested():
    assert sorted(path.stem for path in FOLDER.glob("*.ipynb")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_gives_its_stored_results(name, execute):
    notebook, _ = execute(name)
    stored = shown_by_cell(read(name))
    assert all(stored)
    assert shown_by_cell(notebook) == stored


def test_the_dose_trial_ends_in_a_word_report(execute):
    _, folder = execute("dose_trial")
    report = docx.Document(folder / "primary_analysis.docx")
    assert report.paragraphs[0].text == "Symptom score at week 12"
    rows = [[cell.text for cell in row.cells] for table in report.tables for row in table.rows]
    assert ["File", "adqs.xpt"] in rows
    assert len(report.inline_shapes) == 3
    assert docx.Document(folder / "study.docx").paragraphs[0].text == "Dose trial"


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_notebook_is_one_clean_run(name):
    cells = code_cells(read(name))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"] == []
    texts = [shown_text(output) for output in outputs]
    assert "" not in texts, "a progress bar left an empty output; run again with progress=False"
    assert re.findall(r"(?<!\w)(?:/\w+/|[A-Z]:\\)\S*", " ".join(texts)) == []
    assert (FOLDER / f"{name}.ipynb").stat().st_size < 500_000


@pytest.mark.parametrize("name", NAMES)
def test_a_notebooks_links_lead_somewhere(name):
    prose = "\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")
    targets = re.findall(r"\]\(([^)#]+)", prose)
    assert [target for target in targets if not (FOLDER / target).exists()] == []
