"""Outcomes and margins that run as they are written, and likely stand for something else."""

import ast
import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...analysis.geometric import BASES, logarithm_of, without_identity
from ...array_types import Bools, Floats
from ...errors import listing
from ...formula.language.expressions import Expression
from ...formula.language.syntax import columns_of
from ...formula.names import VISIT, is_called
from ...formula.roles.groups import plain_value
from ...hypotheses.question import as_term
from ...tables.numbers import parse_numbers
from ..base import Model, of_model
from .misread_designs import ARM_OR_DOSE

_NAMED_LOG = re.compile(r"(?i:(log10|log2|log|ln))([\W_].+|[A-Z].*|auc.*|cmax|tit(er|re))")
_YES = r"yes|y|true|present|positive|success|responder"
_ONE_OF_TWO = (
    r"n?(dead|died|deaths?|killed|alive|surviv(ed|ors?)|yes|no|cases?|controls?|succ(ess(es)?)?|"
    r"fail(ures?|ed)?|(non)?events?|pos(itives?)?|neg(atives?)?|(non)?responders?|hits?|miss(es)?|"
    r"(in)?correct|(un)?infected|admitted|rejected|wins?|loss(es)?)"
)
_TOTAL = r"n|m|n?tot(al)?|n?trials|size|n?tested|exposed"
_BASELINE = r"base(line)?|bl|screening|pre(dose|test|treatment)?|(week|day|month|visit|time|t)?0"
_MOST_VISITS = 100


@of_model("margin-on-log-scale", "warning")
def margin_on_log_scale(model: Model) -> Iterator[str]:
    """The outcome is a logarithm, and its margin looks like a ratio, such as 1.25 or 0.8.

    Without `ratio=True` a margin is a difference of logarithms, so 1.25 allows a ratio of 3.5.
    """
    problem = model.problem
    if problem.ratio or not problem.estimand.on_outcome_scale:
        return
    outcomes = model.read.formula.outcomes
    for position, outcome in enumerate(outcomes):
        base = _base_of(outcome)
        for name, margin in _margins(model, position) if base else ():
            if not _looks_like_a_ratio(margin, base):
                continue
            logarithm = math.log(margin, base)
            scaled = f"{name}={abs(logarithm) if name == 'equivalence' else logarithm:.4f}"
            cure = f"write {scaled}, which is on the scale of the logarithms"
            if all(map(logarithm_of, outcomes)):
                cure = "add ratio=True, which compares geometric means"
            yield (
                f"{outcome.name} is a logarithm, so the margin {margin:g} stands for a ratio of "
                f"{base**margin:.3g}. For a ratio of {margin:g}, {cure}."
            )
            return


@of_model("ratio-of-logarithms", "warning")
def ratio_of_logarithms(model: Model) -> Iterator[str]:
    """`ratio=True` meets a column that is named like a logarithm, or arithmetic on a logarithm.

    A ratio of mean logarithms depends on the unit, and can be near 1 where the outcome doubles.
    Only `log(y)` itself, or a difference of two, is taken back to ratios of geometric means.
    """
    problem = model.problem
    if not problem.ratio or not problem.estimand.on_outcome_scale or problem.estimand.survival:
        return
    for outcome in model.read.formula.outcomes:
        named = _NAMED_LOG.fullmatch(outcome.column or "")
        if logarithm_of(outcome) is None and (named or _is_linear_in_a_log(outcome.tree)):
            undone = "y"
            if named:
                base, name = _base_of(outcome), as_term(named[0])
                undone = f"exp({name})" if base == math.e else f"{base:.1f}^{name}"
            yield (
                f"{outcome.name} looks like a logarithm, and a ratio of logarithms depends on the "
                "unit: it can be near 1 where the values themselves double. For the ratio of their "
                f"geometric means, write log({undone}) as the outcome."
            )
            return


def _is_linear_in_a_log(node: ast.expr) -> bool:
    node = without_identity(node)
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).rpartition(".")[2] in BASES
    if isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Pow):
        return _is_linear_in_a_log(node.left) or _is_linear_in_a_log(node.right)
    return isinstance(node, ast.UnaryOp) and _is_linear_in_a_log(node.operand)


def _margins(model: Model, outcome: int) -> list[tuple[str, float]]:
    """The argument and each distinct upper margin, or null value, of an outcome's contrasts."""
    family = model.problem.hypotheses.family
    count = len(model.read.formula.outcomes)
    weights = family.matrix.reshape(len(family.null), len(model.problem.group_labels), count, -1)
    own = weights[:, :, outcome].any(axis=(1, 2))
    if family.margins is None:
        return [("null", float(value)) for value in np.unique(family.null[own])]
    return [("equivalence", float(value)) for value in np.unique(family.margins[1, own])]


