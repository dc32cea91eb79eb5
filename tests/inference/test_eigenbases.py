"""The decomposition across the batch, against LAPACK."""

import numpy as np
import pytest

from permcov_formula.inference import eigenbases
from permcov_formula.inference.eigenbases import SweptEigenbases

COUNT = 300
SPECTRA = {
    "ordinary": lambda rng, shape: rng.chisquare(5, shape),
    "equal": lambda rng, shape: np.ones(shape),
    "nearly equal": lambda rng, shape: 1 + 1e-9 * rng.random(shape),
    "in pairs": lambda rng, shape: rng.integers(1, 3, shape) + 1e-14 * rng.random(shape),
    "singular": lambda rng, shape: rng.random(shape) * rng.integers(2, size=shape),
    "graded": lambda rng, shape: 10 ** rng.uniform(-5, 0, shape),
    "badly scaled": lambda rng, shape: 10 ** rng.uniform(-14, 0, shape),
    "huge": lambda rng, shape: 1e200 * rng.random(shape),
    "tiny": lambda rng, shape: 1e-200 * rng.random(shape),
}


def batch(spectrum, size, mixing):
    rng = np.random.default_rng(size)
    bases = np.linalg.qr(np.eye(size) + mixing * rng.normal(size=(COUNT, size, size)))[0]
    matrices = bases * SPECTRA[spectrum](rng, (COUNT, 1, size)) @ bases.mT
    return matrices, rng.normal(size=(COUNT, size))


@pytest.mark.parametrize("size", [2, 3, 5, 8])
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_it_agrees_with_lapack(spectrum, size):
    for mixing in (0, 1e-160, 1e-8, 10):
        matrices, vectors = batch(spectrum, size, mixing)
        found = SweptEigenbases(matrices, vectors)
        values, bases = np.linalg.eigh(matrices)
        unit = np.where(values[:, -1:] > 0, values[:, -1:], 1)
        assert np.abs((found.values - values[:, ::-1]) / unit).max() < 1e-13
        # Close eigenvalues leave the vectors open, but not a function of the matrix.
        for function in (np.ones_like, lambda x: x, lambda x: (x + 1e-3) ** -0.5):
            expected = (bases * function(values / unit)[:, None] @ bases.mT) @ vectors[:, :, None]
            image = found.vectors_at(found.coordinates * function(found.values / unit))
            np.testing.assert_allclose(image, expected[:, :, 0], atol=1e-9, rtol=0)


def test_distinct_eigenvalues_fix_the_coordinates_and_few_need_lapack(monkeypatch):
    matrices, vectors = batch("ordinary", 5, 10)
    expected = np.einsum("bij,bi->bj", np.linalg.eigh(matrices)[1], vectors)[:, ::-1]
    passed_on, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda some: passed_on.append(len(some)) or eigh(some))
    found = SweptEigenbases(matrices, vectors)
    np.testing.assert_allclose(np.abs(found.coordinates), np.abs(expected), atol=1e-10)
    assert sum(passed_on) < 0.05 * COUNT


def test_matrices_that_have_not_converged_go_to_lapack(monkeypatch):
    monkeypatch.setattr(eigenbases, "_MOST_SWEEPS", 2)
    matrices, vectors = batch("ordinary", 4, 10)
    expected = np.linalg.eigvalsh(matrices)[:, ::-1]
    np.testing.assert_allclose(SweptEigenbases(matrices, vectors).values, expected, rtol=1e-12)


def test_the_input_is_left_as_it_was():
    matrices, vectors = (np.asfortranarray(one) for one in batch("ordinary", 3, 10))
    before = matrices.copy(), vectors.copy()
    SweptEigenbases(matrices, vectors)
    assert (matrices == before[0]).all()
    assert (vectors == before[1]).all()
