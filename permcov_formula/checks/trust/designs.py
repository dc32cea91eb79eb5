"""What a design and its variances assume, and where the data speak against that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses
from ...errors import PermCovError
from ...resampling.designs.mixed_model import covariance_gaps
from ...resampling.designs.split_plot import error_strata, strata_lack
from ...resampling.kernels.reml import MOST_VISITS_FOR_SCORING
from ..base import RARELY, Model, of_fit, of_model
from ..resamples import BY_RESIDUALS
from .shapes import SMALL_GROUP, spreads_differ, unexplained

# Up to this many units a group, a variance of its own costs over 5 points of power.
_FEW_UNITS = 6
_UNEQUAL_SIZES = 2
# Greenhouse and Geisser's epsilon, below which the F test of aov is clearly liberal.
_SPHERICAL = 0.75
# In standard errors: a bias this small raises a level of 5% to 5.7%.
_HARMLESS_BIAS = 0.25


@of_model("missed-visits", "note")
def missed_visits(model: Model) -> Iterator[str]:
    """Subjects with missed visits are kept by the mixed model, which assumes that dropout depends
    only on what was observed."""
    sample = model.problem.sample
    if incomplete := int(np.isnan(sample.pooled).any(axis=1).sum()):
        assumption = (
            "The mixed model keeps them, and assumes that dropout depends only on what was "
            "observed (missing at random)."
        )
        if sample.weights is not None:
            assumption = (
                "They are kept, which assumes that visits are missed regardless of outcome."
            )
        yield f"{incomplete:,} of {len(sample.pooled):,} subjects lack a visit. {assumption}"


@of_model("unequal-visit-covariances", "warning")
def unequal_visit_covariances(model: Model) -> Iterator[str]:
    """The mixed model fills in for dropouts with one covariance of the visits, and a covariance for
    each group gives other estimates, by more than chance. The common one is then biased. Write
    `visit_covariance="by-group"`."""
    from scipy.special import ndtri

    problem, sample = model.problem, model.problem.sample
    common = getattr(problem.design, "visit_covariance", "") == "common" and sample.weights is None
    if not (common and len(sample.sizes) > 1 and np.isnan(sample.pooled).any()):
        return
    if sample.visits > MOST_VISITS_FOR_SCORING:
        return
    matrix = problem.hypotheses.family.matrix
    try:
        gaps, errors = covariance_gaps(sample, matrix)
    except PermCovError:
        return
    own = np.sqrt(problem.observed().variances(matrix)[0])
    if problem.estimand.logged:
        own = own / problem.estimates.mean()
    clear = np.abs(gaps) > -ndtri(RARELY / 2 / len(gaps)) * errors
    shifts = np.where(clear, np.abs(gaps) / np.where(own > 0, own, np.inf), 0.0)
    if shifts.max() > _HARMLESS_BIAS:
        yield (
            "The groups' visits differ in their covariance, and with dropouts that biases a model "
            f"with one for all: {problem.hypotheses.rows[int(shifts.argmax())]!r} moves by "
            f"{shifts.max():.1f} standard errors with one for each group. Write "
            "visit_covariance='by-group'."
        )


@of_model("subplots-not-tested", "warning")
def subplots_not_tested(model: Model) -> Iterator[str]:
    """Whole plots lie in blocks, and with separate variances only their treatments can be tested.
    `variance="pooled"` tests the subplots' too, as R's `aov` does."""
    problem, sample, strata = model.problem, model.problem.sample, model.problem.observations.strata
    in_blocks = sample.repeated and strata is not None and strata.blocks
    if not in_blocks or problem.design.variance != "separate":
        return
    if strata_lack(replace(sample, pooled=np.nan_to_num(sample.pooled))):
        return
    first = "Write"
    if np.isnan(sample.pooled).any():
        first = "Leave out the incomplete blocks with subset=, and write"
    if model.request.question.factor is None and model.request.question.interaction is None:
        yield (
            "This is a split plot in blocks, and the main effect of what varies within the plots "
            f"is not tested with separate variances. {first} variance='pooled' for all terms of "
            "aov."
        )


@of_fit("few-arrangements", "warning")
def few_arrangements(record: Record) -> Iterator[str]:
    """The values themselves were permuted, but few blocks or whole plots have so few arrangements
    that even a huge effect is often missed. Permuted residuals find it."""
    problem = record.problem
    if record.findings.resampling == "permutation" and problem.design.is_coarse(problem.sample):
        yield (
            "The design has so few arrangements that even a huge effect of a treatment "
            "may not reach the level." + f" {BY_RESIDUALS}" * (not problem.sample.binary.any())
        )


@of_fit("residuals-alone", "note")
def residuals_alone(record: Record) -> Iterator[str]:
    """With pooled or moderated variances in few blocks or whole plots, the default permutes the
    residuals alone. The p-values are then close to those of R's `aov`, and like them not exact."""
    if record.findings.residuals and record.problem.design.is_coarse(record.problem.sample):
        yield (
            "The design has too few arrangements to show an effect reliably, so the "
            "residuals were permuted alone, and the level is approximate. "
            "resampling='permutation' gives the exact test, which has much less power here."
        )