def _base_of(outcome: Expression) -> float:
    """0 unless the outcome is a logarithm, or is named like one."""
    if named := _NAMED_LOG.fullmatch(outcome.column or ""):
        return BASES.get(named[1].lower(), math.e)
    _, base = logarithm_of(outcome) or ("", 0)
    return base if base > 1 else 0


def _looks_like_a_ratio(margin: float, base: float) -> bool:
    """The logarithm of a usual ratio is smaller, or has more digits. Whole folds are usual."""
    if not 0.6 <= margin <= 2 or margin == 1 or (margin == 2 and base != math.e):
        return False
    return any(math.isclose(one, round(one, 2)) for one in (margin, 1 / margin))


@of_model("margin-in-percent", "warning")
def margin_in_percent(model: Model) -> Iterator[str]:
    """Every value of the outcome lies between 0 and 1, and a margin is 1 or more. A share is not
    in percent, so a margin of 10 points is 0.1."""
    problem = model.problem
    if problem.ratio or not problem.estimand.on_outcome_scale:
        return
    values = problem.observations.values
    reach = np.abs(problem.hypotheses.family.matrix).sum(axis=1).max() / 2
    for position in np.flatnonzero(((values >= 0) & (values <= 1)).all(axis=0)).tolist():
        for name, margin in _margins(model, position):
            if abs(margin) >= max(1, reach):
                yield (
                    f"{problem.observations.outcomes[position]} lies between 0 and 1, so a margin "
                    f"of {abs(margin):g} is wider than any difference in the data. If it means "
                    f"points of a percentage, write {name}={margin / 100:g}."
                )
                return


@of_model("coded-outcome", "warning")
def coded_outcome(model: Model) -> Iterator[str]:
    """The outcome has just the values 1 and 2, or two that the file labels, with "Yes" the lower.

    Its mean rises with the share of the higher code, which is "No" in many SPSS files. Compare the
    share that you mean, as in `I(y == 1)`.
    """
    formula, rows = model.read.formula, model.problem.observations
    if formula.survival or (rows.weights is not None and rows.weights.exposure):
        return
    values = rows.values if rows.clusters is None else rows.clusters.values
    lows, highs = values.min(axis=0), values.max(axis=0)
    found = []
    for position in np.flatnonzero(((values == lows) | (values == highs)).all(axis=0)).tolist():
        outcome, codes = formula.outcomes[position], (lows[position], highs[position])
        column = _bare_column(outcome)
        labels = model.read.table.facts.value_labels.get(column or "", {})
        said = [labels.get(code, "") for code in codes]
        if column and (codes == (1, 2) or (is_called(said[0], _YES) and codes[0] < codes[1])):
            found.append((outcome.name, as_term(column), codes, said))
    if not found:
        return
    name, column, codes, said = found[0]
    low, high = (
        f"{code:g} ({label!r})" if label else f"{code:g}"
        for code, label in zip(codes, said, strict=True)
    )
    wanted = codes[is_called(said[1], _YES)]
    others = listing((one[0] for one in found[1:]), 4)
    yield (
        f"{name} has just the values {low} and {high}, so a higher mean is a smaller share of "
        f"{low}. To compare the shares of {high if wanted == codes[1] else low}, write "
        f"I({column} == {wanted:g}) as the outcome."
        + (f" The same holds for {others}." if others else "")
    )


def _bare_column(outcome: Expression) -> str | None:
    """The column that the outcome is, as it stands or as a number."""
    names = set(outcome.columns.values())
    as_number = re.fullmatch(r"as\.(numeric|integer)\([^()]*\)", outcome.name)
    return names.pop() if len(names) == 1 and as_number else outcome.column


@of_model("counts-as-outcomes", "warning")
def counts_as_outcomes(model: Model) -> Iterator[str]:
    """Two outcomes look like the successes and failures of R's binomial models.

    Here `cbind` lists outcomes, so the counts are compared and not the shares, and larger batches
    alone make a difference. Compare `I(dead / n)`, with `weights="n"`.
    """
    formula, values = model.read.formula, model.problem.observations.values
    if formula.survival or len(formula.outcomes) != 2 or (values < 0).any() or (values % 1).any():
        return
    first, second = formula.outcomes
    hits, misses = (
        as_term(one.column) if one.column else f"({one.name})" for one in (first, second)
    )
    total = _total_of(model, values)
    paired = all(is_called(one.name, _ONE_OF_TWO) for one in (first, second))
    if total is None and not paired:
        return
    if total:
        cure = f"write I({hits} / {as_term(total)}) as the outcome, with weights={total!r}"
    else:
        cure = (
            f"add a column total = {hits} + {misses} to the data, and write I({hits} / total) as "
            "the outcome, with weights='total'"
        )
    yield (
        f"{first.name} and {second.name} are compared as two outcomes, and not as a share: groups "
        "with equal shares differ if their totals do. To compare the share of "
        f"{first.name}, {cure}."
    )


