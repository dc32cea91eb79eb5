import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2

from permcov_formula import Quantile, permcov, read_table
from permcov_formula.cli.main import main
from permcov_formula.simulation import read_study
from tests.datasets import factorial, trial

DATA = factorial(12).assign(t=lambda d: d.z.abs(), e=lambda d: d.index % 4 > 0)


@pytest.fixture
def file(tmp_path):
    DATA.to_csv(tmp_path / "data.csv", index=False)
    return str(tmp_path / "data.csv")


def test_the_wheel_runs_the_example_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path)
    assert (tmp_path / "permcov_formula" / "py.typed").exists()
    printed = subprocess.check_output(
        [sys.executable, "-m", "permcov_formula"], cwd=tmp_path, text=True
    )
    model = permcov("Surv(time, cens) ~ C(tgrade)", load_gbsg2(), tau=1825)
    assert str(model.fit(rng=1).summary()) in printed


@pytest.mark.parametrize(
    ("formula", "flags", "options", "fitting"),
    [
        (
            "y ~ a",
            "--control lo --alternative greater --null -0.5 --stepdown",
            {"control": "lo", "alternative": "greater", "null": -0.5},
            {"stepdown": True},
        ),
        (
            "y ~ a",
            "--contrasts hi-lo --contrasts mid-lo --null mid-lo=1",
            {"contrasts": ["hi-lo", "mid-lo"], "null": [0, 1]},
            {},
        ),
        (
            "y + z ~ a * b",
            "--factor a --by b --statistic each --case 3 --eps 0.2",
            {"factor": "a", "by": "b", "statistic": "each"},
            {"case": 3, "eps": 0.2},
        ),
        (
            "Surv(t, e) ~ b",
            "--tau 9 --extrapolate --ratio --compare naive,bootstrap",
            {"tau": 9, "extrapolate": True, "ratio": True},
            {"compare": ["naive", "bootstrap"]},
        ),
        (
            "y ~ b",
            "--quantile 0.4 --subset z<1 --alpha 0.1 --compare none",
            {"estimand": Quantile(0.4), "subset": "z<1"},
            {"alpha": 0.1, "compare": False},
        ),
    ],
)
def test_the_command_prints_what_the_library_gives(capsys, file, formula, flags, options, fitting):
    assert main([formula, "--seed", "3", file, "--n-resamples", "499", *flags.split()]) == 0
    results = permcov(formula, read_table(file), **options).fit(n_resamples=499, rng=3, **fitting)
    assert capsys.readouterr() == (f"{results.summary()}\n", "")


@pytest.mark.parametrize(
    ("extension", "start"),
    [
        ("txt", "Covariance"),
        ("HTML", "<!DOCTYPE html>"),
        ("tex", r"\documentclass"),
        ("csv", "\ufeffCovariance"),
    ],
)
def test_output_by_extension_keeps_the_readers_notes(tmp_path, extension, start):
    trial().replace({"a": "ä"}).to_csv(tmp_path / "in.csv", encoding="cp1252")
    output = tmp_path / f"report.{extension}"
    assert main(["Surv(t, e) ~ g", str(tmp_path / "in.csv"), "--output", str(output)]) == 0
    assert output.read_text("utf-8").startswith(start)
    assert "The file is not UTF" in output.read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("y~a", "a formula and a file"),
        ("y~a nowhere.csv", "Cannot read nowhere.csv"),
        ("y~a {file} --output {file}", "would overwrite the data"),
        ("y~a {file} --output report.pdf", "must end in"),
        ("y~a {file} --output no/report.txt", "folder does not exist"),
        ("y~a {file} --sheet 1", "--sheet does not apply"),
        ("y~a {file} --null x", "--null takes a number"),
        ("Surv(t,y>9)~a {file} --output report.txt", "no events"),
        ("Surv(t,t<1)~a {file} --tau 99", "--extrapolate keeps"),
        ("simulate anova --where size=tiny", "Unknown size 'tiny'"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(
    capsys, file, tmp_path, monkeypatch, arguments, phrase
):
    monkeypatch.chdir(tmp_path)
    before = Path(file).read_bytes()
    assert main([word.format(file=file) for word in arguments.split()]) == 2
    printed = capsys.readouterr()
    assert (printed.out, phrase in printed.err) == ("", True)
    assert (os.listdir(tmp_path), Path(file).read_bytes()) == (["data.csv"], before)


def test_a_failed_write_keeps_the_old_report(file, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "report.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    assert main(["y ~ a", file, "--output", str(tmp_path / "report.txt")]) == 2
    assert (tmp_path / "report.txt").read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["data.csv", "report.txt"]


def test_simulate(capsys, tmp_path):
    where = (
        "--where effect=0 --where size=small --where distribution=normal,t9 --where statistic=wald"
    )
    files = ["--output", str(tmp_path / "study.json"), "--csv", str(tmp_path / "rates.csv")]
    assert (
        main(
            [
                *f"simulate manova {where} --n-simulations 5 --n-resamples 199 --n-jobs 1".split(),
                *files,
            ]
        )
        == 0
    )
    rates = read_study(tmp_path / "study.json")
    assert list(rates.scenario.unique()) == [
        f"{name}, small, effect 0, tukey, wald" for name in ("normal", "t9")
    ]
    assert list(pd.read_csv(tmp_path / "rates.csv").fwer) == list(rates.fwer)
    assert f"seed {rates.attrs['seed']}" in capsys.readouterr().out
