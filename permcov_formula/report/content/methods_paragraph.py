"""The paragraph for a paper's methods section."""

from collections.abc import Iterator

from ...analysis import tabulation
from ...analysis import wording as leader
from ...analysis.problem import Problem
from ...analysis.record import Findings, Record
from ...errors import counted
from ...inference.methods.registry import METHODS
from ..digits import percent
from ..naming import capitalized, in_words
from .claims import claims_of, margins_text, value_text
from .phrases import (
    adjusted_for,
    control_text,
    endpoint,
    factor_names,
    layout_phrases,
    measure,
    model_text,
    sentence_list,
    unit_name,
    usual_test_text,
    variance_text,
    within_factors,
)
from .references import cited_in

_PAPER = "Munko and Sattler (2026)"
_OPENINGS = {
    "Blocks": "The groups were",
    "Design": "The design was",
}
_CASES: dict[int | str, str] = {
    1: "its case 1 (a permutation covariance of full rank)",
    2: "its case 2 (a permutation covariance with distinct positive eigenvalues)",
    3: "its case 3 (close eigenvalues of the permutation covariance are treated as equal)",
    "reduced": "its case 1, on linearly independent combinations of the contrasts (their Remark 1)",
}


def write_methods(record: Record) -> list[str]:
    """The paragraph, followed by the works that it cites."""
    paragraph = " ".join(methods_sentences(record))
    return [paragraph, *cited_in(paragraph)]


def methods_sentences(record: Record, as_family: bool = True) -> list[str]:
    """Unless the fit counts `as_family`, they leave out its own adjustment for multiplicity."""
    findings = record.findings
    random = leader.resamples(findings) or _draws_from_the_limit(findings)
    seed = f" (random seed {findings.settings.seed})" if random else ""
    return [
        *_data(record.problem),
        *_estimation(record.problem),
        *_hypotheses(record),
        *_test(record),
        *(_multiplicity(record) if as_family else ()),
        *filter(None, [usual_test_text(record)]),
        *_origin(record),
        f"The analysis used the Python package permcov_formula {findings.version}{seed}.",
    ]


def _draws_from_the_limit(findings: Findings) -> bool:
    if leader.resamples(findings) or leader.is_bonferroni(findings):
        return False
    return len(findings.pvalues) > 1


def _data(problem: Problem) -> Iterator[str]:
    rows, sizes = problem.observations, problem.sample.sizes
    units = counted(int(sizes.sum()), "observation" if rows.crossover else unit_name(problem))
    text = f"We analysed the {endpoint(problem)} in {units}"
    if rows.subjects is not None:
        text += f" (the levels of {in_words(problem, rows.subjects.name)})"
    if len(sizes) > 1:
        within = () if rows.subjects is None else rows.subjects.within
        between = [i for i in range(len(rows.groups.factors)) if i not in within]
        text += f" from {len(sizes):,} groups, by {factor_names(problem, between)}"
    if problem.sample.repeated:
        text += f", with repeated measures at {problem.sample.visits} levels of "
        text += within_factors(problem)
    yield f"{text} (subset: {rows.subset})." if rows.subset else f"{text}."
    for name, phrase in layout_phrases(problem).items():
        yield f"{_OPENINGS.get(name, 'The analysis had')} {phrase}."
    if rows.n_missing:
        yield f"We left out {counted(rows.n_missing)} with missing values."
    if rows.n_weightless:
        yield f"We left out {counted(rows.n_weightless)} with a weight or exposure of 0."
    if rows.n_uninformative:
        yield (
            f"We left out {counted(rows.n_uninformative)} that the covariates and strata fit "
            "exactly."
        )
    if problem.tau_from_data:
        yield "The horizon tau was chosen from the data, as the latest that every group supports."


def _estimation(problem: Problem) -> Iterator[str]:
    estimand, sample = problem.estimand, problem.sample
    if estimand.has_horizon:
        curves = "Aalen-Johansen" if estimand.competing else "Kaplan-Meier"
        errors = "" if sample.adjusted else ", with standard errors of Greenwood's type"
        yield f"Each group's estimate came from its {curves} curve{errors}."
    elif estimand.estimation:
        yield f"Each group's estimate came {estimand.estimation}."
    if model := model_text(problem):
        if "HC2" in model:
            model = model.replace("errors", "errors (MacKinnon and White, 1985)", 1)
        terms = sentence_list(adjusted_for(problem))
        if terms:
            yield f"The estimates were covariate-adjusted for {terms}, by {model}."
        else:
            yield f"The estimates came from {model}."
    if variances := variance_text(problem):
        yield f"The standard errors came from {variances}."
    if not sample.repeated and sample.slopes is not None and sample.slopes.any():
        yield "The variance allows for the estimated means of the covariates (Ye et al., 2023)."
    if assumption := estimand.assumption(sample):
        yield assumption
    if sample.repeated and len(problem.observations.codes) < sample.pooled.size:
        yield "Subjects who missed visits were kept, assuming that these are missing at random."