def _total_of(model: Model, counts: Floats) -> str | None:
    """The column that the first count is a part of; empty if that is a fixed number."""
    table, rows = model.read.table, model.read.rows
    first, second = model.read.formula.outcomes
    node = without_identity(second.tree)
    is_rest = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub)
    if is_rest and ast.dump(node.right) == ast.dump(first.tree):  # type: ignore[attr-defined]
        return second.columns.get(ast.unparse(node.left), "")  # type: ignore[attr-defined]
    is_part = (counts[:, 0] <= counts[:, 1]).all()
    if second.column and is_called(second.column, _TOTAL) and is_part:
        return second.column
    # A "total" may be the sum of two scores, so only the names of sample sizes count here.
    for name in table.all_names:
        column = table.other_column(name) if is_called(name, r"n|size|n?trials") else None
        if column is not None and np.array_equal(parse_numbers(column[rows]), counts.sum(axis=1)):
            return name
    return None


@of_model("baseline-as-visit", "warning")
def baseline_as_visit(model: Model) -> Iterator[str]:
    """One of the visits is the baseline itself, where no treatment can have had an effect.

    It draws every average over the visits towards "no effect". Leave its rows out with `subset=`.
    """
    formula, rows = model.read.formula, model.problem.observations
    hypotheses, factors = model.problem.hypotheses, rows.groups.factors
    if formula.survival:
        return
    within = [factors[i].name for i in rows.subjects.within] if rows.subjects else []
    # Visits that are compared, or looked at one by one, are not averaged.
    apart = hypotheses.by if hypotheses.kinds == ("factorial",) else hypotheses.compared
    for variable in formula.factors:
        name, column = variable.name, variable.column
        if column is None or name in [factors[i].name for i in apart] or len(formula.factors) < 2:
            continue
        if not (name in within or is_called(column, VISIT)):
            continue
        codes, visits = pd.factorize(model.read.table.columns[column][model.read.rows])
        for code, visit in enumerate(visits if 1 < len(visits) <= _MOST_VISITS else ()):
            if reason := _why_baseline(model, codes == code, name, str(plain_value(visit))):
                condition = f"{as_term(column)} != {plain_value(visit)!r}"
                if isinstance(model.request.subset, str):
                    condition = f"({model.request.subset}) & ({condition})"
                yield (
                    f"{name} = {plain_value(visit)} looks like the baseline: {reason}. It counts "
                    'as a visit, and draws averages over the visits towards "no effect". To leave '
                    f"it out, give subset={condition!r}."
                )
                return


def _why_baseline(model: Model, at: Bools, factor: str, visit: str) -> str:
    read, rows = model.read, model.problem.observations
    outcome = read.formula.outcomes[0]
    values = (rows.values if rows.clusters is None else rows.clusters.values)[:, 0]
    if len(values) != len(at) or at.sum() < 4:
        return ""
    here, later = values[at], values[~at]
    # A change is 0 there, and a ratio to the baseline 1 or 100. Counts may be all 0 by chance.
    is_count = not (later % 1).any() and later.min() >= 0 and here[0] < 100
    if not np.ptp(here) and here[0] in (0, 1, 100) and np.ptp(later) and not is_count:
        return f"{outcome.name} is {abs(here[0]):g} in all its rows"
    covariates = [read.formula.factors[i] for i in read.predictors.numeric]
    for own in sorted(columns_of([outcome])):
        for other in sorted(columns_of([outcome, *covariates]) - {own, factor}):
            pair = (read.table.columns[name].to_numpy()[read.rows] for name in (own, other))
            same = np.equal(*pair, dtype=object).astype(bool)
            if same[at].all() and same[~at].mean() < 0.5:
                return f"{own} equals {other} in all its rows"
    hypotheses, factors = model.problem.hypotheses, rows.groups.factors
    averaged = factor in [factors[i].name for i in hypotheses.averaged]
    of_arms = any(is_called(factors[i].name, ARM_OR_DOSE) for i in hypotheses.factors)
    is_named = is_called(visit, _BASELINE) and not visit.startswith("-")
    return "its name says so" if averaged and of_arms and is_named else ""
