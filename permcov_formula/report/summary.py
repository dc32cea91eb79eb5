"""The summary and its exports."""

import io
import os
from pathlib import Path

import pandas as pd

from ..analysis import tabulation
from ..analysis.record import Record
from ..errors import PermCovError
from ..files import check_writable, write_whole
from . import as_csv, as_html, as_latex, as_text
from .sections import write_document

EXTENSIONS = (".txt", ".html", ".tex", ".csv")


def check_report_path(path: str | os.PathLike[str]) -> str:
    """The extension of a path that a report can be written to."""
    extension = Path(path).suffix.lower()
    if extension not in EXTENSIONS:
        raise PermCovError(f"Cannot write {path}: its name must end in {', '.join(EXTENSIONS)}.")
    check_writable(path)
    return extension


class Summary:
    """The report of a fit, from `PermCovResults.summary`.

    It prints as text and shows as HTML in a notebook. Labels stay text in every format.
    """

    def __init__(self, record: Record) -> None:
        self._record, self._document = record, write_document(record)

    @property
    def tables(self) -> list[pd.DataFrame]:
        """The text shown, as five frames: analysis, groups, cases, decisions and methods."""
        return [
            pd.DataFrame(
                [[cell.text + cell.mark for cell in row.cells] for row in table.rows],
                pd.Index([row.full_label or row.label for row in table.rows], name=table.header[0]),
                list(table.header[1:]),
            )
            for table in self._document.tables
        ]

    def as_text(self) -> str:
        """The report as plain text."""
        return as_text.render(self._document)

    def as_html(self, *, standalone: bool = False) -> str:
        """The report as HTML.

        Parameters
        ----------
        standalone : bool
            Give a whole page with its plots, which needs no other file.
        """
        if not standalone:
            return as_html.render(self._document)
        return as_html.render_page(self._document, self._pictures())

    def as_latex(self, *, standalone: bool = False) -> str:
        r"""The report as LaTeX that needs no package.

        Parameters
        ----------
        standalone : bool
            Give a whole document, not a part to ``\input``.
        """
        return (as_latex.render_page if standalone else as_latex.render)(self._document)

    def as_csv(self) -> str:
        """The report as CSV, one table after another, with unrounded numbers."""
        return as_csv.render(write_document(self._record, complete=True))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report to a file, whole or not at all.

        Parameters
        ----------
        path : path
            Its extension chooses the format: .txt, .html (with plots), .tex or .csv.
        """
        match check_report_path(path):
            case ".html":
                write_whole(path, self.as_html(standalone=True))
            case ".tex":
                write_whole(path, self.as_latex(standalone=True))
            case ".csv":
                # Excel reads UTF-8 only behind a byte-order mark.
                write_whole(path, self.as_csv(), "utf-8-sig")
            case _:
                write_whole(path, self.as_text() + "\n")

    def _pictures(self) -> list[tuple[str, bytes]]:
        from matplotlib.figure import Figure

        from .plots import KINDS, draw_on

        survival = self._record.problem.estimand.survival
        kinds = ["intervals", "survival" if survival else "groups"]
        kinds += ["methods"] * (tabulation.method_frame(self._record).shape[1] > 1)
        pictures = []
        for kind in kinds:
            # A figure of its own leaves pyplot's state and backend alone.
            figure, png = Figure(), io.BytesIO()
            draw_on(figure, self._record, kind)
            figure.savefig(png, format="png", dpi=130)
            pictures.append((KINDS[kind].description, png.getvalue()))
        return pictures

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()
