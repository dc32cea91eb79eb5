"""Words for an analysis that the checks, the tables and the plots share."""

import numpy as np

from ..array_types import Ints
from ..estimands.survival.horizon import horizons
from ..formula.names import BLOCK, is_called
from ..inference.marginals import ResampledMarginals
from ..inference.methods.registry import METHODS
from .problem import Problem
from .record import Findings, Record


def is_corrected(findings: Findings) -> bool:
    return findings.settings.method == "corrected"


def is_bonferroni(findings: Findings) -> bool:
    return "Bonferroni" in METHODS[findings.settings.method].adjustment


def resamples(findings: Findings) -> bool:
    return isinstance(findings.thresholds.marginals, ResampledMarginals)


def permutes(findings: Findings) -> bool:
    """Results of the first release are corrected, and lack the uncorrected statistics."""
    return is_corrected(findings) or findings.largest_uncorrected is not None


def steps_down(findings: Findings) -> bool:
    return findings.settings.stepdown and len(findings.pvalues) > 1


def guarded_floor(findings: Findings) -> bool:
    """Whether degenerate resamples made the guarded p-values a floor for the corrected ones."""
    return findings.thresholds.floor is not None


def method_text(findings: Findings) -> str:
    """As in "the studentized permutation test with Holm's adjustment"."""
    text = METHODS[findings.settings.method].description
    if is_bonferroni(findings) and len(findings.pvalues) > 1:
        text += f" with {'Holm' if steps_down(findings) else 'Bonferroni'}'s adjustment"
    return text


def default_title(findings: Findings) -> str:
    if is_corrected(findings):
        return "Covariance-corrected multiple permutation test"
    name = method_text(findings).removeprefix("the ").partition(",")[0]
    return name[0].upper() + name[1:]


def adjustment_text(findings: Findings) -> str:
    if not steps_down(findings):
        return f"single-step, {METHODS[findings.settings.method].adjustment}"
    if is_bonferroni(findings):
        return "step-down, by Holm's method"
    return f"step-down, {METHODS[findings.settings.method].adjustment}"


def resample_count(findings: Findings) -> str:
    """As in "all 252 permutations"; empty if the method draws none."""
    settings = findings.settings
    if not resamples(findings):
        return ""
    if not permutes(findings):
        return f"{settings.n_resamples:,} bootstrap samples"
    if findings.distinct:
        return f"all {findings.distinct:,} permutations"
    if settings.permutes:
        return f"{settings.n_resamples:,} permutations"
    return f"{settings.n_resamples:,} pooled bootstrap samples"


def subjects_are_blocks(problem: Problem) -> bool:
    subjects = problem.observations.subjects
    return subjects is not None and is_called(subjects.name, BLOCK)


def resample_text(record: Record) -> str:
    """`resample_count`, and what was redrawn."""
    findings, sample = record.findings, record.problem.sample
    count = resample_count(findings)
    if not count:
        return ""
    units = "the rows" if record.problem.observations.clusters is None else "whole clusters"
    if permutes(findings) and findings.settings.permutes:
        text = f"{count} of {record.problem.design.resampled(sample)}".replace("the rows", units)
        if subjects_are_blocks(record.problem):
            text = text.replace("subject", "block")
        return f"{text}, with residuals in place of the values" if findings.residuals else text
    text = f"{count} of {'whole subjects' if sample.repeated else units}"
    within = []
    if not permutes(findings) and len(sample.sizes) > 1:
        within.append("groups")
    if sample.strata is not None:
        within.append("strata")
    return f"{text} within the {' and '.join(within)}" if within else text


def guarantee(record: Record) -> str:
    """When the level holds."""
    if not record.findings.exact:
        return "asymptotically (in large samples)"
    condition = record.problem.design.exact_if(record.problem.sample)
    return f"asymptotically (in large samples), and exactly if {condition}"


def method_name(method: str, stepdown: bool = False) -> str:
    return METHODS[method].heading(stepdown)


def tau_text(problem: Problem) -> str:
    return ", ".join(f"{time:.10g}" for time in horizons(problem.tau))


def has_joint_hypotheses(problem: Problem) -> bool:
    return len(problem.hypotheses.rows) > len(problem.hypotheses.labels)


def value_of_rows(problem: Problem) -> Ints:
    """Which of a group's d values each row compares; -1 for a row that mixes them."""
    matrix = problem.hypotheses.family.matrix
    used = matrix.reshape(len(matrix), -1, len(problem.value_labels)).any(axis=1)
    return np.where(used.sum(axis=1) == 1, used.argmax(axis=1), -1)
