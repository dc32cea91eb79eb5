"""The list in docs/checks.md, from the checks' own docstrings."""

import inspect
import textwrap

from permcov_formula.diagnostics import CHECKS

from .examples import DOCS

PAGE = DOCS / "checks.md"
_START = "## Warnings\n"


def up_to_date_page():
    parts = [PAGE.read_text("utf-8").partition(_START)[0]]
    for severity in ("warning", "note"):
        parts.append(f"## {severity.title()}s\n\n")
        for code, check in sorted(CHECKS.items()):
            if check.severity == severity:
                text = " ".join(inspect.getdoc(check.find).split())
                lines = textwrap.fill(text, 110, break_on_hyphens=False)
                parts.append(f"### {code}\n\n{lines}\n\n")
    return "".join(parts).rstrip() + "\n"
