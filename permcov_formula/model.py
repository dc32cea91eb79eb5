"""The model: a formula and data in, `fit()` out."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import checks
from .analysis.engine import Settings, check_methods, resamples_for
from .analysis.problem import Problem, Request, build_problem
from .analysis.record import find, workers_for
from .errors import warn
from .estimands.base import BaseEstimand
from .estimands.registry import SURVIVAL_NAMES
from .formula.from_arrays import as_formula
from .hypotheses.question import Question
from .limits import check_draws
from .resampling.workers import Progress, check_progress
from .results import PermCovResults


class PermCov:
    """A family of hypotheses about several groups. `permcov` builds one from a formula.

    Parameters
    ----------
    endog : array_like, shape (n,) or (n, outcomes)
        The outcomes. For survival data, the two columns time and event, together with `tau` or
        ``estimand="rmst"``.
    groups : array_like, shape (n,) or (n, factors)
        Each row's group. Several columns form cells.
    contrasts, control, factor, by, estimand, tau, extrapolate, ratio, statistic, null, \
alternative, subset, missing
        As in `permcov`.
    """

    _problem: Problem

    def __init__(
        self,
        endog: Any,
        groups: Any,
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
    ) -> None:
        survival = tau is not None or str(estimand).casefold() in SURVIVAL_NAMES
        question = Question(contrasts, control, factor, by, ratio, statistic, null, alternative)
        request = Request(question, estimand, tau, extrapolate, subset, missing)
        self._build(*as_formula(endog, groups, survival), request)

    @classmethod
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
    ) -> "PermCov":
        """State a comparison of groups; `permcov` and `PermCov.from_formula` are the same call.

        Parameters
        ----------
        formula : str
            Such as ``"y ~ C(group)"``, ``"y1 + y2 ~ C(a) * C(b)"`` or
            ``"Surv(time, event) ~ C(arm)"``. It is run as Python code, so it must be trusted.
        data : DataFrame, Arrow table or dict of columns
            From pandas or polars. It is never changed.
        contrasts : str, list, dict, array, DataFrame or patsy coding, optional
            A family's name, or contrasts as text, pairs or weights. The default is "tukey";
            "dunnett" where a control is named; "factorial" for ``*`` and ``+`` without `factor`.
        control : level, optional
            The control of "dunnett", "williams" and "umbrellawilliams"; by default the first.
        factor, by : str or list of str, optional
            Compare the levels of `factor` within each level of `by`, averaged equally over the
            other factors, all in one family.
        estimand : str, Quantile or Estimand, optional
            "mean" (the default), "median", "mann-whitney", "variance", "covariance" or
            "correlation"; for ``Surv``, "rmst" (the default) or "rmtl".
        tau : float or timedelta, optional
            The horizon of a restricted mean. The default, the largest that every group's
            follow-up supports, depends on the data: fix it in advance.
        extrapolate : bool
            Allow a `tau` past a group's last, censored time, and keep its curve flat.
        ratio : bool
            Test on the log scale and report ratios.
        statistic : {"wald", "anova", "each"}
            How a hypothesis of several rows is tested; "each" makes every row a hypothesis.
        null : float, sequence or dict, optional
            The null value: one for all, one for each row, or by label. By default 0, or 1 for
            ratios.
        alternative : {"two-sided", "greater", "less"}
            "larger" and "smaller" are accepted too.
        subset : str, boolean array or pandas Index, optional
            The rows to use, as in ``"age >= 18"``.
        missing : {"drop", "raise"}
            What to do with rows that lack a value in use.

        Returns
        -------
        PermCov
            Call its `fit` to test.

        Raises
        ------
        PermCovError
            If the input cannot be analysed.
        """
        question = Question(contrasts, control, factor, by, ratio, statistic, null, alternative)
        model = cls.__new__(cls)
        model._build(formula, data, Request(question, estimand, tau, extrapolate, subset, missing))
        return model

    def _build(self, formula: str, data: Any, request: Request) -> None:
        checks.flag("extrapolate", request.extrapolate)
        caller = sys._getframe(2)
        self._problem = build_problem(
            formula, data, request, {**caller.f_globals, **caller.f_locals}
        )
        for message in self._problem.cautions:
            warn(message)

    def fit(
        self,
        alpha: float = 0.05,
        n_resamples: int | None = None,
        *,
        case: int | str = "auto",
        stepdown: bool = False,
        compare: bool | Sequence[str] = True,
        resampling: str = "permutation",
        eps: float = 0.1,
        rate: float | None = None,
        rng: int | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: Progress = "auto",
    ) -> PermCovResults:
        """Run the covariance-corrected permutation test.

        Parameters
        ----------
        alpha : float
            The family-wise error rate.
        n_resamples : int, optional
            By default 9,999, or 100 for each hypothesis if that is more.
        case : {"auto", 1, 2, 3, "reduced"}
            The correction. One that does not apply is an error.
        stepdown : bool
            Use step-down p-values, which reject at least as much. Intervals stay single-step.
        compare : bool or list of str
            The competing methods. True takes "permutation_bonferroni", "bootstrap", "asymptotic"
            and "asymptotic_bonferroni"; a list may also name "naive", "prepivot", "case1",
            "case2", "case3" and "reduced".
        resampling : {"permutation", "pooled-bootstrap"}
            Draw from the pooled sample without or with replacement.
        eps, rate : float
            Case 3 takes neighbouring eigenvalues for equal where `rate` times their relative gap
            is at most `eps`. `rate` is by default the smallest group's size to the power 1/4.
        rng : int or numpy.random.Generator, optional
            Without one, a seed is drawn and reported. A seed repeats its draws within one version
            of this package, whatever the row order, `n_jobs` and `compare`.
        n_jobs : int, optional
            The number of threads; by default the cores, up to 8. -1 takes all.
        progress : bool or "auto"
            "auto" shows a bar on long runs in a terminal or notebook.

        Returns
        -------
        PermCovResults
        """
        problem = self._problem
        count = len(problem.hypotheses.labels)
        settings = Settings(
            n_resamples=resamples_for(count, n_resamples, least=9999),
            seed=checks.seed(rng),
            alpha=alpha,
            case=case,
            stepdown=stepdown,
            methods=check_methods(compare),
            resampling=resampling,
            eps=eps,
            rate=rate,
        )
        check_draws(settings.n_resamples, count)
        workers = workers_for(problem, n_jobs, check_progress(progress))
        findings = find(problem, settings, workers, named=compare is not True)
        for message in findings.cautions:
            warn(message)
        return PermCovResults(self, findings)

    @property
    def formula(self) -> str:
        """The formula."""
        return self._problem.formula

    @property
    def tau(self) -> float | None:
        """The horizon of a restricted mean, as given or as taken from the data."""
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
