"""What a fit found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from . import validate
from .analysis import tabulation
from .analysis.anova import anova_frame
from .analysis.fitting import with_uncorrected
from .checks.base import diagnose
from .diagnostics import warn_now
from .entry_points import entry_point
from .errors import PermCovError
from .resampling.workers import Progress
from .storage.holders import HoldsFindings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .report.summary import Summary


class PermCovResults(HoldsFindings):
    """The results of `PermCov.fit`. They round nothing, never change, and survive pickle.

    A hypothesis is one contrast, or several that are tested as a whole. Estimates and intervals
    are given by contrast; statistics, p-values and decisions by hypothesis.

    Examples
    --------
    >>> from permcov_formula import PermCov
    >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
    >>> results.reject.to_dict()
    {'b - a': False, 'c - a': True, 'c - b': True}
    """

    def _by_contrast(self, column: str) -> pd.Series:
        values = tabulation.contrast_columns(self._record)[column]
        return pd.Series(values, tabulation.row_index(self._record.problem), name=column, copy=True)

    def _by_hypothesis(self, column: str) -> pd.Series:
        values = tabulation.hypothesis_columns(self._record)[column]
        index = tabulation.hypothesis_index(self._record.problem)
        return pd.Series(values, index, name=column, copy=True)

    @property
    def model(self) -> Any:
        """The `PermCov` that was fitted."""
        return self._model

    @property
    def method(self) -> str:
        """The method that gives the p-values, decisions and intervals."""
        return self._findings.settings.method

    @property
    def resampling(self) -> str:
        """What was resampled: "permutation", "residuals" or "pooled-bootstrap"."""
        return self._findings.resampling

    @property
    def alpha(self) -> float:
        """The family-wise error rate."""
        return self._findings.settings.alpha

    @property
    def nobs(self) -> int:
        """The number of rows used, before any averaging; with frequencies, of the units."""
        rows = self._record.problem.observations
        return len(rows.codes if rows.clusters is None else rows.clusters.values)

    @property
    def n_resamples(self) -> int:
        """The number of resamples; with every permutation taken, those besides the observed."""
        return self._findings.n_resamples

    @property
    def seed(self) -> int:
        """The seed that repeats this fit as ``rng=seed``, within one version of the package."""
        return self._findings.settings.seed

    @property
    def case(self) -> int | str:
        """The corrected test's case: 1, 2, 3 or "reduced". No other method depends on it."""
        return self._findings.case

    @property
    def cases(self) -> pd.DataFrame:
        """For cases 1, 2 and 3, whether each `applies`, and the `reason`."""
        cases = self._findings.cases
        index = pd.Index([1, 2, 3], name="case")
        return pd.DataFrame({"applies": cases.applies, "reason": cases.reasons}, index)

    @property
    def params(self) -> pd.Series:
        """The estimated contrasts, or ratios, by contrast."""
        return self._by_contrast("estimate")

    @property
    def bse(self) -> pd.Series:
        """The standard errors by contrast; for ratios, those of the logarithm."""
        return self._by_contrast("std_err")

    @property
    def tvalues(self) -> pd.Series:
        """(estimate - null) / standard error by contrast; for ratios, on the log scale."""
        return self._by_contrast("t")

    @property
    def statistics(self) -> pd.Series:
        """By hypothesis: t², t or -t (two-sided, greater, less), or the Wald or ANOVA type."""
        return self._by_hypothesis("statistic")

    @property
    def critical_values(self) -> pd.Series:
        """The single-step critical value of each statistic."""
        return self._by_hypothesis("critical_value")

    @property
    def pvalues(self) -> pd.Series:
        """The adjusted p-values; NaN for a hypothesis that is not testable."""
        return self._by_hypothesis("pvalue")

    @property
    def pvalues_unadjusted(self) -> pd.Series:
        """Each hypothesis's own p-value, whatever else is in the family."""
        return self._by_hypothesis("pvalue_unadjusted")

    @property
    def reject(self) -> pd.Series:
        """Whether each adjusted p-value is at most alpha."""
        return self._by_hypothesis("reject")

    @property
    def global_pvalue(self) -> float:
        """The p-value of the hypothesis that all hypotheses hold: the smallest adjusted one."""
        return float(np.nanmin(self._findings.pvalues))

    @property
    def null_distribution(self) -> pd.DataFrame:
        """The leading method's statistics: a row for each resample, a column by hypothesis."""
        draws = np.where(self._findings.testable, self._findings.draws.T, np.nan)
        return pd.DataFrame(draws, columns=self.pvalues.index)

    @property
    def notes(self) -> list[str]:
        """What the summary says below its tables, warnings included."""
        return [one.message for one in diagnose(self._record)]

    @property
    def diagnostics(self) -> pd.DataFrame:
        """All that the checks found: a `code`, a `severity` and a `message` for each of `notes`.

        The severity is "warning" or "note". The manual's page on the checks explains each code.
        """
        return pd.DataFrame([vars(one) for one in diagnose(self._record)])

    @property
    def groups(self) -> pd.DataFrame:
        """By group, or by group and outcome: `n`, `estimate` and `std_err`.

        Survival data add `events` (all of them), `events_by_tau`, `at_risk` (at tau) and
        `follow_up` (the last time observed). With covariates, strata or missed visits, `estimate`
        comes from the model, and `unadjusted` from the group alone. With clusters, `n` counts
        those and `rows` their rows. Rates add `events` and `exposure`. A group's hazard is known
        only against another's, so it has no `estimate`.
        """
        frame = tabulation.group_frame(self._record.problem)
        relative = self._record.problem.estimand.relative
        return frame.drop(columns=["estimate", "std_err"]) if relative else frame

    @property
    def marginals(self) -> pd.DataFrame:
        """The averages that are compared, with `n`, `estimate` and `std_err`.

        With `factor=`, these are its levels, averaged equally over the other factors; for ratios,
        geometrically.
        """
        frame = tabulation.marginal_frame(self._record.problem)
        return frame[["n"]] if self._record.problem.estimand.relative else frame

    @property
    def kaplan_meier(self) -> dict[str, Any]:
        """Each group's fitted lifelines `KaplanMeierFitter`; any cause counts as an event."""
        from .report.kaplan_meier import fit_curves

        if not self._record.problem.estimand.survival:
            raise _NotSurvivalError(
                "Kaplan-Meier curves need a survival outcome: Surv(time, event)."
            )
        return fit_curves(self._record.problem)

    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates, by contrast; for ratios, that of their logarithms.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> float(results.cov_params().loc["b - a", "c - a"].round(3))
        0.833
        """
        factor, index = self._findings.factor, self.params.index
        return pd.DataFrame(factor @ factor.T, index, index)

    @entry_point
    def conf_int(self, alpha: float | None = None, *, adjust: bool = True) -> pd.DataFrame:
        """Simultaneous confidence intervals, single-step.

        Parameters
        ----------
        alpha : float, optional
            One minus the joint confidence level; by default that of the fit. Any other is read
            from the same resamples. With `equivalence=` it is the level of the test, so one
            contrast gets a 90% interval at 0.05.
        adjust : bool
            False gives each hypothesis's interval as if it were the only one.

        Returns
        -------
        DataFrame
            By contrast, with the lower end in column 0 and the upper in column 1.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> samples = {"a": range(9), "b": range(1, 10), "c": range(3, 12)}
        >>> results = PermCov(samples, contrasts="dunnett", control="a").fit(rng=1)
        >>> together, alone = results.conf_int(), results.conf_int(adjust=False)
        >>> bool((together[0] < alone[0]).all())
        True
        """
        if alpha is not None:
            alpha = validate.fraction("alpha", alpha)
            warn_now("interval-level", alpha=alpha)
            if validate.flag("adjust", adjust):
                found = self._findings
                facts = {"thresholds": found.thresholds, "distinct": found.distinct}
                warn_now("too-few-resamples", alpha=alpha, **facts)
        return tabulation.interval_frame(self._record, alpha, validate.flag("adjust", adjust))

    def summary_frame(self) -> pd.DataFrame:
        """All results in one tidy frame, with a line for each contrast.

        Returns
        -------
        DataFrame
            `estimate`, `std_err`, `null`, `t`, `ci_low` and `ci_high` belong to the contrast;
            `statistic`, `critical_value`, `pvalue`, `pvalue_unadjusted`, `reject` and `unsettled`
            (within Monte Carlo error of alpha) to its `hypothesis`. With `equivalence=`,
            `margin_low` and `margin_high` follow, and `null` is the margin that decides.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> results.summary_frame().loc["c - a", ["estimate", "reject"]].to_dict()
        {'estimate': 9.0, 'reject': True}
        """
        return tabulation.summary_frame(self._record)

    def compare(self) -> pd.DataFrame:
        """Adjusted p-values: a row for each hypothesis, a column for each method.

        Returns
        -------
        DataFrame
            The method that `fit` was given comes first, then those that it was asked to compare.
            Where the default chose the guarded test, the corrected one is first and it is last.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> list(results.compare().columns[[0, -1]])
        ['corrected', 'guarded']
        """
        return tabulation.comparison_frame(self._record)

    def anova(self) -> pd.DataFrame:
        """The analysis of variance: a test of each term of the groups.

        Unless the fit tested these very terms, this permutes anew, with the fit's seed.

        Returns
        -------
        DataFrame
            By term: `df`, `F` (the Wald statistic over df) and its own permutation `pvalue`, which
            is not adjusted for the other terms. Each cell counts equally, as in type III.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> samples = {"a": range(9), "b": range(1, 10), "c": range(9, 18)}
        >>> PermCov(samples, variance="pooled").fit(rng=1).anova()[["df", "F"]].round(1).to_dict()
        {'df': {'group': 2}, 'F': {'group': 29.2}}
        """
        return anova_frame(self._record)

    @entry_point
    def summary(
        self,
        *,
        short: bool = False,
        title: str | None = None,
        unadjusted: bool = False,
        sections: Sequence[str] | None = None,
        decimals: int | None = None,
    ) -> "Summary":
        """The report. It prints as text and shows as HTML in a notebook.

        Parameters
        ----------
        short : bool
            Give only the conclusion, an outline of the analysis, the decisions and the warnings.
            A bare result in a notebook shows this form.
        title : str, optional
            By default the name of the leading method.
        unadjusted : bool
            Add each hypothesis's p-value and interval as if it were the only one.
        sections : list of str, optional
            The parts to show, in this order, from "conclusion", "outline", "analysis",
            "decisions", "anova", "groups", "competitors", "correction", "notes", "plots" and
            "methods" (the paragraph). Warnings are always shown.
        decimals : int, optional
            The decimals of estimates and intervals; by default as many as the standard errors
            support.

        Returns
        -------
        Summary
            With `as_text`, `as_html`, `as_markdown`, `as_latex`, `as_csv`, `save` and `tables`.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> print(results.summary(short=True, title="Table 14.2"))  # doctest: +ELLIPSIS
        Table 14.2
        ===...
        For the mean of ...
        """
        from .report.summary import Summary

        return Summary(
            self._record,
            short=short,
            title=title,
            unadjusted=unadjusted,
            sections=sections,
            decimals=decimals,
        )

    def describe(self) -> str:
        """A paragraph for a paper's methods section, with the references.

        It says which parts are those of Munko and Sattler (2026), and which are extensions of
        this package.

        Returns
        -------
        str
            The paragraph on one line, and below it a line for each work that it cites.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> "with 9,999 permutations" in results.describe()
        True
        """
        from .report.content.methods_paragraph import write_methods
        from .report.document import printable

        paragraph, *references = write_methods(self._record)
        return "\n".join([printable(paragraph), "", "References", *references])

    @entry_point
    def letters(self, *, sort: bool = False) -> pd.Series:
        """The compact letter display: two groups share a letter unless their pair is rejected.

        With `factor=`, the letters belong to its levels. With `by=`, they start again in each
        subgroup, and say nothing across subgroups.

        Parameters
        ----------
        sort : bool
            Order the groups from the largest estimate, which gets "a"; with `by=`, within each
            subgroup.

        Returns
        -------
        Series
            The letters of each group, with the labels of `marginals`.

        Raises
        ------
        PermCovError
            Unless every pair of groups was tested, two-sided, for equality.

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> results.letters().to_dict()
        {'a': 'a', 'b': 'a', 'c': 'b'}
        """
        from .report.letters import group_letters

        return group_letters(self._record, sort)

    @entry_point
    def plot(self, kind: str = "intervals", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the results of the leading method.

        Parameters
        ----------
        kind : {"intervals", "groups", "profiles", "survival", "methods", "null"}
            A forest plot of the simultaneous intervals, with their numbers and p-values; each
            group's estimate with its interval and letters; the groups over the visits, or the
            interaction plot of a factorial design; the Kaplan-Meier curves with the numbers at
            risk; each method's p-values; or each statistic and its critical value, below the
            null distribution.
        ax : matplotlib Axes, optional
            By default a new figure, sized for its labels.
        **options
            Every kind takes `title` (it replaces the title and its notes; "" gives none),
            `figsize`, and matplotlib's keywords for lines and markers, such as `linewidth` or
            `color`, which may be a list with a colour for each curve. Further:

            - "intervals": ``numbers=False`` leaves out the numbers beside the plot.
            - "groups": `vertical` stands the plot upright, `bars` draws bars from 0, and `sort`
              starts with the largest estimate. `marks` is "letters" (stars against a control),
              "brackets" with the adjusted p-values, or None; by default letters, where the tests
              allow them. `points` shows or hides the data, `x` names the factor along the axis,
              and `outcome` chooses among several.
            - "profiles": `x` names the factor along the axis, ``counts=False`` leaves out the
              numbers observed, and `outcome` chooses among several.
            - "survival": lifelines' `ci_show`, `ci_alpha`, `ci_only_lines`, `show_censors`,
              `censor_styles` and `at_risk_counts`; `shade` for the areas; `times` for the ticks
              and the numbers at risk, where the axis ends at the last one or at tau; and `cause`
              for the cumulative incidence of one competing risk. With hazard ratios,
              ``ratios=False`` leaves out their table.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from permcov_formula import permcov
        >>> data = {"y": [*range(10), *range(6, 16)], "arm": ["a"] * 10 + ["b"] * 10}
        >>> ax = permcov("y ~ arm", data).fit(rng=1).plot(color="black")
        >>> ax.get_xlabel()
        'Difference in mean of y'
        """
        from .report.plots import draw

        return draw(
            with_uncorrected(self._record) if str(kind).casefold() == "null" else self._record,
            kind,
            ax,
            **options,
        )

    @entry_point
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

        Examples
        --------
        >>> from permcov_formula import PermCov
        >>> results = PermCov({"a": range(9), "b": range(1, 10), "c": range(9, 18)}).fit(rng=1)
        >>> checked = results.check_calibration(20, 199, compare=False)
        >>> checked.loc["corrected", "verdict"]
        'consistent'
        """
        from .simulation.calibration import check_calibration

        return check_calibration(
            self._record, n_simulations, n_resamples, compare, rng, n_jobs, progress
        )

    def __repr__(self) -> str:
        method = f"case {self.case}" if self.method == "corrected" else self.method
        return (
            f"<PermCovResults {self._record.problem.formula}: {method}, "
            f"{self.reject.sum()} of {len(self.reject)} rejected; see summary()>"
        )

    def _repr_html_(self) -> str:
        return self.summary(short=True).as_html()


class _NotSurvivalError(PermCovError, AttributeError):
    """Also an AttributeError, so that `hasattr` and editors' completion work."""
