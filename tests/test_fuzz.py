"""Whatever is typed or read, the outcome is a result or a PermCovError."""

import random

import numpy as np
import pytest

from permcov_formula import PermCovError, permcov
from permcov_formula.tables.reading import open_data
from tests.datasets import factorial, groups

pytestmark = pytest.mark.filterwarnings(
    "ignore::permcov_formula.PermCovWarning", "ignore::SyntaxWarning", "ignore::DeprecationWarning"
)

ROUNDS = 1500


def mutated(rng, original, pieces):
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        start = rng.randint(0, len(original))
        original = (
            original[:start] + rng.choice(pieces) + original[start + rng.choice([0, 0, 1, 2, 5]) :]
        )
    return original


def fuzz(originals, pieces, attempt, rounds=ROUNDS, seed=0):
    rng, results = random.Random(seed), 0
    for _ in range(rounds):
        text = mutated(rng, rng.choice(originals), pieces)
        try:
            fitted = attempt(text).fit(0.2, 99, compare=False, rng=1, n_jobs=1)
        except PermCovError:
            continue
        except Exception as error:
            raise AssertionError(repr(text)) from error
        assert 0 < fitted.global_pvalue <= 1, text
        assert np.isfinite(fitted.params).all(), text
        results += 1
    assert 0.02 * rounds < results < rounds


def composed_formula(rng):
    """A formula that parses, so that the fuzz gets past the parser too."""

    def side(terms, operators):
        return rng.choice(operators).join(rng.sample(terms, rng.randint(1, 2)))

    outcomes = ["y", "z", "e", "a.b", "`x y`", "np.log(y)", "I(y > 1)", "(y)", "Surv(a.b, e)", "a"]
    factors = ["a", "b", "e", "C(a, Poly)", "C(b, Treatment)", "(b)", "y", "I(z > 0)", "1", "C(e)"]
    return f"{side(outcomes, '++-')} ~ {side(factors, '+*:/-')}"


def test_formulas():
    data = factorial().assign(
        e=lambda d: d.index % 3 > 0, **{"a.b": lambda d: d.z.abs(), "x y": 1.5}
    )
    originals = [
        "y ~ C(a) * b",
        "cbind(y, np.exp(z)) ~ a:b",
        "Surv(a.b, e == 1) ~ C(a, Treatment('hi'))",
        "I(y - `x y`) + z ~ C(b, levels=['M', 'F'])",
    ]
    pieces = [
        *"yzabe ~+-*/:()[]{},.`'\"=01^|#\\\n\té$%!<\0",
        "",
        "**",
        "C(",
        "Q(",
        "Surv(",
        "I(",
        "None",
        "lambda",
        "1e999",
        "Poly",
        "cbind(",
        "[0]",
    ]
    rng = random.Random(0)
    originals += [composed_formula(rng) for _ in range(200)]
    fuzz(originals, pieces, lambda text: permcov(text, data))


def test_contrasts():
    data = groups([5] * 5).replace(
        {"a": "0", "b": "10", "c": "Lev+5FU", "d": "low dose", "e": "Lev"}
    )
    originals = ["10 - 0", "(Lev+5FU + `low dose`)/2 - Lev = 0.5", "2*10 - 0 - Lev", "tukey"]
    pieces = [*"012 +-*/()=`.,e<é\n\0", "", "Lev", "1e999", "1e-320", "((((", "low dose"]
    fuzz(originals, pieces, lambda text: permcov("y ~ g", data, text))


def test_files(tmp_path):
    data, path = groups((4, 5)).round(2), tmp_path / "data.csv"
    originals = [
        data.to_csv().encode(),
        b"Title\r\n\r\n" + data.to_csv(sep=";", decimal=",", index=False).encode(),
        data.to_csv(sep="\t", quoting=1).encode("utf-16"),
        b"y,g\n",
    ]
    pieces = [
        *(bytes([byte]) for byte in b',;\t"\n\r .-\0\x81\xff\xfeyg1'),
        b"",
        b"NA",
        b"\xef\xbb\xbf",
        b"sep=;\n",
        b"1e999",
        b"PK\x03\x04",
        b"9" * 400,
        b"2020-13-01",
    ]

    def attempt(content):
        path.write_bytes(content)
        return permcov("y ~ g", open_data(path, "y ~ g"))

    fuzz(originals, pieces, attempt)
