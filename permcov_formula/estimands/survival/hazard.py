"""Hazard ratios from Cox's model, and the log-rank test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...array_types import Bools, Floats, Ints
from ...errors import PermCovError, quoted
from ...populations import Censored, Population
from ...resampling.designs.base import Design
from ...resampling.estimates import Estimates, Kernel
from ...resampling.experiment import Experiment, Limit
from ...resampling.sample import Sample
from ...resampling.shuffler import Shuffler
from ..base import Mover, Tau, UsualTest
from .cox import Cox
from .curves import SurvivalEstimand
from .equal_curves import with_hazard_times, without_ties
from .horizon import advised_rmst, horizons
from .risk_sets import RiskSets


@dataclass(frozen=True)
class Hazard(SurvivalEstimand):
    """Each group's hazard at the covariates' mean, up to a factor that all groups share."""

    tau: Tau = None
    name = "hazard"
    title = "hazard"
    ratio_name = "hazard ratio"
    always_ratio = True
    relative = True
    censors_at_tau = True
    model = (
        "Cox's proportional hazards model (Cox, 1972), with Efron's rule for ties (Efron, 1977) "
        "and model-based standard errors"
    )
    checks = ("hazards-not-proportional", "infinite-slope", "heavily-tied-times")

    def at(self, tau: Tau, causes: tuple[int, ...]) -> Self:
        if len(horizons(tau)) > 1:
            raise PermCovError(
                f"A hazard ratio covers all the follow-up until one tau, such as "
                f"tau={max(horizons(tau)):.10g}. estimand='survival' compares several times."
            )
        return replace(self, tau=tau)

    def counted(self, rows: Floats) -> Bools:
        """Which rows have an event by tau. That the others' times go on changes no risk set."""
        return (rows[:, 1] > 0) & (rows[:, 0] <= max(horizons(self.tau), default=np.inf))

    def cox(self, sample: Sample) -> Cox:
        risk = RiskSets(sample.pooled[:, 0], self.counted(sample.pooled), sample.strata)
        present = _allocation(sample)
        # Groups that a chain of strata links.
        linked = np.linalg.matrix_power(present.T @ present > 0, len(sample.sizes))
        return Cox(risk, linked, sample.covariates, sample.slopes)

    def kernel(self, pooled: Floats) -> Kernel:
        risk = RiskSets(pooled[:, 0], self.counted(pooled))
        return lambda rows, sizes: _kernel(Cox(risk, np.ones((len(sizes),) * 2, bool)))(rows, sizes)

    def experiment(self, design: Design, sample: Sample) -> Experiment:
        if not self.counted(sample.pooled).any():
            raise PermCovError("There are no events, and so no hazard ratios.")
        cox = self.cox(sample)
        return Experiment(
            kernel=_kernel(cox),
            bootstrap_kernel=_kernel(cox),
            shuffler=Shuffler(sample.rows, sample.sizes, sample.strata),
            offset=0.0,
            limit=self._limit(sample),
            width=cox.width,
        )

    def _limit(self, sample: Sample) -> Limit:
        """A permuted group has its share of each stratum's events."""
        events = self.counted(sample.pooled)
        values, variance = np.ones(1), np.array([[1 / events.mean()]])
        if sample.strata is None:
            return Limit(values, variance, exact_eigenvalues=not sample.adjusted)
        counts = _allocation(sample)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
        expected = np.bincount(sample.strata, events)[:, None] * shares / events.mean()
        information, vectors = np.linalg.eigh(np.diag(expected.sum(axis=0)) - expected.T @ shares)
        known = information > 1e-9 * len(events)
        return Limit(values, variance, vectors / np.sqrt(np.where(known, information, np.inf)))

    def check_groups(self, sample: Sample, names: Sequence[str]) -> None:
        groups = sample.groups()
        events = [self.counted(rows).any() for rows in groups]
        by_tau = "" if self.tau is None else " by tau"
        if not any(events):
            raise PermCovError(f"There are no events{by_tau}, and so no hazard ratios.")
        if not all(events):
            empty = np.array(names)[np.logical_not(events)]
            cause = f"There are no events{by_tau} in {quoted(empty)}"
        elif _is_finite(self.cox(sample), sample):
            return
        elif _is_finite(self.cox(replace(sample, covariates=None, slopes=None)), sample):
            raise PermCovError(
                "The covariates separate the events, or determine a group, so that the hazard "
                "ratios have no finite estimate. Is a covariate measured after the start, as the "
                "time itself is? Without the covariates there is an estimate: adjust for fewer."
            )
        else:
            within = "" if sample.strata is None else " in their strata"
            cause = f"Some groups have their events only when no others are at risk{within}"
        cure = advised_rmst(groups) if self.tau is None else "estimand='rmst'"
        raise PermCovError(
            f"{cause}, so a hazard ratio is 0 or infinite. The RMST can compare such groups: "
            f"{cure}."
        )

    def assumption(self, sample: Sample) -> str:
        text = "The hazards are assumed to be proportional"
        if sample.strata is not None:
            text += ", with a baseline hazard for each stratum"
        if sample.slopes is not None and sample.slopes.any():
            text += "; the ratios are those at the covariates' means"
        return f"{text}."

    def usual_test(self, sample: Sample) -> UsualTest:
        """The log-rank test, with the hypergeometric variance. It ignores the covariates."""
        from scipy.special import chdtrc

        cox = self.cox(sample)
        (counts,), risk = cox.counts(sample.rows[None], sample.sizes), cox.risk
        by_group = risk.sums(counts, efron=False)
        at_risk = by_group.sum(axis=0)
        shares = by_group / at_risk
        excess = (counts[:, risk.events] - shares).sum(axis=1)
        weighted = shares * (at_risk - risk.tied) / np.maximum(at_risk - 1, 1)
        statistic, df = chi_squared(excess, np.diag(weighted.sum(axis=1)) - weighted @ shares.T)
        name = "log-rank test" if sample.strata is None else "stratified log-rank test"
        return UsualTest(name, statistic, df, float(chdtrc(df, statistic)) if df else 1.0)

    def group_columns(self, rows: Floats) -> dict[str, Any]:
        by_tau = {} if self.tau is None else {"events_by_tau": int(self.counted(rows).sum())}
        return {"events": 0, **by_tau} | super().group_columns(rows)

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        """Against the first group. Only proportional hazards have one."""
        first = everyone[0]
        if not (isinstance(population, Censored) and isinstance(first, Censored)):
            return None
        own, base = population.times[0], first.times[0]
        reached = 1 - base.sf(max(horizons(self.tau), default=base.ppf(0.99)))
        times = base.ppf(reached * np.linspace(0.02, 0.99, 50))
        with np.errstate(all="ignore"):
            ratios = np.log(own.sf(times)) / np.log(base.sf(times))
        # Efron's rule is not exact for a discrete law.
        wanted = 1.0 if hasattr(base, "pmf") else ratios[0]
        return wanted if np.allclose(ratios, wanted, rtol=1e-6) else None

    def pilot_rows(self, rows: Floats, picks: Ints) -> Floats:
        """Times lie between the observed ones, since copies of a row would be ties of one group."""
        return without_ties(rows[picks])

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        """The change is that of the log hazard."""
        return lambda rows, change: with_hazard_times(float(np.exp(change[0])), rows)


def chi_squared(score: Floats, variance: Floats) -> tuple[float, int]:
    """The quadratic form of a score whose variance may be singular, and its degrees of freedom."""
    values, vectors = np.linalg.eigh(variance)
    kept = values > 1e-8 * max(values[-1], 1.0)
    return float((np.square(score @ vectors[:, kept]) / values[kept]).sum()), int(kept.sum())


def _kernel(cox: Cox) -> Kernel:
    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        logarithms, covariance = cox.log_hazards(rows, sizes)
        hazards = np.exp(logarithms)
        return Estimates(hazards, (covariance * hazards[:, None] * hazards[..., None])[:, None])

    return kernel


def _is_finite(cox: Cox, sample: Sample) -> bool:
    return bool(np.isfinite(cox.log_hazards(sample.rows[None], sample.sizes)[0]).all())


def _allocation(sample: Sample) -> Floats:
    """(strata, groups) counts."""
    if sample.strata is None:
        return sample.sizes[None].astype(float)
    counts = np.zeros((sample.strata.max() + 1, len(sample.sizes)))
    groups = np.repeat(np.arange(len(sample.sizes)), sample.sizes)
    np.add.at(counts, (sample.strata[sample.rows], groups), 1)
    return counts
