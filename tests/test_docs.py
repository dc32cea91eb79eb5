"""The examples in the README and the manual run, and say what the code does."""

import re
import shlex

import pytest

import permcov_formula
from permcov_formula import inference, simulation
from permcov_formula.cli.arguments import analysis_parser, simulation_parser
from permcov_formula.cli.main import main
from permcov_formula.report.summary import Summary
from tests.manual.checks_page import PAGE, up_to_date_page
from tests.manual.examples import DOCS, PAGES, README, ROOT, blocks, examples, run

STALE = "is not what the example prints; see python -m tests.manual.refresh"


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_examples_run_and_print_what_is_shown(page):
    checked = 0
    for example, printed in run(page):
        if example["output"] is not None:
            # By words, because argparse wraps its help differently in each version of Python.
            assert example["output"].split() == printed.split() != [], STALE
            checked += 1
    assert checked == len(blocks(page, "text"))


def test_shell_examples_use_real_options(capsys):
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("permcov ")]
    commands = [words for words in commands if "--help" not in words]
    assert len(commands) > 3
    for words in commands:
        if words[0] == "simulate":
            assert simulation_parser().parse_args(words[1:]).where
            assert main([*words, "--list"]) == 0
        else:
            assert "~" in analysis_parser().parse_args(words).formula


def test_the_page_of_checks_explains_every_code():
    assert PAGE.read_text("utf-8") == up_to_date_page(), STALE


def test_ci_runs_the_readmes_test_command():
    (command,) = [
        line for block in blocks(README, "sh") for line in block.splitlines() if "pytest" in line
    ]
    assert command in (ROOT / ".ci" / "run").read_text()


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors(path)):
                broken.append((page.name, target, anchor))
    assert broken == []


def test_the_readme_or_the_reference_leads_to_every_page():
    linked = re.findall(r"([\w-]+\.md)", prose(README) + prose(DOCS / "reference.md"))
    assert [page.name for page in PAGES[1:] if page.name not in linked] == []


EXPORTED = [name for module in (permcov_formula, inference, simulation) for name in module.__all__]


def test_the_reference_lists_every_public_name():
    classes = (permcov_formula.PermCov, permcov_formula.PermCovResults, Summary)
    names = EXPORTED + [name for public in classes for name in dir(public)]
    listed = re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", prose(DOCS / "reference.md"))))
    assert [name for name in names if not name.startswith("_") and name not in listed] == []


def test_the_api_pages_show_every_exported_name():
    pages = prose(DOCS / "api.md") + prose(DOCS / "api-simulation.md")
    shown = re.findall(r"^(?:::: [\w.]+\.| +heading: )(\w+)$", pages, re.M)
    assert [name for name in EXPORTED if name not in shown] == []
