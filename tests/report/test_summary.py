import csv
import html
import io
import re
import shutil
import subprocess

import numpy as np
import pytest

from permcov_formula import permcov
from permcov_formula.report import digits
from tests.datasets import factorial, groups, larynx
from tests.helpers import flowing, quick

LABELS = ["<b>a&b_1%", "=1+1", r"$x^2$ {\bf #~} [é] ≥5 µg 剂量"]


@pytest.fixture(scope="module")
def stages():
    return permcov("Surv(time, death) ~ C(stage)", larynx(), tau=4).fit(rng=1)


@pytest.fixture(scope="module")
def awkward():
    data = groups(means=(0, 0, 3)).replace(dict(zip("abc", LABELS, strict=True)))
    return permcov("`<i>y` ~ g", data.rename(columns={"y": "<i>y"}), alternative="less").fit(rng=1)


def test_html_stacks_only_the_long_headings(stages):
    stacked = re.findall('class="pc-stacked">(.*?)<', stages.summary().as_html())
    assert stacked == ["Permutation Bonferroni", "Asymptotic Bonferroni"]


def test_html_keeps_a_p_value_on_one_line(stages):
    assert re.search(r"adj\.\xa0p\xa0=\xa00\.\d+", stages.summary().as_html())


def test_html_outweighs_the_stripes_of_jupyterlab(stages):
    """Its rule for every other row has two classes and two elements; a tie goes to ours."""
    (selector,) = re.findall(r"^(.* tr)\{background:none", stages.summary().as_html(), re.M)
    assert (selector.count("."), selector.count(" ")) >= (2, 2)


def test_the_text_has_five_parts_and_fits_80_columns(stages):
    text = str(stages.summary())
    assert max(map(len, text.splitlines())) <= 80
    assert re.findall(r"(.+)\n-{80}", text) == [
        "Analysis",
        "Corrected decisions",
        "Groups",
        "Competing methods",
        "Correction",
        "Notes",
    ]
    for phrase in (
        "Surv(time, death) ~ C(stage)",
        "tau 4 ",
        "90 used",
        "9,999 permutations",
        "Seed 1 ",
        "Case 2 is used",
        "Case 1 no Some contrasts",
        "IV 13 1.877 0.394 1.105 2.648",
        " 1.5 11 11 1 4.3",
    ):
        assert phrase in flowing(text)
    assert len(stages.summary().tables) == 5


@pytest.mark.parametrize(
    ("formula", "options"), [("y + z ~ a * b", {}), ("y ~ a * b", {"by": "b", "null": 0.5})]
)
def test_other_layouts_fit_80_columns(formula, options):
    methods = [
        "bootstrap",
        "asymptotic",
        "asymptotic_bonferroni",
        "permutation_bonferroni",
        "naive",
        "case3",
        "reduced",
    ]
    results = permcov(formula, factorial(), **options).fit(n_resamples=999, compare=methods, rng=1)
    assert max(map(len, str(results.summary()).splitlines())) <= 80


def test_every_format_shows_the_same_decisions(stages):
    summary, row = stages.summary(), stages.summary_frame().loc["IV - I"]
    shown = [f"{row[name]:.3f}" for name in ("estimate", "std_err", "ci_low", "ci_high")]
    expected = " ".join(["IV - I", *shown, f"{row.t:.2f} {row.pvalue:.4f} yes"])
    assert expected in flowing(summary.as_text())
    assert expected in flowing(
        re.sub("<[^>]+>", " ", summary._repr_html_()).replace("&minus;", "-")
    )
    assert expected in flowing(re.sub(r"[$&{}]|\\[a-z]+", "", summary.as_latex()))
    line = next(
        line for line in csv.reader(io.StringIO(summary.as_csv())) if line[:1] == ["IV - I"]
    )
    assert list(map(float, line[1:7])) == list(
        row[["estimate", "std_err", "ci_low", "ci_high", "t", "pvalue"]]
    )


def test_disagreements_are_marked(stages):
    marked = stages.summary().tables[4].iloc[:-1].map(lambda text: text.endswith("!"))
    differs = (stages.compare() <= 0.05).ne(stages.reject, axis=0)
    np.testing.assert_array_equal(marked, differs)
    assert list(differs.index[differs.any(axis=1)]) == ["III - I"]


def test_labels_stay_text(awkward):
    summary = awkward.summary()
    page = summary.as_html(standalone=True)
    assert not re.search(r"<b>|<i>|(?<!<span>)\$", page)
    fields = [field for line in csv.reader(io.StringIO(summary.as_csv())) for field in line]
    for label in LABELS:
        assert label in summary.as_text()
        assert label in html.unescape(re.sub("<[^>]+>", "", page))
        assert label in fields or f"'{label}" in fields
    assert not [f for f in fields if re.match(r"[=+@]|-(?!\d[\d.e-]*$)", f)]
    assert r"\textless{}b\textgreater{}a\&b\_1\%" in summary.as_latex()


def test_the_page_needs_no_other_file(stages):
    page = stages.summary().as_html(standalone=True)
    assert re.findall(r'(?:src|href)="([^,"]*)', page) == ["data:image/png;base64"] * 3


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(awkward, tmp_path):
    large = quick("y ~ g", groups([5] * 5, spreads=1e-12), "grandmean")
    for results in (awkward, large, quick("y + z ~ a * b", factorial())):
        results.summary().save(tmp_path / "report.tex")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True)
        assert (run.returncode, b"Overfull \\vbox" in run.stdout) == (0, False), run.stdout[-800:]


@pytest.mark.parametrize(("unit", "offset"), [(1e-12, 0), (1e-3, 0), (1, 1e9), (1e5, 0), (1e15, 0)])
def test_digits_resolve_the_standard_error_at_any_scale(unit, offset):
    results = quick("y ~ g", groups(spreads=unit, means=offset))
    tables = results.summary().tables
    for shown, exact, error in (
        (tables[1].Mean, results.groups.estimate, results.groups.std_err),
        (tables[3].Lower, results.conf_int()[0], results.bse),
    ):
        np.testing.assert_array_less((shown.astype(float) - exact).abs(), error / 100)
        assert shown.str.len().max() <= 14


def test_rounding_never_moves_a_pvalue_across_alpha():
    assert digits.pvalue(0.05004, 0.05).text == "0.05004"
    assert digits.pvalue(1e-9, 0.05).text == "<0.0001"
    assert digits.pvalue(2e-5, 1e-5).text == "2.00e-05"


def test_a_large_family_lists_only_the_disagreements_of_the_methods():
    results = permcov("y ~ g", groups([8] * 12, means=np.arange(12) / 3)).fit(rng=1)
    disputed = (results.compare() <= 0.05).nunique(axis=1) > 1
    summary = results.summary()
    assert list(summary.tables[4].index[:-1]) == list(disputed.index[disputed])
    assert len(summary.tables[3]) == 66
    assert summary.as_csv().count("\nb - a,") == 2
