"""Run the examples of the README and the manual.

A page's `python` blocks run in order, in one namespace. A `text` block right after one shows what
it prints, and a picture right after those shows its last figure. A `text` block right after an
`sh` block shows what that `permcov` command prints.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import tempfile
from pathlib import Path
from unittest import mock

from matplotlib import pyplot

from permcov_formula.cli.main import main

ROOT = Path(__file__).parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]

_LINES = r"(?:(?!```).*\n)*"
_EXAMPLE = re.compile(
    rf"^```(?P<language>python|sh)\n(?P<code>{_LINES})```\n"
    rf"(?:\n```text\n(?P<output>{_LINES})```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[^)]+)\)\n)?",
    re.M,
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n({_LINES})```", page.read_text("utf-8"), re.M)


def examples(page):
    return list(_EXAMPLE.finditer(page.read_text("utf-8")))


def run(page):
    """Yield each example with what it prints, while its figures are still open."""
    names = {"__name__": "example"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        # The README's reader stands in a clone, and the manual's beside the data.
        data = Path("docs" if page == README else ".")
        data.mkdir(exist_ok=True)
        for table in DOCS.glob("*.csv"):
            shutil.copy(table, data)
        for example in examples(page):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                if example["language"] == "python":
                    exec(compile(example["code"], f"<{page.name}>", "exec"), names)
                elif example["output"] is not None:
                    _run_command(example["code"])
            yield example, re.sub(r" +$", "", printed.getvalue(), flags=re.M)
            pyplot.close("all")


def _run_command(line):
    program, *arguments = shlex.split(line)
    assert program == "permcov"
    with mock.patch.dict(os.environ, COLUMNS="80"):
        try:
            status = main(arguments)
        except SystemExit as after_help:
            status = after_help.code
    assert status == 0
