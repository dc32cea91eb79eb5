import html
import re
import sys

import docx
import pytest

from permcov_formula.report.document import printable
from tests.datasets import groups
from tests.helpers import refused
from tests.report.analyses import VISITS, fitted

LABELS = ["a|b *c* _d_ ~~e~~", "<img src=x> &amp; [f](g) `h` $i$ \\", "1. j\nk\x01\uffff\u202e"]
TITLE = "# <b>Table</b> 1 & *2* \x00 {#x}"


@pytest.fixture(scope="module")
def awkward():
    data = groups(means=(0, 0, 3)).replace(dict(zip("abc", LABELS, strict=True)))
    return fitted("y ~ g", data, "tukey")


def test_word_has_real_tables_and_the_plots(tmp_path):
    results = fitted("score ~ arm * C(week)", VISITS, subject="id", factor="arm", by="week")
    results.summary().save(tmp_path / "report.docx")
    word = docx.Document(tmp_path / "report.docx")
    decisions, expected = word.tables[2], results.summary().tables[3].reset_index()
    cells = [[c.text.replace("\N{MINUS SIGN}", "-") for c in row.cells] for row in decisions.rows]
    assert cells == [list(expected.columns), *expected.to_numpy().tolist()]
    repeated = ["tblHeader" in row._tr.xml for row in decisions.rows]
    assert repeated == [True] + [False] * len(expected)
    pictures = [shape._inline.docPr.get("descr") for shape in word.inline_shapes]
    assert len(pictures) == 2
    assert "profile" in pictures[1]
    assert results.describe().splitlines()[0] in [paragraph.text for paragraph in word.paragraphs]


def test_word_keeps_a_p_value_on_one_line(tmp_path):
    fitted("y ~ g", groups(means=(0, 0, 3))).summary(short=True).save(tmp_path / "report.docx")
    conclusion = docx.Document(tmp_path / "report.docx").paragraphs[1].text
    assert re.search(r"adj\.\xa0p\xa0[=<]\xa00\.\d+", conclusion)
    assert "adj. " not in conclusion


@pytest.mark.filterwarnings("ignore:Glyph")
def test_labels_stay_text_in_word(awkward, tmp_path):
    awkward.summary(title=TITLE * 20, short=True).save(tmp_path / "report.docx")
    word = docx.Document(tmp_path / "report.docx")
    assert word.paragraphs[0].text == printable(TITLE * 20)
    shown = [cell.text for cell in word.tables[0].columns[0].cells[1:]]
    assert shown == list(map(printable, awkward.params.index))


def test_labels_stay_text_in_markdown(awkward):
    markdown = pytest.importorskip("markdown")
    text = awkward.summary(title=TITLE).as_markdown()
    page = markdown.markdown(text, extensions=["tables", "attr_list"])
    assert set(re.findall(r"<(\w+)", page)) <= {
        *("h1", "h2", "p", "ul", "li", "strong", "table", "thead", "tbody", "tr", "th", "td")
    }
    assert html.unescape(re.search("<h1>(.*)</h1>", page)[1]) == printable(TITLE)
    cells = [html.unescape(cell) for cell in re.findall("<td[^>]*>(.*)</td>", page)]
    assert {printable(label) for label in LABELS} <= set(cells)


def test_a_title_stays_text_in_the_other_formats(awkward):
    summary = awkward.summary(title="=<b>50% & $5\n")
    assert "<h2>=&lt;b&gt;50% &amp; <span>$</span>5</h2>" in summary.as_html()
    assert r"=\textless{}b\textgreater{}50\% \& \$5" in summary.as_latex()
    assert summary.as_csv().startswith("'=<b>50% & $5\r\n")


def test_word_without_its_library_is_refused(awkward, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "docx", None)
    with refused("need python-docx"):
        awkward.summary().save(tmp_path / "report.docx")
    assert list(tmp_path.iterdir()) == []


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "report.docx"
    path.write_bytes(b"old")
    monkeypatch.setattr("os.fsync", full_disk)
    with refused("No space left"):
        fitted("week12 ~ arm").summary(short=True).save(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
