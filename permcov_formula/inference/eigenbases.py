"""Eigendecompositions of thousands of small covariance matrices.

LAPACK takes one matrix at a time, and on a small one spends its time mostly on overhead. Here each
step of the same algorithm (Householder reflections, then QL sweeps with Wilkinson's shift) is one
NumPy operation across the batch. The eigenvectors are never formed: the correction needs only one
vector's coordinates in them, and the way back.
"""

import threading
from typing import TypeAlias

import numpy as np

from ..array_types import Bools, Floats

_LARGEST_SWEPT = 6
_MATRICES_PER_ROW = 140
_MOST_SWEEPS = 8
# LAPACK finishes this share of a batch sooner than another sweep of all of it would.
_STRAGGLERS = 0.01
# The next three are relative to the trace.
_CONVERGED = 1e-15
_NEGLIGIBLE = 1e-40
_NEARLY_SINGULAR = 1e-6

# The sweeps are many short calls. Two threads in them would hand the GIL to and fro at each.
_ONE_AT_A_TIME = threading.Lock()


class LapackEigenbases:
    """The falling (B, r) eigenvalues of (B, r, r) matrices, and the coordinates of B vectors."""

    def __init__(self, matrices: Floats, vectors: Floats) -> None:
        values, bases = np.linalg.eigh(matrices)
        self._bases = bases[:, :, ::-1]
        self.values: Floats = values[:, ::-1]
        self.coordinates: Floats = np.einsum("bij,bi->bj", self._bases, vectors)

    def vectors_at(self, coordinates: Floats) -> Floats:
        return np.asarray(np.einsum("bij,bj->bi", self._bases, coordinates))


class SweptEigenbases:
    """The same, across the batch. LAPACK gets the slow and the nearly singular matrices."""

    def __init__(self, matrices: Floats, vectors: Floats) -> None:
        count = len(vectors)
        self._reflections: list[Floats] = []
        self._rotations: list[tuple[int, Floats, Floats]] = []
        scaled, turned = matrices.transpose(1, 2, 0).copy(), vectors.T.copy()
        with np.errstate(all="ignore"):
            trace = np.einsum("iib->b", scaled)
            scaled /= trace
            diagonal, beside = self._tridiagonalize(scaled, turned)
            with _ONE_AT_A_TIME:
                converged = self._diagonalize(diagonal, beside, turned)
            self._left_over = ~(converged & (diagonal.min(axis=0) > _NEARLY_SINGULAR))
            diagonal *= trace
        self._places = (-diagonal.T).argsort(axis=1, kind="stable") * count
        self._places += np.arange(count)[:, None]
        self.values: Floats = diagonal.take(self._places)
        self.coordinates: Floats = turned.take(self._places)
        self._rest = LapackEigenbases(matrices[self._left_over], vectors[self._left_over])
        self.values[self._left_over] = self._rest.values
        self.coordinates[self._left_over] = self._rest.coordinates

    def vectors_at(self, coordinates: Floats) -> Floats:
        turned = np.empty(coordinates.shape[::-1])
        turned.ravel()[self._places] = coordinates
        with np.errstate(all="ignore"):
            for row, cosine, sine in reversed(self._rotations):
                _rotate(turned, row, cosine, -sine)
            for normal in reversed(self._reflections):
                _reflect(turned, normal)
        turned.T[self._left_over] = self._rest.vectors_at(coordinates[self._left_over])
        return turned.T

    def _tridiagonalize(self, matrices: Floats, turned: Floats) -> tuple[Floats, Floats]:
        """The (r, B) diagonal of the (r, r, B) matrices, and the entries beside it."""
        beside = np.zeros(turned.shape)
        for row in range(len(matrices) - 2):
            normal, rest = matrices[row + 1 :, row], matrices[row + 1 :, row + 1 :]
            length = np.copysign(np.sqrt(_dot(normal, normal)) + _NEGLIGIBLE, normal[0])
            beside[row] = -length
            normal[0] += length
            normal *= np.sqrt(2 / _dot(normal, normal))
            image = np.einsum("ijb,jb->ib", rest, normal)
            image -= _dot(image, normal) / 2 * normal
            change = image[:, None] * normal
            rest -= change
            rest -= change.swapaxes(0, 1)
            _reflect(turned, normal)
            self._reflections.append(normal)
        if len(matrices) > 1:
            beside[-2] = matrices[-1, -2]
        return np.einsum("iib->ib", matrices).copy(), beside

    def _diagonalize(self, diagonal: Floats, beside: Floats, turned: Floats) -> Bools:
        """Split off one eigenvalue after the other, in place. Says which matrices converged."""
        count = diagonal.shape[1]
        shifts = np.zeros(count)
        for top in range(len(diagonal) - 1):
            for _ in range(_MOST_SWEEPS):
                shifts += self._sweep(top, diagonal, beside, turned)
                if np.count_nonzero(np.abs(beside[top]) > _CONVERGED) <= _STRAGGLERS * count:
                    break
            diagonal[top] += shifts
        diagonal[-1] += shifts
        return np.asarray(np.abs(beside).max(axis=0) <= _CONVERGED)

    def _sweep(self, top: int, diagonal: Floats, beside: Floats, turned: Floats) -> Floats:
        """Returns the shift. It is subtracted outright, so it works across a zero in `beside`."""
        beside[top:-1] += _NEGLIGIBLE
        half_gap, square = (diagonal[top + 1] - diagonal[top]) * 0.5, np.square(beside[top])
        root = np.copysign(np.sqrt(np.square(half_gap) + square), half_gap)
        shift: Floats = diagonal[top] - square / (half_gap + root)
        diagonal[top:] -= shift

        pivot = corner = diagonal[-1]
        cosine: Floats | float = 1.0
        sine: Floats | float = 0.0
        for row in range(len(diagonal) - 2, top - 1, -1):
            entry, own = beside[row], diagonal[row]
            coupling, trace = cosine * entry, corner + own
            radius = np.sqrt(pivot * pivot + entry * entry)
            np.multiply(sine, radius, out=beside[row + 1])
            cosine, sine = rotation = pivot / radius, entry / radius
            pivot = cosine * own - sine * coupling
            corner = cosine * pivot
            np.subtract(trace, corner, out=diagonal[row + 1])
            _rotate(turned, row, *rotation)
            self._rotations.append((row, *rotation))
        beside[top], diagonal[top] = sine * pivot, corner
        return shift


Eigenbases: TypeAlias = LapackEigenbases | SweptEigenbases


def decompose(matrices: Floats, vectors: Floats) -> Eigenbases:
    """By whichever way is faster for a batch of this shape."""
    count, size = vectors.shape
    if 1 < size <= _LARGEST_SWEPT and count >= _MATRICES_PER_ROW * size:
        return SweptEigenbases(matrices, vectors)
    return LapackEigenbases(matrices, vectors)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ib,ib->b", first, second))


def _reflect(vectors: Floats, normal: Floats) -> None:
    """The last rows of (r, B) vectors, in place. The normal's squared length is 2."""
    moved = vectors[-len(normal) :]
    moved -= _dot(moved, normal) * normal


def _rotate(vectors: Floats, row: int, cosine: Floats, sine: Floats) -> None:
    pair = vectors[row : row + 2]
    crossed = sine * pair
    pair *= cosine
    pair[0] -= crossed[1]
    pair[1] += crossed[0]
