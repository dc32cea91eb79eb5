"""The examples in the README, the manual and the notebooks run, and say what the code does."""

import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

import permcov_formula
from permcov_formula import inference, simulation
from permcov_formula.cli.arguments import analysis_parser, simulation_parser
from permcov_formula.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_examples_run_and_print_what_is_shown(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    printed = capsys.readouterr().out
    assert [shown for shown in blocks(page, "text") if shown not in printed] == []


def test_shell_examples_use_real_options(capsys):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("permcov ")]
    assert len(commands) > 3
    for words in commands:
        if words[0] == "simulate":
            assert simulation_parser().parse_args(words[1:]).where
            assert main([*words, "--list"]) == 0
        else:
            assert "~" in analysis_parser().parse_args(words).formula


def test_ci_runs_the_readmes_test_command():
    (command,) = [
        line for block in blocks(PAGES[0], "sh") for line in block.splitlines() if "pytest" in line
    ]
    assert command in (ROOT / ".ci" / "run").read_text()


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
                assert anchor in [h.lower().replace(" ", "-") for h in headings], (
                    page.name,
                    anchor,
                )


def test_the_reference_lists_every_public_name():
    names = [name for module in (permcov_formula, inference, simulation) for name in module.__all__]
    names += [*dir(permcov_formula.PermCov), *dir(permcov_formula.PermCovResults)]
    listed = re.findall(
        r"\w+", " ".join(re.findall(r"`(.*?)`", (ROOT / "docs/reference.md").read_text("utf-8")))
    )
    assert [name for name in names if not name.startswith("_") and name not in listed] == []


def plain_results(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [o.data["text/plain"] for o in outputs if o.output_type == "execute_result"]


@pytest.mark.parametrize("name", ["means", "survival", "outcomes"])
def test_a_notebook_gives_its_stored_results(name, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    stored = plain_results(notebook)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert plain_results(notebook) == stored != []