@of_model("few-subjects", "warning")
def few_subjects(model: Model) -> Iterator[str]:
    """A term of the visits is tested jointly, from a covariance that few subjects must estimate.
    That can miss a large effect. `variance="pooled"` gives the F tests of R's `aov`, which assume
    that all differences between visits vary alike (sphericity)."""
    problem, sample = model.problem, model.problem.sample
    family = problem.hypotheses.family
    if not sample.repeated or problem.design.variance != "separate" or strata_lack(sample):
        return
    freedom = len(sample.rows) - len(sample.sizes)
    for label, rows in zip(
        problem.hypotheses.labels, np.split(family.matrix, family.starts[1:]), strict=True
    ):
        size = np.linalg.matrix_rank(rows.reshape(-1, sample.visits))
        if family.statistic == "wald" and size > 1 and 2 * size > freedom:
            yield (
                f"{len(sample.rows)} subjects are few for the covariance of {sample.visits} "
                f"visits, so the joint test of {label!r} can miss a large effect. If the visits "
                "vary and correlate alike, variance='pooled' gives the F tests of R's aov."
            )
            return


@of_model("small-groups", "note")
def small_groups(model: Model) -> Iterator[str]:
    """With six units a group or fewer, a variance of its own costs each group much of its power.
    If the design lets you expect similar spreads, plan on `variance="moderated"` or `"pooled"`."""
    problem, sample = model.problem, model.problem.sample
    own = problem.design.variance == "separate" and problem.estimand.repeatable
    if not own or np.median(sample.sizes) > _FEW_UNITS or sample.binary.any():
        return
    if sample.repeated or sample.periods is not None:
        if strata_lack(sample) or sample.visits * len(sample.sizes) == 2:
            return
        cure = "variance='pooled' gives the standard errors of R's aov"
    elif sample.pooled.shape[1] > 1 or has_joint_hypotheses(problem):
        cure = "variance='pooled' gives the standard errors of R's lm"
    else:
        cure = "variance='moderated' lets the groups borrow from each other, and 'pooled' is R's lm"
    yield (
        f"The groups have about {np.median(sample.sizes):.0f} units each, and estimating each "
        f"one's own variance costs power. If similar spreads were to be expected, {cure}. Choose "
        "before you see the p-values."
    )


@of_model("unsafe-variance", "warning")
def unsafe_variance(model: Model) -> Iterator[str]:
    """Pooled or moderated variances were asked for, but the spreads clearly differ, a small group
    has the larger one, the visits lack sphericity, or the outcome is binary. The test can then
    reject too often, or miss differences between the narrow groups. Write `variance="separate"`."""
    problem, sample = model.problem, model.problem.sample
    variance = problem.design.variance
    if variance == "separate" or sample.periods is not None:
        return
    if sample.binary.any():
        found = "A binary outcome's variance depends on its proportion"
    elif (variance == "moderated" and sample.sizes.min() >= SMALL_GROUP) or not (
        found := _unequal_spreads(problem) or _lacks_sphericity(problem)
    ):
        return
    yield (
        f"{found}, so {variance} variances are unsafe here: they can give false rejections, and "
        "miss differences between narrow groups. Write variance='separate'."
    )


def _lacks_sphericity(problem: Problem) -> str:
    """John's test in each error stratum, which needs no more subjects than visits."""
    from scipy.special import chdtrc

    sample = problem.sample
    if not sample.repeated:
        return ""
    residuals = np.vstack([rows - rows.mean(axis=0) for rows in sample.groups()])
    freedom, strata = len(residuals) - len(sample.sizes), error_strata(sample)
    for stratum in strata:
        size, products = round(stratum.trace()), stratum @ residuals.T @ residuals @ stratum
        if size > 1 and products.trace() > 1e-20 * sample.pooled.var():
            epsilon = products.trace() ** 2 / size / np.square(products).sum()
            pvalue = chdtrc((size + 2) * (size - 1) / 2, freedom * size * (1 / epsilon - 1) / 2)
            if epsilon < _SPHERICAL and pvalue < RARELY / len(strata):
                return "Some differences within the subjects vary more than others (no sphericity)"
    return ""


def _unequal_spreads(problem: Problem) -> str:
    from scipy.special import chdtrc, fdtrc

    sample, cells = problem.sample, unexplained(problem)
    if sample.weights is not None:
        weights = np.split(np.sqrt(sample.weights[sample.rows]), sample.sizes.cumsum()[:-1])
        cells = [
            (one - np.average(one, 0, roots[:, 0] ** 2)) * roots
            for one, roots in zip(cells, weights, strict=True)
        ]
    sizes = np.array([len(one) for one in cells])
    freedom, small = sizes - 1.0, _UNEQUAL_SIZES * sizes <= sizes.max()
    for column in range(cells[0].shape[1]):
        samples = [one[:, column] for one in cells]
        variances = np.array([one.var(ddof=1) for one in samples])
        pooled = freedom @ variances / freedom.sum()
        # Levene's test sees nothing in tiny groups, and Bartlett's too much in large skewed ones.
        ratios = np.log(pooled / np.maximum(variances, 0.01 * pooled))
        scale = 1 + ((1 / freedom).sum() - 1 / freedom.sum()) / (3 * (len(sizes) - 1))
        bartlett = chdtrc(len(sizes) - 1, freedom @ ratios / scale)
        level = RARELY / cells[0].shape[1]
        if spreads_differ(samples, level) or (sizes.min() < 2 * _FEW_UNITS and bartlett < level):
            widest = problem.group_labels[variances.argmax()]
            return f"The spreads differ, and {widest!r} is the widest"
        if small.any():
            own, rest = (
                np.average(variances[part], weights=freedom[part]) for part in (small, ~small)
            )
            if (
                own > 2 * rest
                and fdtrc(freedom[small].sum(), freedom[~small].sum(), own / max(rest, 1e-300))
                < 2 * level
            ):
                return "The smaller groups have the larger spread"
    return ""
