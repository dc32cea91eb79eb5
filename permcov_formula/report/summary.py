"""The summary and its exports."""

import importlib.util
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from .. import validate
from ..analysis.record import Record
from ..analysis.wording import default_title
from ..entry_points import entry_point
from ..errors import PermCovError
from ..files import check_writable, write_whole
from ..storage.holders import HoldsRecord
from .formats import as_csv, as_html, as_latex, as_markdown, as_text
from .sections import (
    FULL,
    SECTIONS,
    SHORT,
    Content,
    Sections,
    read_decimals,
    read_sections,
    read_title,
)

EXTENSIONS = (".txt", ".html", ".tex", ".csv", ".docx", ".md")
_SCREEN_DPI, _PRINT_DPI = 130, 220


def check_report_path(path: str | os.PathLike[str]) -> str:
    """The extension of a path that a report can be written to."""
    if not isinstance(path, str | os.PathLike):
        raise PermCovError(f"The report needs a file name, not {type(path).__name__}.")
    extension = Path(path).suffix.lower()
    if extension not in EXTENSIONS:
        raise PermCovError(f"Cannot write {path}: its name must end in {', '.join(EXTENSIONS)}.")
    if extension == ".docx" and importlib.util.find_spec("docx") is None:
        raise PermCovError(
            f"Cannot write {path}: Word files need python-docx. Install it with pip install "
            "python-docx, or save as .html, which Word opens too."
        )
    check_writable(path)
    return extension


class Summary(HoldsRecord):
    """The report of a fit, from `PermCovResults.summary`.

    It prints as text and shows as HTML in a notebook. Labels stay text in every format. Printed in
    a terminal, its tables use the terminal's width.

    Examples
    --------
    >>> from permcov_formula import PermCov
    >>> results = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
    >>> print(results.summary(title="Table 14.2"))  # doctest: +ELLIPSIS
    Table 14.2
    ...
    """

    def __init__(
        self,
        record: Record,
        *,
        short: bool = False,
        title: str | None = None,
        unadjusted: bool = False,
        sections: Sequence[str] | None = None,
        decimals: int | None = None,
    ) -> None:
        chosen = read_sections(sections, SECTIONS, short)
        self._record = record
        self._options = {"short": short, "title": title, "unadjusted": unadjusted}
        self._options |= {"sections": chosen, "decimals": read_decimals(decimals)}
        self._sections: Content = Sections(
            record,
            read_title(title, default_title(record.findings)),
            SHORT if short else chosen or FULL,
            validate.flag("unadjusted", unadjusted),
            read_decimals(decimals),
        )

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The text of five tables: analysis, groups, cases, decisions and methods.

        They come in this order, and all five, whatever the report shows first or leaves out.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> summary = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1).summary()
        >>> summary.tables[3].loc["b - a", ["Estimate", "Reject"]].tolist()
        ['9.00', 'yes']
        """
        return [
            pd.DataFrame(
                [[cell.text + cell.mark for cell in row.cells] for row in table.rows],
                pd.Index([row.full_label or row.label for row in table.rows], name=table.header[0]),
                list(table.header[1:]),
            )
            for table in self._sections.tables
        ]

    @entry_point
    def as_text(self, *, width: int = as_text.WIDTH) -> str:
        """The report as plain text, the same in any terminal.

        Parameters
        ----------
        width : int
            The columns that a table may take, 80 or more. A label that does not fit beside its
            numbers gets a line of its own.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> summary = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1).summary()
        >>> summary.as_text().splitlines()[0]
        'Covariance-corrected multiple permutation test'
        """
        if validate.integer("width", width) < as_text.WIDTH:
            raise PermCovError(f"width must be {as_text.WIDTH} or more, not {width}.")
        return as_text.render(self._sections.for_readers(), width)

    @entry_point
    def as_html(self, *, standalone: bool = False) -> str:
        """The report as HTML.

        Parameters
        ----------
        standalone : bool
            Give a whole page with the plots and the methods paragraph, which needs no other file.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> "<h2>Age &lt; 65</h2>" in results.summary(title="Age < 65").as_html()
        True
        """
        if not standalone:
            return as_html.render(self._sections.for_readers())
        return as_html.render_page(self._sections.for_readers(_SCREEN_DPI))

    @entry_point
    def as_latex(self, *, standalone: bool = False) -> str:
        r"""The report as LaTeX that needs no package.

        Parameters
        ----------
        standalone : bool
            Give a whole document, not a part to ``\input``.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> summary = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1).summary()
        >>> print(summary.as_latex(standalone=True).splitlines()[0])
        \documentclass[a4paper]{article}
        """
        render = as_latex.render_page if standalone else as_latex.render
        return render(self._sections.for_readers())

    def as_markdown(self) -> str:
        """The report as Markdown with pipe tables, without plots.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> results.summary(title="Table 14.2").as_markdown().splitlines()[0]
        '# Table 14.2'
        """
        return as_markdown.render(self._sections.for_readers())

    def as_csv(self) -> str:
        """The report as CSV, in the order of `tables`, with unrounded numbers.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> summary = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1).summary()
        >>> "Hypothesis,Estimate,SE,Lower,Upper,t,Adj. p,Reject" in summary.as_csv()
        True
        """
        return as_csv.render(self._sections.for_programs())

    @entry_point
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file, whole or not at all.

        Parameters
        ----------
        path : path
            Its extension chooses the format: .docx, .html, .md, .tex, .txt or .csv. Word and HTML
            files have the plots and the methods paragraph too. Word needs python-docx, which the
            extra `word` installs.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from permcov_formula import PermCov
        >>> summary = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1).summary()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "report.md")
        ...     summary.save(path)
        ...     path.read_text("utf-8") == summary.as_markdown()
        True
        """
        match check_report_path(path):
            case ".docx":
                from .formats import as_word

                write_whole(path, as_word.render(self._sections.for_readers(_PRINT_DPI)))
            case ".html":
                write_whole(path, self.as_html(standalone=True))
            case ".md":
                write_whole(path, self.as_markdown())
            case ".tex":
                write_whole(path, self.as_latex(standalone=True))
            case ".csv":
                # Excel reads UTF-8 only behind a byte-order mark.
                write_whole(path, self.as_csv(), "utf-8-sig")
            case _:
                write_whole(path, self.as_text() + "\n")

    def __repr__(self) -> str:
        width = as_text.WIDTH
        if sys.stdout is not None and sys.stdout.isatty():
            width = max(width, shutil.get_terminal_size().columns)
        return self.as_text(width=width)

    def _repr_html_(self) -> str:
        return self.as_html()