def _hypotheses(record: Record) -> Iterator[str]:
    problem, family = record.problem, record.problem.hypotheses.family
    count = len(family.row_counts)
    tests = "The test was" if count == 1 else "The tests were"
    text = f"We tested {count:,} {'hypothesis' if count == 1 else 'hypotheses'}"
    if problem.ratio:
        text += f" on {problem.estimand.ratio_name}s, on the log scale"
        text += "" if problem.estimand.always_ratio else " by the delta method"
    yield f"{text}: {in_words(problem, problem.hypotheses.description)}."
    if control := control_text(problem):
        yield f"The control was {control}."
    if family.margins is not None:
        spans = list(dict.fromkeys(margins_text(problem, pair) for pair in family.margins.T))
        yield (
            "Equivalence was tested by two one-sided tests (Schuirmann, 1987), with margins of "
            f"{sentence_list(spans)}."
        )
    elif family.alternative != "two-sided":
        claims = claims_of(record)
        text = f"{tests} one-sided, for {_few_of([claim.noun for claim in claims])}"
        if any(claim.ranks for claim in claims):
            text += f", taking {'higher' if family.alternative == 'greater' else 'lower'} as better"
        yield f"{text}."
    elif family.null.any():
        values = _few_of([value_text(problem, null) for null in family.null])
        yield f"{tests} two-sided, against null values of {values}."
    else:
        yield f"{tests} two-sided."
    if leader.has_joint_hypotheses(problem):
        kind = "a Wald" if family.statistic == "wald" else "an ANOVA"
        yield f"A hypothesis of several contrasts was tested as a whole, by {kind}-type statistic."


def _few_of(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    return sentence_list(distinct if len(distinct) <= 4 else [*distinct[:3], "others"])


def _test(record: Record) -> Iterator[str]:
    findings = record.findings
    text = f"We used {METHODS[findings.settings.method].description.partition(',')[0]}"
    if leader.is_corrected(findings):
        text += f" of {_PAPER} in {_CASES[findings.case]}"
    if resampled := leader.resample_text(record):
        text += f", with {resampled}"
    elif _draws_from_the_limit(findings):
        text += f", with {findings.settings.normal_draws:,} draws from the joint normal limit"
    yield f"{text}."
    if findings.automatic:
        yield (
            "The software chose that test by a fixed rule on the design and the pooled data, "
            f"because {findings.reason or 'nothing in them spoke against it'}."
        )
    if findings.residuals and findings.settings.resampling != "residuals":
        yield (
            "Residuals were permuted because small groups may lie far apart; nothing was rejected "
            "unless the permutations of the values themselves rejected some hypothesis too."
        )
    if findings.thresholds.has_equal_tails:
        yield (
            "The guarded test took twice the smaller one-sided p-value (equal tails), so an "
            "interval need not be symmetric."
        )
    if leader.guarded_floor(findings):
        yield (
            "Because over 1% of the resamples were degenerate, each p-value is at least that of "
            "the guarded permutation test, and each interval at least as wide."
        )
    if findings.thresholds.replaced is not None and findings.thresholds.replaced.any():
        yield (
            "Where groups differed with a standard error of 0, the p-value is that of the guarded "
            "permutation test, and there is no interval."
        )
    if untested := int((~findings.testable).sum()):
        yield (
            f"With a standard error of 0, {untested:,} of the hypotheses could not be tested, but "
            "stayed in the family."
        )


def _multiplicity(record: Record) -> Iterator[str]:
    findings, family = record.findings, record.problem.hypotheses.family
    alpha, level = percent(findings.settings.alpha), percent(tabulation.confidence_level(record))
    if family.alternative != "two-sided":
        level = f"one-sided {level}"
    if len(findings.pvalues) == 1:
        yield f"The level of {alpha} holds {leader.guarantee(record)}."
    else:
        text = f"The p-values were adjusted for multiplicity ({leader.adjustment_text(findings)}"
        if leader.steps_down(findings):
            source = "Holm, 1979" if leader.is_bonferroni(findings) else "Westfall and Young, 1993"
            text += f"; {source}"
        yield (
            f"{text}), which holds the family-wise error rate at {alpha} "
            f"{leader.guarantee(record)}."
        )
        if family.margins is not None and not leader.is_bonferroni(findings):
            yield (
                "For equivalence, that adjustment was applied to twice the larger one-sided "
                "p-value, and Bonferroni's was taken where it was smaller."
            )
    if len(family.matrix) == 1:
        yield f"We give a {level} confidence interval."
    else:
        steps = "single-step " if leader.steps_down(findings) else ""
        yield f"We give {steps}simultaneous {level} confidence intervals."


def _origin(record: Record) -> Iterator[str]:
    """Which parts are the paper's, and which are ours."""
    findings, own = record.findings, _extensions(record)
    if own:
        verb = "is an extension" if len(own) == 1 else "are extensions"
        yield f"{capitalized(sentence_list(own))} {verb} of the software, not part of {_PAPER}."
    elif not leader.is_corrected(findings):
        yield f"{_PAPER} compare tests of this kind with their own."


def _extensions(record: Record) -> list[str]:
    problem, findings = record.problem, record.findings
    rows, estimand = problem.observations, problem.estimand
    guarded = findings.settings.method == "guarded" or findings.thresholds.floor is not None
    blocks, split = rows.strata is not None and rows.strata.blocks, unit_name(problem) == "block"
    weighted = rows.weights is not None
    applies = {
        "the guarded test": guarded,
        "the relative rule for close eigenvalues": leader.is_corrected(findings)
        and findings.case == 3,
        "the covariate adjustment": rows.covariates is not None,
        "the rule that chose the test": findings.automatic,
        "the permutation of residuals": findings.residuals,
        "the use of equal tails": findings.thresholds.has_equal_tails,
        f"the use of {problem.design.variance} variances": bool(variance_text(problem)),
        f"the {'use of blocks' if blocks else 'stratification'}": rows.strata is not None,
        "the analysis of a split plot": split,
        "the analysis of repeated measures": problem.sample.repeated and not split,
        "the analysis of a crossover": rows.crossover is not None,
        "the averaging within clusters": rows.clusters is not None,
        "the use of rates" if measure(problem) == "rate" else "the use of weights": weighted,
        f"the application to the {estimand.title}": estimand.curve_feature in ("rate", "median"),
        f"the application to {estimand.ratio_name}s": bool(estimand.model),
        "the multiple test of equivalence": problem.hypotheses.family.margins is not None,
    }
    return [name for name, used in applies.items() if used]
