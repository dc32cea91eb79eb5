"""Each flag reaches the library as its keyword."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCov, permcov, read_table
from permcov_formula.cli.arguments import parse_analysis
from permcov_formula.cli.keywords import model_options, with_flags
from permcov_formula.cli.main import main

_RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "id": np.repeat(range(24), 2),
        "arm": np.repeat(["low", "placebo", "arm=0"] * 8, 2),
        "week": [4, 12] * 24,
        "site": np.repeat(["north", "south"], 24),
        "base": _RNG.normal(size=48),
        "y": _RNG.normal(size=48),
        "t": _RNG.uniform(1, 20, 48),
        "e": np.arange(48) % 5 > 0,
    }
)
FAST = ["--seed", "3", "--n-resamples", "199", "--compare", "none"]
pytestmark = pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")


@pytest.fixture
def file(tmp_path):
    DATA.to_csv(tmp_path / "data.csv", index=False)
    return str(tmp_path / "data.csv")


def fit(model, **options):
    return model.fit(n_resamples=199, rng=3, compare=False, **options)


@pytest.mark.parametrize(
    ("formula", "flags", "options"),
    [
        ("y ~ arm", "--covariates base --covariates site", {"covariates": "base + site"}),
        ("y ~ C(week)", "--subject id", {"subject": "id"}),
        (
            "y ~ arm * C(week)",
            "--interaction arm=dunnett --interaction week=dunnett --control arm=low "
            "--control week=12",
            {
                "interaction": {"arm": "dunnett", "week": "dunnett"},
                "control": {"arm": "low", "week": 12},
            },
        ),
        ("y ~ arm", "--control arm=placebo", {"control": {"arm": "placebo"}}),
        ("y ~ arm", "--control arm=0", {"control": "arm=0"}),
        ("y ~ arm", "--control arm=arm=0", {"control": {"arm": "arm=0"}}),
        ("y ~ arm", "--equivalence -1,2", {"equivalence": (-1, 2)}),
        ("Surv(t, e) ~ arm", "--tau 8 --tau 12", {"tau": [8, 12]}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_command_prints_what_the_library_gives(capsys, file, formula, flags, options):
    assert main([formula, file, *flags.split(), *FAST]) == 0
    summary = fit(permcov(formula, read_table(file), **options)).summary()
    assert capsys.readouterr() == (f"{summary}\n", "")


def test_method(capsys, file):
    assert main(["y ~ arm", file, "--method", "asymptotic", *FAST]) == 0
    summary = fit(permcov("y ~ arm", read_table(file)), method="asymptotic").summary()
    assert capsys.readouterr().out == f"{summary}\n"


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (["--title", "Table 14.2"], {"title": "Table 14.2"}),
        (["--short"], {"short": True}),
        (["--unadjusted"], {"unadjusted": True}),
    ],
)
def test_the_summarys_options(capsys, file, flags, options):
    assert main(["y ~ arm", file, *flags, *FAST]) == 0
    results = fit(permcov("y ~ arm", read_table(file)))
    assert capsys.readouterr().out == f"{results.summary(**options)}\n" != f"{results.summary()}\n"


@pytest.mark.parametrize(("extension", "start"), [("docx", b"PK"), ("md", b"#")])
def test_word_and_markdown(file, tmp_path, extension, start):
    output = tmp_path / f"report.{extension}"
    assert main(["y ~ arm", file, "--output", str(output), *FAST]) == 0
    assert output.read_bytes().startswith(start)


def test_wide(capsys, tmp_path):
    path = tmp_path / "wide.csv"
    pd.DataFrame({"drug": DATA.y[:9], "placebo": DATA.base[:7]}).to_csv(path, sep=";", decimal=",")
    assert main(["--wide", str(path), "--control", "placebo", *FAST]) == 0
    results = fit(PermCov(read_table(path), control="placebo"))
    assert capsys.readouterr().out == f"{results.summary()}\n"
    assert results.params.iloc[0] == pytest.approx(DATA.y[:9].mean() - DATA.base[:7].mean())


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ([], {}),
        (["--tau", "5"], {"tau": 5.0}),
        (["--null", "-1e-3"], {"null": -0.001}),
        (["--equivalence", "2"], {"equivalence": 2.0}),
        (["--equivalence", "(0.8, 1.25)"], {"equivalence": (0.8, 1.25)}),
        (
            ["--equivalence", "b - a | week=4=-1,2", "--equivalence", "c - a=3"],
            {"equivalence": {"b - a | week=4": (-1, 2), "c - a": 3}},
        ),
    ],
)
def test_only_what_is_given_is_passed(words, options):
    assert model_options(parse_analysis(words)) == options


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("--wide", "--wide takes a file and no formula"),
        ("--wide y~arm {file}", "--wide takes a file and no formula"),
        ("{file}", "permcov --wide data.csv"),
        ("y~arm {file} --interaction dunnett", "FACTOR=FAMILY"),
        ("y~arm {file} --control arm=low --control arm=placebo", "names arm twice"),
        ("y~arm {file} --control arm=placbo", "Did you mean 'placebo'"),
        ("y~arm {file} --equivalence 1,2,3", "takes a margin"),
        ("y~arm {file} --equivalence 1 --equivalence 2", "a label of its own"),
    ],
)
def test_bad_flags(capsys, file, arguments, phrase):
    assert main([word.format(file=file) for word in arguments.split()]) == 2
    assert phrase in capsys.readouterr().err


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("Add subject='id' or ratio=True.", "Add --subject 'id' or --ratio."),
        ("Use equivalence=(-2, 2).", "Use --equivalence -2,2."),
        ("Write control={'arm': 'low', 'week': 4}.", "Write --control arm='low' --control week=4."),
        ("Use --na NA (na='NA' in read_table).", "Use --na NA (na='NA' in read_table)."),
    ],
)
def test_messages_name_flags(message, spelled):
    assert with_flags(message) == spelled


def test_html_under_a_notebooks_backend_that_is_not_installed(file, tmp_path):
    command = [sys.executable, "-m", "permcov_formula", "y ~ arm", file, *FAST]
    subprocess.run(
        [*command, "--output", tmp_path / "report.html"],
        env=os.environ | {"MPLBACKEND": "a_notebooks_backend"},
        check=True,
        capture_output=True,
    )
    assert "data:image/" in (tmp_path / "report.html").read_text("utf-8")
