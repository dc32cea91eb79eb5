"""What a fit found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import checks
from .analysis.problem import Problem
from .analysis.record import Findings
from .array_types import Floats
from .errors import PermCovError, warn
from .inference.balanced import spread_over
from .resampling.workers import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .model import PermCov
    from .report.summary import Summary


class PermCovResults:
    """The results of `PermCov.fit`. They round nothing, never change, and survive pickle.

    A hypothesis has one row of the contrast matrix or several. Estimates and intervals are given
    by row; statistics, p-values and decisions by hypothesis.
    """

    def __init__(self, model: "PermCov", findings: Findings) -> None:
        self._model, self._findings = model, findings

    @property
    def _problem(self) -> Problem:
        return self._model._problem

    def _by_row(self, values: Any, name: str) -> pd.Series:
        index = pd.Index(self._problem.hypotheses.rows, name="contrast")
        return pd.Series(values, index, name=name, copy=True)

    def _by_hypothesis(self, values: Any, name: str) -> pd.Series:
        index = pd.Index(self._problem.hypotheses.labels, name="hypothesis")
        return pd.Series(values, index, name=name, copy=True)

    def _reported(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(values) if self._problem.ratio else values

    @property
    def model(self) -> "PermCov":
        """The model that was fitted."""
        return self._model

    @property
    def alpha(self) -> float:
        """The family-wise error rate."""
        return self._findings.settings.alpha

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return len(self._problem.sample.rows)

    @property
    def n_resamples(self) -> int:
        """The number of resamples."""
        return self._findings.settings.n_resamples

    @property
    def seed(self) -> int:
        """The seed that repeats this fit as ``rng=seed``, within one version of the package."""
        return self._findings.settings.seed

    @property
    def case(self) -> int | str:
        """The correction used: 1, 2, 3 or "reduced"."""
        return self._findings.case

    @property
    def cases(self) -> pd.DataFrame:
        """For cases 1, 2 and 3, whether each `applies`, and the `reason`."""
        cases = self._findings.cases
        index = pd.Index([1, 2, 3], name="case")
        return pd.DataFrame({"applies": cases.applies, "reason": cases.reasons}, index)

    @property
    def params(self) -> pd.Series:
        """The estimated contrasts, or ratios, by row."""
        return self._by_row(self._reported(self._findings.estimate), "estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors by row; for ratios, those of the logarithm."""
        return self._by_row(self._findings.std_err, "std_err")

    @property
    def tvalues(self) -> pd.Series:
        """(estimate - null) / standard error by row; for ratios, on the log scale."""
        found = self._findings
        distance = found.estimate - self._problem.hypotheses.family.null
        return self._by_row(distance / np.where(found.std_err > 0, found.std_err, np.nan), "t")

    @property
    def statistics(self) -> pd.Series:
        """By hypothesis: t², t or -t (two-sided, greater, less), or the Wald or ANOVA type."""
        return self._by_hypothesis(self._findings.statistics, "statistic")

    @property
    def critical_values(self) -> pd.Series:
        """The single-step critical value of each statistic."""
        return self._by_hypothesis(self._findings.critical_values, "critical_value")

    @property
    def pvalues(self) -> pd.Series:
        """The adjusted p-values; NaN for a hypothesis that is not testable."""
        return self._by_hypothesis(self._findings.pvalues, "pvalue")

    @property
    def pvalues_unadjusted(self) -> pd.Series:
        """The p-values of the corrected test without the adjustment for the family."""
        return self._by_hypothesis(self._findings.unadjusted, "pvalue_unadjusted")

    @property
    def reject(self) -> pd.Series:
        """Whether each adjusted p-value is at most alpha."""
        return self._by_hypothesis(self._findings.pvalues <= self.alpha, "reject")

    @property
    def global_pvalue(self) -> float:
        """The p-value of the hypothesis that all hypotheses hold: the smallest adjusted one."""
        return float(np.nanmin(self._findings.pvalues))

    @property
    def null_distribution(self) -> pd.DataFrame:
        """The corrected statistics: a row for each resample, a column for each hypothesis."""
        draws = spread_over(self._findings.draws, self._findings.testable)
        return pd.DataFrame(draws.T, columns=self.pvalues.index)

    @property
    def notes(self) -> list[str]:
        """What the summary says below its tables, warnings included."""
        from .report.notes import write_notes

        return write_notes(self._problem, self._findings)

    @property
    def groups(self) -> pd.DataFrame:
        """By group, or by group and outcome: `n`, `estimate` and `std_err`.

        Survival data add `events` (all of them), `events_by_tau`, `at_risk` (at tau) and
        `follow_up` (the last time observed).
        """
        from .report.groups import group_frame

        return group_frame(self._problem)

    @property
    def kaplan_meier(self) -> dict[str, Any]:
        """Each group's fitted lifelines `KaplanMeierFitter`; any cause counts as an event."""
        from .report.groups import fit_curves

        if self._problem.tau is None:
            raise _NotSurvivalError(
                "Kaplan-Meier curves need a survival outcome: Surv(time, event)."
            )
        return fit_curves(self._problem)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates, by row; for ratios, that of their logarithms."""
        factor, index = self._findings.factor, self.params.index
        return pd.DataFrame(factor @ factor.T, index, index)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Simultaneous confidence intervals, single-step.

        Parameters
        ----------
        alpha : float, optional
            One minus the joint confidence level; by default that of the fit. Any other is read
            from the same resamples.

        Returns
        -------
        DataFrame
            By row, with the lower end in column 0 and the upper in column 1.
        """
        found, family = self._findings, self._problem.hypotheses.family
        critical = found.critical_values
        if alpha is not None:
            critical, cautions = found.critical_values_at(checks.fraction("alpha", alpha))
            for message in cautions:
                warn(message)
        two_sided = family.alternative == "two-sided"
        reach = (np.sqrt(critical) if two_sided else critical)[family.owners]
        reach = reach * np.where(found.interval_units > 0, found.interval_units, np.nan)
        unbounded = np.where(np.isnan(reach), np.nan, np.inf)
        low = found.estimate - (unbounded if family.alternative == "less" else reach)
        high = found.estimate + (unbounded if family.alternative == "greater" else reach)
        return pd.DataFrame(self._reported(np.column_stack([low, high])), self.params.index)

    def summary_frame(self) -> pd.DataFrame:
        """All results in one tidy frame, with a line for each row of the contrast matrix.

        Returns
        -------
        DataFrame
            `estimate`, `std_err`, `null`, `t`, `ci_low` and `ci_high` belong to the row;
            `statistic`, `critical_value`, `pvalue`, `pvalue_unadjusted`, `reject` and `unsettled`
            (within Monte Carlo error of alpha) to its `hypothesis`.
        """
        hypotheses, intervals = self._problem.hypotheses, self.conf_int()
        owners = hypotheses.family.owners
        unsettled = self._by_hypothesis(self._findings.unsettled, "unsettled")
        tests = self.statistics, self.critical_values, self.pvalues, self.pvalues_unadjusted
        columns = {
            "hypothesis": self.pvalues.index[owners],
            "estimate": self.params,
            "std_err": self.bse,
            "null": self._reported(hypotheses.family.null),
            "t": self.tvalues,
            "ci_low": intervals[0],
            "ci_high": intervals[1],
        }
        repeated = {str(s.name): s.to_numpy()[owners] for s in (*tests, self.reject, unsettled)}
        return pd.DataFrame(columns | repeated, intervals.index)

    def compare(self) -> pd.DataFrame:
        """Adjusted p-values: a row for each hypothesis, a column for each method.

        Returns
        -------
        DataFrame
            `corrected` comes first, then the methods that `fit` was asked to compare.
        """
        columns = {"corrected": self._findings.pvalues, **self._findings.competitors}
        return pd.DataFrame(columns, self.pvalues.index, copy=True)

    def summary(self) -> "Summary":
        """The report. It prints as text and shows as HTML in a notebook.

        Returns
        -------
        Summary
            With `as_text`, `as_html`, `as_latex`, `as_csv`, `save` and `tables`.
        """
        from .report.summary import Summary

        return Summary(self)

    def letters(self) -> pd.Series:
        """The compact letter display: two groups share a letter unless their pair is rejected.

        Returns
        -------
        Series
            The letters of each group.

        Raises
        ------
        PermCovError
            Unless every pair of groups was tested, two-sided, for equality.
        """
        from .report.letters import group_letters

        return group_letters(self._problem, self.reject.to_numpy())

    def plot(self, kind: str = "intervals", ax: "Axes | None" = None) -> "Axes":
        """Draw the results.

        Parameters
        ----------
        kind : {"intervals", "groups", "survival", "methods", "null"}
            The simultaneous intervals; the groups with their letters; the Kaplan-Meier curves;
            each method's p-values; or the corrected against the naive null distribution.
        ax : matplotlib Axes, optional
            By default a new figure, sized for its labels.

        Returns
        -------
        matplotlib Axes
        """
        from .report.plots import draw

        return draw(self, kind, ax)

    def check_calibration(
        self,
        n_simulations: int = 1000,
        n_resamples: int | None = None,
        *,
        compare: bool | Sequence[str] | None = None,
        rng: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: Progress = "auto",
    ) -> pd.DataFrame:
        """Each method's family-wise error rate on null data that are shaped like these.

        The null data are drawn from each group's own values, so they keep the sizes, spreads,
        shapes and censoring. A very small group shows little of its true spread and tail, and
        the check cannot see what the group does not show.

        Parameters
        ----------
        n_simulations : int
            The number of null data sets.
        n_resamples : int, optional
            For each data set; by default 999, or 100 for each hypothesis if that is more.
        compare : bool or list of str, optional
            The competing methods; by default those of the fit.
        rng : int or numpy.random.Generator, optional
            By default the seed of the fit.
        n_jobs, progress
            As in `simulation.simulate`.

        Returns
        -------
        DataFrame
            By method: `fwer`, its standard error `fwer_se`, and a `verdict`: "liberal" or
            "conservative" if a 99% binomial interval excludes alpha, and else "consistent".
        """
        from .simulation.calibration import calibration_settings, check_calibration
        from .simulation.runner import Runner

        settings = calibration_settings(self._problem, self._findings, n_resamples, compare, rng)
        return check_calibration(self._problem, settings, Runner(n_simulations, n_jobs, progress))

    def __repr__(self) -> str:
        return (
            f"<PermCovResults {self._problem.formula}: case {self.case}, "
            f"{self.reject.sum()} of {len(self.reject)} rejected; see summary()>"
        )


class _NotSurvivalError(PermCovError, AttributeError):
    """Also an AttributeError, so that `hasattr` and editors' completion work."""
