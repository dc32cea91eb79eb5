"""The sentences that open the report. What is not rejected is "not shown", never shown absent."""

from collections import defaultdict

import numpy as np

from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import listing
from ...hypotheses.question import OMNIBUS
from .. import digits
from ..naming import capitalized, worded
from .claims import Claim, claims_of
from .decision_table import estimate_formats, own_part
from .phrases import (
    averaged_over,
    contrast_word,
    control_text,
    endpoint,
    factor_names,
    sentence_list,
)

_FEW = 3


def write_conclusion(record: Record, warnings: int = 0, decimals: int | None = None) -> str:
    findings, claims = record.findings, claims_of(record)
    evidence = _Evidence(record, decimals)
    shown = np.flatnonzero(findings.reject).tolist()
    not_shown = np.flatnonzero(findings.testable & ~findings.reject).tolist()
    parts = []
    if shown:
        parts.append(_shown(record, claims, shown, evidence))
    if not_shown:
        parts.append(_not_shown(record, claims, not_shown, evidence))
    text = ". ".join([f"{_scope(record, claims)}, {parts[0]}", *map(capitalized, parts[1:])])
    if not findings.testable.all():
        labels = np.array(record.problem.hypotheses.labels)[~findings.testable]
        names = [worded(record.problem, label) for label in labels]
        text += f"; {listing(names, _FEW)} could not be tested"
    if warnings:
        text += f". Mind the {'warnings' if warnings > 1 else 'warning'} below"
    return text + "."


def question_text(problem: Problem) -> str:
    """The outcome, the factor, the control and any averaging."""
    hypotheses = problem.hypotheses
    adjusted = "covariate-adjusted " if problem.sample.adjusted else ""
    factors = hypotheses.factors or hypotheses.compared
    text = f"the {adjusted}{endpoint(problem, short=True)} by {factor_names(problem, factors)}"
    if hypotheses.by:
        text += f" within each {factor_names(problem, hypotheses.by)}"
    if len(hypotheses.kinds) > 1:
        text += ", in their interaction"
    if control := control_text(problem):
        text += f", with {control} as the control"
    if averaged := averaged_over(problem):
        text += f", averaged over {averaged}"
    if len(factors) > 1 and hypotheses.description.startswith(OMNIBUS["factorial"]):
        text += ", with each term averaged over the factors that it does not name"
    return text


def _scope(record: Record, claims: list[Claim]) -> str:
    problem = record.problem
    text = f"For {question_text(problem)}"
    if any(claim.ranks for claim in claims):
        better = "higher" if problem.hypotheses.family.alternative == "greater" else "lower"
        text += f", taking {better} as better"
    side = "" if problem.hypotheses.family.alternative == "two-sided" else "one-sided "
    level = f"{side}{'family-wise ' if len(claims) > 1 else ''}level"
    return f"{text}, at a {level} of {digits.percent(record.findings.settings.alpha)}"


def _shown(record: Record, claims: list[Claim], chosen: list[int], evidence: "_Evidence") -> str:
    if len(chosen) <= _FEW:
        return _statements(record, claims, chosen, evidence)
    # Resampled p-values often tie at their smallest.
    strength = record.findings.observed.min(axis=0)
    best = min(chosen, key=lambda i: (record.findings.pvalues[i], -strength[i]))
    share = "all" if len(chosen) == len(claims) else f"{len(chosen):,} of"
    text = f"{_common_noun(claims, chosen)} is shown for {share} {len(claims):,} comparisons"
    if claims[best].statement:
        return f"{text}; most clearly, {claims[best].statement} ({evidence.of(best)})"
    return f"{text}, most clearly for {_name(record, best)} ({evidence.of(best)})"


