"""The model: a formula and data in, `fit()` out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from . import validate
from .analysis.fitting import prepare_fit, run_fit, workers_for
from .analysis.plan import Variances
from .analysis.problem import Request, build_problem
from .analysis.record import Record
from .checks.base import Model, of_the_fit, run_checks
from .diagnostics import collecting, pass_on, warn_of
from .entry_points import entry_point
from .errors import users_frame
from .estimands.base import BaseEstimand
from .estimands.registry import only_for_survival
from .formula.from_arrays import as_formula
from .hypotheses.question import Question
from .inference.methods.registry import choose_methods
from .inference.settings import Settings, resamples_for
from .limits import check_draws
from .resampling.workers import Progress, check_progress
from .results import PermCovResults
from .storage.holders import HoldsProblem
from .tables.reading import open_data


class PermCov(HoldsProblem):
    """A family of hypotheses about several groups. `permcov` builds one from a formula.

    Parameters
    ----------
    endog : array_like, shape (n,) or (n, outcomes)
        The outcomes. For survival data, the two columns time and event, together with `tau` or
        ``estimand="rmst"``. Without `groups`, the samples themselves: a dict or list of them, or a
        frame with a column for each group.
    groups : array_like, shape (n,) or (n, factors), optional
        Each row's group. Several columns form cells.
    contrasts, control, factor, by, estimand, tau, extrapolate, ratio, statistic, null, \
