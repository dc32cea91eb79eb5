"""The sentences that open the report. What is not rejected is "not shown", never shown absent."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import listing
from ...hypotheses.question import OMNIBUS
from .. import digits
from ..naming import capitalized, in_a_sentence, variable, worded
from .arm_tables import lists_events
from .claims import claims_of
from .decision_table import estimate_formats, own_part
from .phrases import (
    adjusted_for,
    averaged_over,
    contrast_word,
    control_text,
    endpoint,
    factor_names,
    pvalue_text,
    sentence_list,
)

_FEW, _MOST_EVENTS = 3, 10


def write_conclusion(record: Record, warnings: int = 0, decimals: int | None = None) -> str:
    findings = record.findings
    verdicts = Verdicts(record, range(len(findings.pvalues)), decimals)
    side = "" if record.problem.hypotheses.family.alternative == "two-sided" else "one-sided "
    level = f"{side}{'family-wise ' if len(findings.pvalues) > 1 else ''}level"
    text = f"{verdicts.question()}, at a {level} of {digits.percent(findings.settings.alpha)}"
    return f"{text}, {verdicts.answer()}.{mind_the_warnings(warnings)}"


def mind_the_warnings(count: int) -> str:
    return f" Mind the {'warnings' if count > 1 else 'warning'} below." if count else ""


def question_text(problem: Problem) -> str:
    """The outcome, the factor, the control and any averaging."""
    hypotheses = problem.hypotheses
    adjusted = "covariate-adjusted " if adjusted_for(problem) else ""
    factors = hypotheses.factors or hypotheses.compared
    text = f"the {adjusted}{endpoint(problem, short=True)} by {factor_names(problem, factors)}"
    if hypotheses.by:
        text += _subgroups_text(problem)
    if len(hypotheses.kinds) > 1:
        text += ", in their interaction"
    if control := control_text(problem):
        text += f", with {control} as the control"
    if (clusters := problem.observations.clusters) is not None:
        which = "rows" if problem.observations.subjects is None else "replicates"
        text += f", with the {which} of each {in_a_sentence(problem, clusters.name)} averaged"
    if averaged := averaged_over(problem):
        text += f", averaged over {averaged}"
    rows = problem.observations
    visits = 1 if rows.subjects is None else rows.subjects.visits
    if rows.covariates is not None and rows.covariates.slopes[:, ::visits].any():
        text += ", averaged over the covariates that are crossed with the groups"
    if len(factors) > 1 and hypotheses.description.startswith(OMNIBUS["factorial"]):
        text += ", with each term averaged over the factors that it does not name"
    return text


def _subgroups_text(problem: Problem) -> str:
    """Labels that are given as contrasts may pick some subgroups, or average over them."""
    groups, matrix = problem.observations.groups, problem.hypotheses.family.matrix
    used = matrix.reshape(len(matrix), len(groups.cells), -1).any(axis=2)
    which, averaged = "each", []
    for i in problem.hypotheses.by:
        levels = used @ np.eye(len(groups.factors[i]), dtype=bool)[groups.cells[:, i]]
        single = levels.sum(axis=1) == 1
        if not levels[single].any(axis=0).all():
            which = "chosen levels of"
        if not single.all():
            averaged.append(i)
    text = f" within {which} {factor_names(problem, problem.hypotheses.by)}"
    if averaged:
        text += f", averaged over {factor_names(problem, averaged)} where no level is named"
    return text


class Verdicts:
    """What the `tested` hypotheses of a fit show, with the digits of its table.

    `confidence` and `adjusted` are for a record whose intervals or p-values are another family's.
    """

    def __init__(
        self,
        record: Record,
        tested: Iterable[int],
        decimals: int | None,
        confidence: float | None = None,
        adjusted: bool = False,
    ) -> None:
        self._problem, self._findings = record.problem, record.findings
        self._tested, self._claims = list(tested), claims_of(record)
        self._frame = tabulation.summary_frame(record)
        self._formats = estimate_formats(record.problem, self._frame, decimals)
        self._level = digits.percent(confidence or tabulation.confidence_level(record))
        self._p = "adj. p" if adjusted or len(self._tested) > 1 else "p"

    def question(self) -> str:
        text = f"For {question_text(self._problem)}"
        if any(self._claims[position].ranks for position in self._tested):
            greater = self._problem.hypotheses.family.alternative == "greater"
            text += f", taking {'higher' if greater else 'lower'} as better"
        return text

    def answer(self) -> str:
        reject, testable = self._findings.reject, self._findings.testable
        shown = [i for i in self._tested if reject[i]]
        not_shown = [i for i in self._tested if testable[i] and not reject[i]]
        parts = [self._shown(shown)] if shown else []
        if not_shown:
            parts.append(self._not_shown(not_shown, bool(shown)))
        text = ". ".join([*parts[:1], *map(capitalized, parts[1:])])
        if untested := [self._name(i) for i in self._tested if not testable[i]]:
            many = f"{len(untested):,} comparisons" if len(untested) > _FEW else listing(untested)
            text += f"{'; ' if text else ''}{many} could not be tested"
        return text

    def _shown(self, chosen: list[int]) -> str:
        if len(chosen) <= _FEW:
            return self._statements(chosen)
        # Resampled p-values often tie at their smallest.
        strength = self._findings.observed.min(axis=0)
        best = min(chosen, key=lambda i: (self._findings.pvalues[i], -strength[i]))
        share = "all" if len(chosen) == len(self._tested) else f"{len(chosen):,} of"
        text = f"{self._common_noun(chosen)} is shown for {share} {len(self._tested):,} comparisons"
        if lists_events(self._problem):
            values = self._problem.value_labels
            ranked = sorted(chosen, key=lambda i: self._findings.pvalues[i])
            events = dict.fromkeys(variable(self._problem, values[i % len(values)]) for i in ranked)
            if len(events) <= _MOST_EVENTS:
                text += f", those of {sentence_list(list(events))}"
        if statement := self._claims[best].statement:
            return f"{text}; most clearly, {statement} ({self._evidence(best)})"
        return f"{text}, most clearly for {self._name(best)} ({self._evidence(best)})"

    def _statements(self, chosen: list[int]) -> str:
        stated, by_noun = [], defaultdict(list)
        for position in chosen:
            claim, numbers = self._claims[position], self._evidence(position)
            if claim.statement:
                stated.append(f"{claim.statement} ({numbers})")
            else:
                by_noun[claim.noun].append(f"{self._name(position)} ({numbers})")
        stated += [f"{noun} is shown for {sentence_list(texts)}" for noun, texts in by_noun.items()]
        return "; ".join(stated)

    def _not_shown(self, chosen: list[int], others_are: bool) -> str:
        if len(chosen) > _FEW or len(chosen) == len(self._tested) == _FEW:
            which = "the other" if others_are else "any of the"
            kind = "comparisons" if self._findings.testable.all() else "testable comparisons"
            text = f"{self._common_noun(chosen)} is not shown for {which} {len(chosen):,} {kind}"
            best = min(chosen, key=lambda i: self._findings.pvalues[i])
            return text if others_are else f"{text} (smallest {self._pvalue(best)})"
        by_noun = defaultdict(list)
        for position in chosen:
            text = self._name(position)
            if len(self._tested) <= _FEW:
                text += f" ({self._evidence(position)})"
            by_noun[self._claims[position].noun].append(text)
        return "; ".join(
            f"{noun} is not shown for {sentence_list(texts, 'or')}"
            for noun, texts in by_noun.items()
        )

    def _name(self, position: int) -> str:
        hypotheses = self._problem.hypotheses
        is_global = hypotheses.description.startswith(OMNIBUS["global"])
        if hypotheses.labels == ("global",) and is_global:
            return "the groups as a whole"
        name = worded(self._problem, hypotheses.labels[position])
        return f"the {name}" if name.startswith("slope per ") else name

    def _common_noun(self, chosen: list[int]) -> str:
        nouns = {self._claims[position].noun for position in chosen}
        if len(nouns) == 1:
            return nouns.pop()
        if all(noun.startswith("equivalence") for noun in nouns):
            return "equivalence within the margins"
        if all(noun.startswith("non-inferiority") for noun in nouns):
            return "non-inferiority at the margin"
        return "the alternative hypothesis"

    def _evidence(self, position: int) -> str:
        family = self._problem.hypotheses.family
        if family.row_counts[position] > 1:
            return self._pvalue(position)
        return ", ".join([*self._estimate(int(family.starts[position])), self._pvalue(position)])

    def _pvalue(self, position: int) -> str:
        return pvalue_text(self._findings.pvalues[position], self._findings.settings.alpha, self._p)

    def _estimate(self, row: int) -> list[str]:
        problem, shown = self._problem, self._formats[row]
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
