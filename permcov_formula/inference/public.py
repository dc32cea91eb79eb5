"""The correction and the balanced test for any parameter, statistic and resampling scheme."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import validate
from ..array_types import Bools, Floats
from ..diagnostics import warn_now
from ..errors import PermCovError
from .balanced import Balanced
from .cases import check_case, judge
from .correction import ZERO_EIGENVALUE, Closeness, Spectra, oriented
from .marginals import ResampledMarginals
from .multiple_test import MultipleTest


@dataclass(frozen=True)
class BalancedTest:
    """What `balanced_test` found, with one entry for each hypothesis.

    Attributes
    ----------
    pvalues, pvalues_unadjusted : ndarray
        The p-values with and without the adjustment for the family.
    critical_values : ndarray
        The single-step critical values.
    reject : ndarray of bool
        Where the adjusted p-value is at most alpha.
    """

    pvalues: Floats
    pvalues_unadjusted: Floats
    critical_values: Floats
    reject: Bools


def balanced_test(
    statistics: ArrayLike, draws: ArrayLike, alpha: float = 0.05, *, stepdown: bool = False
) -> BalancedTest:
    """Test a family with balanced critical values; large statistics speak against the null.

    Parameters
    ----------
    statistics : array_like, shape (L,)
        The observed statistics.
    draws : array_like, shape (B, L)
        Draws from their joint null distribution.
    alpha : float
        The family-wise error rate.
    stepdown : bool
        Use Westfall and Young's step-down p-values.

    Returns
    -------
    BalancedTest
        With `pvalues`, `pvalues_unadjusted`, `critical_values` and `reject`.

    References
    ----------
    Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in multiple
    testing problems. arXiv 2604.06915.

    Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing. Wiley.

    Examples
    --------
    >>> import numpy as np
    >>> from permcov_formula.inference import balanced_test
    >>> draws = np.random.default_rng(1).normal(size=(9999, 3)) ** 2
    >>> balanced_test([0.5, 4.0, 12.0], draws).reject
    array([False, False,  True])
    """
    alpha = validate.fraction("alpha", alpha)
    observed = np.atleast_1d(_numbers("statistics", statistics, finite=False))
    drawn = _numbers("draws", draws, finite=False)
    drawn = drawn[:, None] if drawn.ndim == 1 else drawn
    if drawn.ndim != 2 or drawn.shape[1:] != observed.shape:
        raise PermCovError(
            f"statistics must have shape (L,) and draws (B, L), not {observed.shape} and "
            f"{drawn.shape}."
        )
    marginals = ResampledMarginals(np.ascontiguousarray(drawn.T))
    test = MultipleTest(marginals, Balanced(marginals.draws))
    pvalues = test.pvalues(observed[None], validate.flag("stepdown", stepdown))
    warn_now("too-few-resamples", thresholds=test.thresholds, alpha=alpha)
    critical_values = test.thresholds.critical_values(alpha)[0]
    return BalancedTest(pvalues, test.unadjusted(observed[None]), critical_values, pvalues <= alpha)


def correct(
    resampled: ArrayLike,
    resampled_cov: ArrayLike,
    cov: ArrayLike,
    *,
    case: int | str = "auto",
    rate: float | None = None,
    eps: float = 0.1,
    relative: bool = True,
    rng: int | np.random.Generator | None = None,
) -> Floats:
    """Give resampled estimates the covariance of the observed estimate.

    The rank need not be known: it is read from the mean of `resampled_cov`. Give the components
    comparable scales, because eigenvalues under 1e-10 of the largest count as 0.

    Parameters
    ----------
    resampled : array_like, shape (B, r)
        The resampled estimates, centred at 0.
    resampled_cov : array_like, shape (B, r, r) or (r, r)
        Their covariance, best estimated anew from each resample.
    cov : array_like, shape (r, r)
        The covariance of the observed estimate.
    case : {"auto", 1, 2, 3, "reduced"}
        The correction. "auto" takes case 1 at full rank, and else chooses by `rate`.
    rate : float, optional
        The paper's r_n, usually ``min(group sizes) ** 0.25``. Case 3 needs it, and so does
        "auto" below full rank.
    eps : float
        Case 3 takes eigenvalues for equal where `rate` times their gap is at most `eps`.
    relative : bool
        Measure a gap against the larger eigenvalue. False is the paper's rule for case 3: gaps in
        the unit of the covariances (pass those of sqrt(n) times the estimate), and the last
        cluster set to 0 where `rate` times the smallest eigenvalue is at most `eps`.
    rng : int or numpy.random.Generator, optional
        The source of the random signs and rotations.

    Returns
    -------
    ndarray, shape (B, r)
        The corrected estimates.

    References
    ----------
    Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in multiple
    testing problems. arXiv 2604.06915, Sections 2.2 to 2.4.

    Examples
    --------
    >>> import numpy as np
    >>> from permcov_formula.inference import correct
    >>> resampled = np.random.default_rng(1).normal(size=(50_000, 2))
    >>> corrected = correct(resampled, np.eye(2), cov=[[1.0, 0.6], [0.6, 2.0]])
    >>> np.cov(corrected.T).round(1)
    array([[1. , 0.6],
           [0.6, 2. ]])
    """
    estimates = _numbers("resampled", resampled)
    observed, covariances = _numbers("cov", cov), _numbers("resampled_cov", resampled_cov)
    square = estimates.shape[-1:] * 2
    if (
        estimates.ndim != 2
        or observed.shape != square
        or covariances.shape not in (square, (len(estimates), *square))
    ):
        raise PermCovError(
            "resampled must have shape (B, r), resampled_cov (B, r, r) or (r, r), and cov (r, r), "
            f"not {estimates.shape}, {covariances.shape} and {observed.shape}."
        )
    _check_covariance("cov", observed)
    _check_covariance("resampled_cov", covariances)
    covariances = np.broadcast_to(covariances, (len(estimates), *square))
    rule = Closeness(
        1.0 if rate is None else validate.positive("rate", rate),
        validate.positive("eps", eps),
        validate.flag("relative", relative),
    )
    limit, basis = _falling_eigenpairs(covariances.mean(axis=0))
    kept = limit > ZERO_EIGENVALUE * limit[0]
    rank = int(kept.sum())
    if rank == 0 or rank < _rank(observed):
        raise PermCovError(
            f"resampled_cov has rank {rank} and cov rank {_rank(observed)}. No correction can add "
            "a direction that the resamples lack."
        )
    case = check_case(case)
    chosen = judge(limit[kept], len(observed), rule).choose(case)
    if rate is None and (chosen == 3 or (case == "auto" and chosen != 1)):
        raise PermCovError(
            f"rate is needed for case 3, and for 'auto' below full rank (the rank is {rank} of "
            f"{len(observed)}). The usual choice is min(group sizes) ** 0.25."
        )

    values, vectors = _falling_eigenpairs(observed)
    vectors = oriented(vectors, np.eye(len(vectors)))
    # The paper's own rule finds the null space itself.
    width = len(observed) if chosen == 3 and not relative else rank
    basis, vectors = basis[:, :width], vectors[:, :width]
    spectra = Spectra(estimates @ basis, basis.T @ covariances @ basis)
    singular = int((spectra.inverse_roots[:, rank - 1] == 0).sum())
    warn_now("degenerate-resamples", share=singular / len(estimates))
    noise = np.random.default_rng(validate.seed(rng)).standard_normal(spectra.values.shape)
    # The rotation nearest to basis' vectors is that matrix itself if both span one space.
    left, _, right = np.linalg.svd(basis.T @ vectors)
    white = spectra.whiten(chosen, left @ right, noise, rule)
    return np.asarray(white @ (vectors * np.sqrt(values[:width])).T)


def _falling_eigenpairs(matrix: Floats) -> tuple[Floats, Floats]:
    values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1]


def _rank(matrix: Floats) -> int:
    values = np.linalg.eigvalsh(matrix)
    return int((values > ZERO_EIGENVALUE * values[-1]).sum())


def _numbers(name: str, values: ArrayLike, finite: bool = True) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise PermCovError(f"{name} must be an array of numbers.") from None
    if array.size == 0:
        raise PermCovError(f"{name} is empty.")
    if np.isnan(array).any() or (finite and np.isinf(array).any()):
        raise PermCovError(f"{name} holds NaN{' or infinite values' if finite else ''}.")
    return array


def _check_covariance(name: str, matrices: Floats) -> None:
    slack = 1e-8 * np.abs(matrices).max()
    asymmetric = np.abs(matrices - matrices.swapaxes(-1, -2)).max() > slack
    if asymmetric or np.linalg.eigvalsh(matrices).min() < -slack:
        raise PermCovError(f"{name} must be symmetric and positive semi-definite.")