alternative, subset, missing, interaction, equivalence, variance
        As in `permcov`. Covariates and subjects need a formula.

    Examples
    --------
    >>> from permcov_formula import PermCov
    >>> model = PermCov({"a": [4, 6, 5, 7, 3], "b": [8, 9, 7, 12, 9]})
    >>> model.fit(rng=1).params.to_dict()
    {'b - a': 4.0}
    """

    @entry_point
    def __init__(
        self,
        endog: Any,
        groups: Any = None,
        contrasts: Any = None,
        *,
        control: Any = None,
        factor: str | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
        estimand: str | BaseEstimand | None = None,
        tau: Any = None,
        extrapolate: bool = False,
        ratio: bool = False,
        statistic: str = "wald",
        null: Any = None,
        alternative: str = "two-sided",
        subset: Any = None,
        missing: str = "drop",
        interaction: Mapping[str, Any] | Sequence[str] | None = None,
        equivalence: Any = None,
        variance: str = "separate",
    ) -> None:
        survival = tau is not None or only_for_survival(estimand)
        question = Question(
            contrasts,
            control,
            factor,
            by,
            ratio,
            statistic,
            null,
            alternative,
            interaction,
            equivalence,
        )
        request = Request(
            question, estimand, tau, extrapolate, subset, missing, variances=Variances(variance)
        )
        self._build(*as_formula(endog, groups, survival), request)

    @classmethod
    @entry_point
    def from_formula(
        cls,
        formula: str,
        data: Any,
        contrasts: Any = None,
        *,
        control: Any = None,
        factor: str | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
        estimand: str | BaseEstimand | None = None,
        tau: Any = None,
        extrapolate: bool = False,
        ratio: bool = False,
        statistic: str = "wald",
        null: Any = None,
        alternative: str = "two-sided",
        subset: Any = None,
        missing: str = "drop",
        covariates: str | Sequence[str] | None = None,
        subject: str | None = None,
        interaction: Mapping[str, Any] | Sequence[str] | None = None,
        equivalence: Any = None,
        variance: str | None = None,
        visit_covariance: str = "common",
        cluster: str | None = None,
        weights: str | None = None,
        exposure: str | None = None,
        frequencies: str | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> "PermCov":
        """State a comparison of groups; `permcov` and `PermCov.from_formula` are the same call.

        Parameters
        ----------
        formula : str
            Such as ``"y ~ C(group)"``, ``"y1 + y2 ~ a * b"``, ``"y ~ arm + baseline"`` or
            ``"Surv(time, event) ~ arm + strata(site)"``. A numeric term beside a factor is a
            covariate. The formula is run as Python code, so it must be trusted.
        data : DataFrame, Arrow table, dict of columns or path
            From pandas or polars, or a file that `read_table` reads. It is never changed.
        contrasts : str, list, dict, array, DataFrame or patsy coding, optional
            A family's name, or contrasts as text, printed labels, pairs or weights. The default
            is "tukey"; "dunnett" where a control is named; "factorial" for ``*`` and ``+`` without
            `factor`. "trend" is the slope on numeric levels.
        control : level or dict, optional
            The control of "dunnett", "williams" and "umbrellawilliams"; by default the first. A
            dict gives one for each factor.
        factor, by : str or list of str, optional
            Compare the levels of `factor` within each level of `by`, averaged equally over the
            other factors, all in one family.
        estimand : str, Quantile or Estimand, optional
            "mean" (the default), "median", "mann-whitney", "variance", "covariance" or
            "correlation"; for ``Surv``, "rmst" (the default), "rmtl", "survival" (the rate at
            `tau`) or "median".
        tau : float, timedelta or a list of them, optional
            The horizon of a restricted mean or a survival rate; several act as several outcomes.
            The default, the largest that every group's follow-up supports, depends on the data:
            fix it in advance.
        extrapolate : bool
            Allow a `tau` past a group's last, censored time, and keep its curve flat.
        ratio : bool
            Test on the log scale and report ratios. An outcome such as ``log(auc)`` gives ratios
            of geometric means.
        statistic : {"wald", "anova", "each"}
            How a hypothesis of several contrasts is tested; "each" tests them one by one.
        null : float, sequence or dict, optional
            The null value: one for all, one for each contrast, or by label. By default 0, or 1
            for ratios.
        alternative : {"two-sided", "greater", "less"}
            "larger" and "smaller" are accepted too.
        subset : str, boolean array or pandas Index, optional
            The rows to use, as in ``"age >= 18"``.
        missing : {"drop", "raise"}
            What to do with rows that lack a value in use.
        covariates : str or list of str, optional
            The right side of a formula. Every term is adjusted for, and none forms groups.
        subject : str, optional
            The column that names the subjects of paired or repeated measures, which have a row
            for each visit.
        interaction : dict, optional
            A family of contrasts for each of several factors. Their products are tested, as in
            ``(high - placebo) x (12 - 4)``.
        equivalence : float, pair or dict, optional
            The margins, for all contrasts or by label: 2 means (-2, 2). A rejection then shows
            that the contrast lies between them.
        variance : {"separate", "moderated", "pooled"}, optional
            For means. "pooled" gives the standard errors of R's lm and aov. "moderated" raises a
            small group's variance towards the pooled one, and suits groups of about one size.
            The default is "separate", but "pooled" for a split plot in under 20 blocks.
        visit_covariance : {"common", "by-group"}
            Whether the mixed model fits one covariance of the visits, or one for each group.
        cluster : str, optional
            The column that names the units whose rows are averaged, such as the mouse of each
            cell. ``(1 | mouse)`` in the formula says the same.
        weights : str, optional
            The column with each row's weight, as in weighted least squares.
        exposure : str, optional
            The column with each row's time at risk. The outcome then counts events, and their
            rates are compared. ``offset(log(years))`` in the formula says the same.
        frequencies : str, optional
            The column that says how many units each row stands for, as in a table of counts.
        labels : dict, optional
            The words that reports and plots use for a column, by its name.

        Returns
        -------
        PermCov
            Call its `fit` to test.

        Raises
        ------
        PermCovError
            If the input cannot be analysed.

        References
        ----------
        Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in
        multiple testing problems. arXiv 2604.06915.

        Examples
        --------
        >>> from lifelines.datasets import load_gbsg2
        >>> from permcov_formula import permcov
        >>> model = permcov("Surv(time, cens) ~ tgrade", load_gbsg2(), control="I", tau=1825)
        >>> model.fit(rng=1).params.round(1).to_dict()
        {'II - I': -287.6, 'III - I': -430.4}
        """
        question = Question(
            contrasts,
            control,
            factor,
            by,
            ratio,
            statistic,
            null,
            alternative,
            interaction,
            equivalence,
        )
        request = Request(
            question,
            estimand,
            tau,
            extrapolate,
            subset,
            missing,
            covariates,
            subject,
            cluster,
            weights,
            exposure,
            frequencies,
            labels,
            Variances(variance, visit_covariance),
        )
        model = cls.__new__(cls)
        model._build(formula, open_data(data, formula), request)
        return model

    def _build(self, formula: str, data: Any, request: Request) -> None:
        validate.flag("extrapolate", request.extrapolate)
        caller = users_frame()[0]
        names = {**caller.f_globals, **caller.f_locals} if caller else {}
        with collecting() as found:
            problem, read = build_problem(formula, data, request, names)
            pass_on(run_checks("model", Model(problem, request, read)))
        self._problem = replace(problem, diagnostics=tuple(found))
        warn_of(found)

    @entry_point
    def fit(
        self,
        alpha: float = 0.05,
        n_resamples: int | None = None,
        *,
        case: int | str = "auto",
        stepdown: bool = False,
        compare: bool | Sequence[str] = True,
        resampling: str = "auto",
        eps: float | None = None,
        rate: float | None = None,
        rng: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: Progress = "auto",
        method: str = "auto",
    ) -> PermCovResults:
        """Run the multiple permutation test.

        Parameters
        ----------
        alpha : float
            The family-wise error rate.
        n_resamples : int, optional
            By default 9,999, or 100 for each hypothesis if that is more. Where the data have
            no more distinct permutations than that, all are taken.
        case : {"auto", 1, 2, 3, "reduced"}
            The correction. One that does not apply is an error.
        stepdown : bool
            Use step-down p-values, which reject at least as much. Intervals stay single-step.
        compare : bool or list of str
            The competing methods. True takes all those that `method` lists; a list may also name
            "naive", "prepivot", "case1", "case2", "case3" and "reduced".
        resampling : {"auto", "permutation", "residuals", "pooled-bootstrap"}
            "permutation" permutes the values, as the paper does. "auto" does too, and permutes
            residuals as well where small groups lie far apart. "residuals" takes those alone, and
            is not exact; "auto" does so in few blocks, unless the variances are separate.
            "pooled-bootstrap" draws the values with replacement.
        eps, rate : float
            Case 3 takes neighbouring eigenvalues for equal where `rate` times their relative gap
            is at most `eps`. By default `eps` is 0.1, and `rate` the smallest group's size to the
            power 1/4.
        rng : int or numpy.random.Generator, optional
            Without one, a seed is drawn and reported. A seed repeats its draws within one version
            of this package, whatever the row order, `n_jobs` and `compare`.
        n_jobs : int, optional
            The number of threads; by default the cores, up to 8. -1 takes all.
        progress : bool or "auto"
            "auto" shows a bar on long runs in a terminal or notebook.
        method : str
            The method that gives the p-values, decisions, intervals, letters and plots:
            "corrected" (the paper's), "guarded" (ours; exact where the groups have one
            distribution), "permutation_bonferroni", "bootstrap", "asymptotic" or
            "asymptotic_bonferroni". "auto" takes the corrected test, unless the design or the
            pooled data show that it would lose power; then it takes the guarded one. With `case`,
            `eps` or `rate` it always takes the corrected test.

        Returns
        -------
        PermCovResults

        References
        ----------
        Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in
        multiple testing problems. arXiv 2604.06915.

        Examples
        --------
        >>> from lifelines.datasets import load_gbsg2
        >>> from permcov_formula import permcov
        >>> model = permcov("Surv(time, cens) ~ horTh", load_gbsg2(), tau=1825)
        >>> model.fit(alpha=0.01, method="guarded", rng=1).reject.to_dict()
        {'yes - no': True}
        """
        problem = self._problem
        count = len(problem.hypotheses.labels)
        if str(method).casefold() == "auto" and (case, eps, rate) != ("auto", None, None):
            method = "corrected"
        leader, competitors = choose_methods(method, compare)
        settings = Settings(
            n_resamples=resamples_for(count, n_resamples, least=9999),
            seed=validate.seed(rng),
            alpha=alpha,
            case=case,
            stepdown=stepdown,
            methods=competitors,
            resampling=resampling,
            eps=Settings.eps if eps is None else eps,
            rate=rate,
            method=leader,
        )
        check_draws(settings.n_resamples, count)
        workers = workers_for(problem, n_jobs, check_progress(progress))
        prepared = prepare_fit(problem, settings, workers, named=compare is not True)
        warn_of(prepared.expected)
        findings = run_fit(prepared)
        found = of_the_fit(Record(problem, findings))
        warn_of(one for one in found if one not in prepared.expected)
        return PermCovResults(self, findings)

    @property
    def formula(self) -> str:
        """The formula."""
        return self._problem.formula

    @property
    def tau(self) -> float | tuple[float, ...] | None:
        """The horizon, as given or as taken from the data; a tuple for several."""
        return self._problem.tau

    @property
    def endog(self) -> pd.DataFrame:
        """The outcomes of the rows in use."""
        rows = self._problem.observations
        return pd.DataFrame(rows.values, list(rows.row_labels), list(rows.outcomes), copy=True)

    @property
    def exog(self) -> pd.DataFrame:
        """patsy's cell-means design: a row for each row in use, and a column for each group."""
        import patsy

        rows = self._problem.observations
        design = patsy.dmatrix("0 + C(group)", {"group": pd.Categorical(rows.codes)})
        return pd.DataFrame(
            np.array(design), list(rows.row_labels), list(rows.groups.levels.labels)
        )

    @property
    def contrast_matrix(self) -> pd.DataFrame:
        """The weights: a column for each group, or for each group and outcome."""
        problem = self._problem
        columns = list(problem.group_labels)
        if len(problem.value_labels) > 1:
            columns = [f"{group} [{value}]" for group in columns for value in problem.value_labels]
        hypotheses = problem.hypotheses
        return pd.DataFrame(hypotheses.family.matrix + 0.0, list(hypotheses.rows), columns)

    def __repr__(self) -> str:
        return f"<PermCov {self.formula}: {self._problem.hypotheses.description}>"


permcov = PermCov.from_formula
