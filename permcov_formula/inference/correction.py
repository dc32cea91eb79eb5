"""The paper's corrections (Sections 2.2 to 2.4), for a batch of resamples.

Each turns a resampled estimate into approximate white noise in the observed eigenbasis. The
corrected estimate is U D^(1/2) times that.
"""

from dataclasses import dataclass

import numpy as np

from ..array_types import Bools, Floats
from .eigenbases import decompose

ZERO_EIGENVALUE = 1e-10
# The share of resamples with a singular covariance that the correction can bear.
MOST_DEGENERATE = 0.01


@dataclass(frozen=True)
class Closeness:
    """When case 3 takes neighbouring eigenvalues for equal; `rate` is the paper's r_n."""

    rate: float
    eps: float = 0.1
    relative: bool = True

    def apart(self, values: Floats) -> Bools:
        """Whether each of the falling eigenvalues is clear of the next."""
        larger, smaller = values[..., :-1], values[..., 1:]
        return self.rate * (larger - smaller) > self.eps * (larger if self.relative else 1.0)


def oriented(vectors: Floats, basis: Floats) -> Floats:
    """Fix each eigenvector's sign in the full space, against a direction without symmetries."""
    direction = np.cos(np.arange(1, len(basis) + 1) ** 2)
    return vectors * np.where(direction @ basis @ vectors < 0, -1.0, 1.0)


class Spectra:
    """The eigendecomposition of each resample's covariance, and its estimate in that basis."""

    def __init__(self, estimates: Floats, covariances: Floats) -> None:
        self._bases = decompose(covariances, estimates)
        self.values, self.coordinates = self._bases.values, self._bases.coordinates
        positive = self.values > ZERO_EIGENVALUE * np.maximum(self.values[:, :1], 0.0)
        self.inverse_roots = positive / np.sqrt(np.where(positive, self.values, 1.0))
        self.degenerate: Bools = ~positive[:, -1]

    def by_symmetric_root(self, observed_vectors: Floats) -> Floats:
        """Case 1."""
        white = self._bases.vectors_at(self.coordinates * self.inverse_roots)
        return np.asarray(white @ observed_vectors)

    def by_signs(self, noise: Floats) -> Floats:
        """Case 2. The noise replaces each sign, so LAPACK's choice of it does not matter."""
        return np.asarray(np.copysign(self.coordinates, noise) * self.inverse_roots)

    def by_rotation(self, noise: Floats, closeness: Closeness) -> Floats:
        """Case 3. A Haar rotation of a vector is a uniform direction of the same length."""
        first = np.ones(self.values.shape, dtype=bool)
        first[:, 1:] = closeness.apart(self.values)
        cluster = np.cumsum(first.ravel()) - 1
        length = np.bincount(cluster, np.square(self.coordinates).ravel())
        stretch = np.sqrt(length / np.bincount(cluster, np.square(noise).ravel()))
        if not closeness.relative:
            last = cluster.reshape(noise.shape)[:, -1]
            stretch[last[closeness.rate * self.values[:, -1] <= closeness.eps]] = 0.0
        return np.asarray(noise * stretch[cluster].reshape(noise.shape) * self.inverse_roots)

    def whiten(
        self, case: int | str, observed_vectors: Floats, noise: Floats, closeness: Closeness
    ) -> Floats:
        if case == 2:
            return self.by_signs(noise)
        if case == 3:
            return self.by_rotation(noise, closeness)
        return self.by_symmetric_root(observed_vectors)
