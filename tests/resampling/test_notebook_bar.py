"""The progress bar in a real kernel: it shows while the work runs, and then leaves nothing."""

import os
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

CELLS = {
    "imports": """
import signal, sys
from permcov_formula import permcov
from permcov_formula.resampling.workers import Workers
model = permcov("y ~ g", {"y": list(range(30)), "g": list("abc") * 10})
""",
    "fit": "print('mine'); results = model.fit(n_resamples=1999, progress=True)",
    "interrupt": """
def task(number, block):
    if number == 5:
        signal.raise_signal(signal.SIGINT)
Workers(1, True).run(task, [slice(i, i + 1) for i in range(9)], "<b>work")
""",
    "short": "results = model.fit(n_resamples=199, compare=False)",
    "captured": "%%capture\nresults = model.fit(n_resamples=199, progress=True)",
    "widgets": "assert 'ipywidgets' not in sys.modules",
}


class Watcher(NotebookClient):
    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            self.shown[cell_index].append(msg["content"]["data"].get("text/html", ""))
        return super().process_message(msg, cell, cell_index)


@pytest.fixture(scope="module")
def run():
    """For each cell, its saved outputs and what was shown meanwhile."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    client = Watcher(notebook, allow_errors=True)
    client.shown = [[] for _ in CELLS]
    client.execute(env={**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])})
    assert "widgets" not in notebook.metadata
    cells = zip(CELLS, notebook.cells, client.shown, strict=True)
    return {name: (cell.outputs, "".join(shown)) for name, cell, shown in cells}


def visible(outputs):
    """Jupyter has no way to take a display back, so an emptied one stays in the list."""
    return [one for one in outputs if one.get("data") != {"text/plain": ""}]


def test_the_bar_shows_and_leaves_only_the_users_output(run):
    outputs, shown = run["fit"]
    assert "<progress" in shown
    assert "of 1,999 resamples" in shown
    assert visible(outputs) == [{"output_type": "stream", "name": "stdout", "text": "mine\n"}]


def test_an_interrupt_leaves_only_its_traceback(run):
    outputs, shown = run["interrupt"]
    assert "&lt;b&gt;work" in shown
    assert [one.get("ename") for one in visible(outputs)] == ["KeyboardInterrupt"]


@pytest.mark.parametrize("cell", ["imports", "short", "captured", "widgets"])
def test_nothing_else_has_an_output(run, cell):
    assert run[cell] == ([], "")
