"""`combine`, and what it returns."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import validate
from ..analysis.record import Record
from ..diagnostics import warn_of
from ..entry_points import entry_point
from ..errors import PermCovError, quoted
from ..storage.holders import HoldsRecord
from .procedure import Procedure
from .specification import STRATEGIES, named, read_alpha, read_analyses, read_graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .chapters import CombinedSummary


@entry_point
def combine(
    analyses: Mapping[str, Any],
    strategy: str | None = None,
    *,
    weights: Mapping[str, float] | Sequence[float] | None = None,
    transitions: Mapping[str, Mapping[str, float]] | Sequence[Sequence[float]] | None = None,
    alpha: float | None = None,
    exploratory: Mapping[str, Any] | None = None,
) -> "CombinedResults":
    """Test several analyses under one family-wise error rate, and report them together.

    Each analysis holds a share of the level, and is tested at it by its own p-values. Once all of
    its hypotheses are rejected, it passes its share on. The fits keep their own rows, covariates,
    estimands and methods.

    Parameters
    ----------
    analyses : dict
        From a name to the results of a fit, which enters with all of its hypotheses and their
        adjusted p-values. A pair ``(results, label)`` enters one hypothesis, with its unadjusted
        p-value.
    strategy : {"sequence", "holm", "bonferroni"}, optional
        A fixed sequence in the order of the dict, Holm's rule, or Bonferroni's. With neither
        this nor `weights`, the analyses are only reported together, each at its own level.
    weights : dict, optional
        The share of the level that each analysis starts with, 1 at most in all. One that is not
        named starts with none. With a `strategy`, they replace its own weights.
    transitions : dict of dicts, optional
        ``transitions[a][b]`` is the share of its level that a passes to b. The shares of one
        analysis add up to 1 at most. A matrix in the order of `analyses` is taken too.
    alpha : float, optional
        The error rate of the whole study; by default that of the fits, which must then agree.
    exploratory : dict, optional
        Further analyses for the report, such as subgroups and adverse events. They keep their
        own p-values and levels, outside the error rate.

    Returns
    -------
    CombinedResults

    References
    ----------
    Bretz, F., Maurer, W., Brannath, W. and Posch, M. (2009). A graphical approach to sequentially
    rejective multiple test procedures. Statistics in Medicine 28, 586-604.

    Examples
    --------
    >>> from permcov_formula import PermCov, combine
    >>> flat = PermCov({"a": range(9), "b": range(1, 10)}).fit(rng=1)
    >>> clear = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
    >>> combine({"Pain": flat, "Sleep": clear}, "sequence").reject.tolist()
    [False, False]
    >>> combine({"Pain": flat, "Sleep": clear}, "holm").reject.tolist()
    [False, True]
    """
    records: list[Record] = []
    nodes = read_analyses(named("analyses", analyses), records)
    rule = "" if strategy is None else validate.choice("strategy", strategy, STRATEGIES)
    plan: dict[str, Any] = {"strategy": rule, "weights": [], "transitions": [], "alpha": None}
    if rule or weights is not None or transitions is not None:
        start, edges = read_graph(list(analyses), rule, weights, transitions)
        plan |= {"weights": start.tolist(), "transitions": edges.tolist()}
    if plan["weights"] or alpha is not None:
        plan["alpha"] = read_alpha(alpha, nodes, records)
    if exploratory is not None and exploratory != {}:
        if twice := [name for name in named("exploratory=", exploratory) if name in analyses]:
            raise PermCovError(f"{quoted(twice)} is in both analyses and exploratory=. Keep one.")
        nodes += read_analyses(exploratory, records)
    plan["nodes"] = nodes
    warn_of(Procedure(records, plan).diagnostics)
    return CombinedResults(records, plan=plan)


class CombinedResults(HoldsRecord):
    """The results of `combine`. They round nothing, never change, and survive pickle.

    Examples
    --------
    >>> from permcov_formula import PermCov, combine
    >>> fit = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
    >>> combine({"Weight": fit}, "sequence").reject.to_dict()
    {('Weight', 'b - a'): True}
    """

    _record: Any

    def __init__(self, records: Sequence[Record], *, plan: Mapping[str, Any]) -> None:
        self._record, self._options = tuple(records), {"plan": plan}
        self._procedure = Procedure(records, plan)

    def _by_hypothesis(self, name: str) -> pd.Series:
        values = {
            (node.name, node.record.problem.hypotheses.labels[i]): getattr(
                node.judged.findings, name
            )[i]
            for node in self._procedure.nodes
            for i in node.tested
        }
        return pd.Series(values).rename_axis(["analysis", "hypothesis"])

    @property
    def alpha(self) -> float | None:
        """The error rate of the study; None where the analyses keep their own levels."""
        return self._procedure.alpha or None

    @property
    def pvalues(self) -> pd.Series:
        """By analysis and hypothesis, the smallest alpha at which the study rejects it.

        NaN for a hypothesis that is not testable. Outside the error rate, they are the fit's own.
        """
        return self._by_hypothesis("pvalues").rename("pvalue")

    @property
    def reject(self) -> pd.Series:
        """By analysis and hypothesis, whether its p-value is at most alpha."""
        return self._by_hypothesis("reject").rename("reject")

    @property
    def diagnostics(self) -> pd.DataFrame:
        """What the checks found in the way the analyses are joined. Each fit keeps its own."""
        found = [vars(one) for one in self._procedure.diagnostics]
        return pd.DataFrame(found, columns=["code", "severity", "message"])

    def summary_frame(self) -> pd.DataFrame:
        """All results in one tidy frame, by analysis and contrast.

        Returns
        -------
        DataFrame
            The columns of a fit's `summary_frame` but `critical_value`, with the study's `pvalue`
            and `reject`. `pvalue_own` was set against `level`, the last level that the analysis
            held. The intervals hold at `confidence` for their `interval_family`: the "analysis",
            or the "hypothesis" alone. `joint_error_rate` is False outside the study's error rate.

        Examples
        --------
        >>> from permcov_formula import PermCov, combine
        >>> flat = PermCov({"a": range(9), "b": range(1, 10)}).fit(rng=1)
        >>> clear = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> combine({"Pain": flat, "Sleep": clear}, "holm").summary_frame().level.tolist()
        [0.05, 0.025]
        """
        return self._procedure.frame()

    @entry_point
    def summary(
        self,
        *,
        short: bool = False,
        title: str | None = None,
        sections: Sequence[str] | None = None,
        decimals: int | Mapping[str, int] | None = None,
    ) -> "CombinedSummary":
        """The report: the conclusions, an overview, the level's path, and each analysis.

        Parameters
        ----------
        short : bool
            Give only the conclusions, the overview and the warnings, as a notebook does.
        title : str, optional
            The heading.
        sections : list of str, optional
            Of the whole study: "conclusion", "overview", "graph" and "methods". For each
            analysis, in your order: "outline", "analysis", "groups", "decisions", "anova",
            "plots", "competitors", "correction" and "notes". By default all but "analysis",
            "anova", "competitors" and "correction". Warnings are always shown.
        decimals : int or dict, optional
            The decimals of estimates and intervals, for all analyses or by name.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from permcov_formula import PermCov, combine
        >>> fit = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> print(combine({"Weight": fit}).summary(title="Study 1"))  # doctest: +ELLIPSIS
        Study 1
        ...
        """
        from .chapters import CombinedSummary

        options: dict[str, Any] = {"short": short, "title": title, "sections": sections}
        options |= {"decimals": decimals, "procedure": self._procedure}
        return CombinedSummary(self._record, **self._options, **options)

    def describe(self) -> str:
        """A methods section: a paragraph on the procedure, one for each fit, and the references.

        Examples
        --------
        >>> from permcov_formula import PermCov, combine
        >>> fit = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> "by a fixed sequence" in combine({"Weight": fit}, "sequence").describe()
        True
        """
        from ..report.document import printable
        from .overview import write_methods

        paragraphs, references = write_methods(self._procedure)
        return "\n\n".join([*map(printable, paragraphs), "\n".join(["References", *references])])

    @entry_point
    def plot(self, kind: str = "intervals", ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw the analyses in one forest plot, or the graph that passes the level on.

        Parameters
        ----------
        kind : {"intervals", "graph"}
            The forest plot gives each unit an axis of its own. A fit with `by=` shows its
            subgroups, with the p-value of their interaction with the groups.
        ax : matplotlib Axes, optional
            By default a new figure, sized for its labels.
        **options
            `title`, `figsize` and matplotlib's keywords for lines, as for a fit. The forest plot
            also takes `analyses`, the names of those to draw, `decimals`, and ``numbers=False``.

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> from permcov_formula import PermCov, combine
        >>> fit = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
        >>> combine({"Weight": fit}).plot().get_xlabel()
        'Difference in mean of y'
        """
        from ..report.plots import show
        from .stacked_forest import PLOTS

        kind = validate.choice("kind of plot", kind, tuple(PLOTS))
        return show(kind, partial(PLOTS[kind][0], self._procedure), ax, options)

    def __repr__(self) -> str:
        names, reject = quoted(node.name for node in self._procedure.nodes), self.reject
        return f"<CombinedResults {names}: {reject.sum()} of {len(reject)} rejected; see summary()>"

    def _repr_html_(self) -> str:
        return self.summary(short=True).as_html()
