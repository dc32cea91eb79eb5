"""The paper's formulas as they stand: r by r matrices, one permutation at a time."""

import numpy as np
from scipy import linalg, stats


def moments(values, sizes):
    """mu and the paper's Gamma, for rows that are ordered by group."""
    parts = np.split(values, np.cumsum(sizes)[:-1])
    blocks = [len(values) / len(part) * np.atleast_2d(np.cov(part.T)) for part in parts]
    return np.concatenate([part.mean(axis=0) for part in parts]), linalg.block_diag(*blocks)


def statistics(x, gamma, blocks, kind):
    """w(x, Gamma) of Example 1, for x = sqrt(n) theta."""
    values = []
    for block, part in zip(blocks, np.split(x, len(blocks)), strict=True):
        covariance = block @ gamma @ block.T
        if kind == "wald":
            values.append(part @ np.linalg.pinv(covariance, hermitian=True, rcond=1e-10) @ part)
        else:
            values.append(part @ part / np.trace(covariance))
    return values


def falling(matrix):
    values, vectors = np.linalg.eigh(matrix)
    values = np.where(values > 1e-10 * values[-1], values, 0.0)
    return values[::-1], vectors[:, ::-1]


def rotation(values, rate, rng, relative=True, eps=0.1):
    """R of Theorem 2, with real Haar matrices."""
    gaps = rate * -np.diff(values)
    cuts = np.flatnonzero(gaps > eps * (values[:-1] if relative else 1)) + 1
    blocks = [
        stats.ortho_group.rvs(len(cluster), random_state=rng)
        if len(cluster) > 1
        else rng.choice([-1, 1])
        for cluster in np.split(values, cuts)
    ]
    if not relative and rate * values[-1] <= eps:
        blocks[-1] = 0 * blocks[-1]
    return linalg.block_diag(*blocks)


def corrected(theta_pi, sigma, sigma_pi, case, rate, rng, relative=True):
    if case == 1:
        return linalg.sqrtm(sigma).real @ np.linalg.pinv(linalg.sqrtm(sigma_pi).real) @ theta_pi
    (d, u), (d_pi, u_pi) = falling(sigma), falling(sigma_pi)
    r = np.diag(rng.choice([-1, 1], len(d))) if case == 2 else rotation(d_pi, rate, rng, relative)
    return u @ np.diag(np.sqrt(d)) @ np.linalg.pinv(np.diag(np.sqrt(d_pi))) @ r @ u_pi.T @ theta_pi


def draws(values, sizes, blocks, permutations, case, kind, rng=None):
    """W^pi for each permutation of `values`, whose rows are ordered by group."""
    h, root_n = np.vstack(blocks), np.sqrt(len(values))
    _, gamma = moments(values, sizes)
    found = []
    for permutation in permutations:
        mu_pi, gamma_pi = moments(values[permutation], sizes)
        if case == "naive":
            found.append(statistics(root_n * h @ mu_pi, gamma_pi, blocks, kind))
            continue
        tilde = corrected(
            h @ mu_pi, h @ gamma @ h.T, h @ gamma_pi @ h.T, case, min(sizes) ** 0.25, rng
        )
        found.append(statistics(root_n * tilde, gamma, blocks, kind))
    return np.array(found)


def balanced_pvalues(observed, drawn):
    """The definition, in quadratic time."""
    ranks = (drawn[None, :, :] >= drawn[:, None, :]).sum(axis=1)
    counts = 1 + (drawn >= observed).sum(axis=0)
    return np.array([max(c, (ranks.min(axis=1) <= c).sum()) for c in counts]) / (len(drawn) + 1)
