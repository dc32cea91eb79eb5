"""The table of the terms: each one's Wald statistic, with a permutation test of its own."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

from ..array_types import Floats
from ..errors import PermCovError
from ..hypotheses.family import Family
from ..hypotheses.matrix import Hypotheses, build_hypotheses
from ..hypotheses.question import Layout, Question
from ..inference.reduction import column_basis
from ..resampling.workers import single_threaded_blas
from .engine import contexts_of, prepare
from .fitting import own_tests, workers_for
from .plan import experiment_of
from .problem import Problem
from .record import Record


def tests_the_terms(record: Record) -> bool:
    """Whether the fit's own hypotheses are the terms, so that the table needs no new resamples."""
    own, findings = record.problem.hypotheses.family, record.findings
    if findings.alone is None or own.at_margin or own.alternative != "two-sided":
        return False
    try:
        terms = _terms(record.problem).family
    except PermCovError:
        return False
    same = own.matrix.shape == terms.matrix.shape and np.allclose(own.matrix, terms.matrix)
    return same and own.statistic == "wald" and np.array_equal(own.row_counts, terms.row_counts)


def anova_frame(record: Record) -> pd.DataFrame:
    problem, findings = record.problem, record.findings
    terms = _terms(problem)
    family, labels = terms.family, terms.labels
    if len(labels) == 1 and len(problem.observations.groups.factors) == 1:
        labels = (problem.observations.groups.factors[0].name,)
    if tests_the_terms(record):
        found = findings.observed[0], findings.unadjusted, findings.factor
    else:
        found = _tested(record, family)
    return _frame(family, labels, *found)


def own_test(record: Record, matrix: Floats) -> pd.Series:
    """`df`, `F` and `pvalue` of the hypothesis that these (rows, k·d) contrasts are all 0."""
    family = Family(matrix, np.zeros(len(matrix)), np.array([len(matrix)]))
    return _frame(family, ("",), *_tested(record, family)).iloc[0]


def _frame(
    family: Family, labels: tuple[str, ...], statistics: Floats, pvalues: Floats, factor: Floats
) -> pd.DataFrame:
    freedom = np.array([_rank(part) for part in np.split(factor, family.starts[1:])])
    columns = {"df": freedom, "F": statistics / np.maximum(freedom, 1), "pvalue": pvalues}
    return pd.DataFrame(columns, pd.Index(labels, name="term"), copy=True)


def _terms(problem: Problem) -> Hypotheses:
    groups = problem.observations.groups
    every = range(len(groups.factors))
    terms = problem.terms or [term for n in every for term in itertools.combinations(every, n + 1)]
    layout = Layout(groups, terms, [None] * len(every))
    crossed = len(terms) > 1 or len(groups.sizes) == np.prod([len(one) for one in groups.factors])
    question = Question("factorial" if len(every) > 1 and crossed else "global")
    return build_hypotheses(question, layout, problem.value_labels, len(problem.value_labels))


def _tested(record: Record, family: Family) -> tuple[Floats, Floats, Floats]:
    """A term that the design cannot test gets no statistic and no p-value."""
    problem, sample = record.problem, record.problem.sample
    parts = np.split(family.matrix, family.starts[1:])
    testable = np.array([problem.design.can_test(sample, part) for part in parts])
    design, matrix = problem.design, family.matrix[testable[family.owners]]
    if testable.any():
        design = design.for_contrasts(sample, matrix, [""] * len(matrix))
    experiment = experiment_of(design, problem.estimand, sample, problem.ratio)
    (statistics,) = prepare(experiment, [family])
    fitted = record.findings.settings
    settings = replace(fitted, method="guarded", methods=(), case="auto")
    workers, observed = workers_for(problem, None, "auto"), statistics.observed()
    with single_threaded_blas:
        (context,) = contexts_of(experiment, [statistics], settings, workers)
        pvalues = np.where(testable, own_tests(context, False).unadjusted(observed), np.nan)
    found = np.where(testable, observed[0], np.nan)
    return found, pvalues, experiment.observed.factor(family.matrix)


def _rank(factor: Floats) -> int:
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    return int(column_basis(factor / np.where(lengths > 0, lengths, 1.0)).shape[1])