def _statements(
    record: Record, claims: list[Claim], chosen: list[int], evidence: "_Evidence"
) -> str:
    stated, by_noun = [], defaultdict(list)
    for position in chosen:
        claim, numbers = claims[position], evidence.of(position)
        if claim.statement:
            stated.append(f"{claim.statement} ({numbers})")
        else:
            by_noun[claim.noun].append(f"{_name(record, position)} ({numbers})")
    stated += [f"{noun} is shown for {sentence_list(texts)}" for noun, texts in by_noun.items()]
    return "; ".join(stated)


def _name(record: Record, position: int) -> str:
    hypotheses = record.problem.hypotheses
    if hypotheses.labels == ("global",) and hypotheses.description.startswith(OMNIBUS["global"]):
        return "the groups as a whole"
    return worded(record.problem, hypotheses.labels[position])


def _not_shown(
    record: Record, claims: list[Claim], chosen: list[int], evidence: "_Evidence"
) -> str:
    if len(chosen) > _FEW or len(chosen) == len(claims) == _FEW:
        which = "the other" if record.findings.reject.any() else "any of the"
        kind = "comparisons" if record.findings.testable.all() else "testable comparisons"
        text = f"{_common_noun(claims, chosen)} is not shown for {which} {len(chosen):,} {kind}"
        if record.findings.reject.any():
            return text
        return f"{text} (smallest {evidence.pvalue(int(np.nanargmin(record.findings.pvalues)))})"
    by_noun = defaultdict(list)
    for position in chosen:
        text = _name(record, position)
        if len(claims) <= _FEW:
            text += f" ({evidence.of(position)})"
        by_noun[claims[position].noun].append(text)
    return "; ".join(
        f"{noun} is not shown for {sentence_list(texts, 'or')}" for noun, texts in by_noun.items()
    )


def _common_noun(claims: list[Claim], chosen: list[int]) -> str:
    nouns = {claims[position].noun for position in chosen}
    if len(nouns) == 1:
        return nouns.pop()
    if all(noun.startswith("equivalence") for noun in nouns):
        return "equivalence within the margins"
    if all(noun.startswith("non-inferiority") for noun in nouns):
        return "non-inferiority at the margin"
    return "the alternative hypothesis"


class _Evidence:
    """A hypothesis's estimate, interval and p-value, with the digits of the table."""

    def __init__(self, record: Record, decimals: int | None) -> None:
        self._record, self._frame = record, tabulation.summary_frame(record)
        self._formats = estimate_formats(record.problem, self._frame, decimals)
        self._level = digits.percent(tabulation.confidence_level(record))

    def of(self, position: int) -> str:
        family = self._record.problem.hypotheses.family
        if family.row_counts[position] > 1:
            return self.pvalue(position)
        return ", ".join([*self._estimate(int(family.starts[position])), self.pvalue(position)])

    def pvalue(self, position: int) -> str:
        findings = self._record.findings
        shown = digits.pvalue(findings.pvalues[position], findings.settings.alpha).text
        name = "adj. p" if len(findings.pvalues) > 1 else "p"
        return f"{name} < {shown[1:]}" if shown.startswith("<") else f"{name} = {shown}"

    def _estimate(self, row: int) -> list[str]:
        problem, shown = self._record.problem, self._formats[row]
        estimate, low, high = self._frame[["estimate", "ci_low", "ci_high"]].to_numpy()[row]
        parts = [f"{contrast_word(problem)} {shown(estimate).text}"]
        label, name = self._frame.index[row], self._frame["hypothesis"].iloc[row]
        if label != name:
            parts = [f"{own_part(problem, label, name)}: {parts[0]}"]
        alternative = problem.hypotheses.family.alternative
        if alternative == "greater" and np.isfinite(low):
            parts.append(f"{self._level} lower bound {shown(low).text}")
        elif alternative == "less" and np.isfinite(high):
            parts.append(f"{self._level} upper bound {shown(high).text}")
        elif np.isfinite([low, high]).all():
            parts.append(f"{self._level} CI {shown(low).text} to {shown(high).text}")
        return parts
