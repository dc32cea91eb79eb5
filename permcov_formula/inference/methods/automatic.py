"""Which method leads by default, our rule: the corrected test, unless it is known to lose power.

The rule looks only at the design and the pooled values, which no permutation changes.
"""

import numpy as np

from ...limits import MANY_CONTRASTS
from ...resampling.sample import Sample
from .base import Context, Method
from .corrected import CORRECTED
from .guarded import GUARDED

UNITS_PER_CONTRAST = 10
# A contrast over several cells pools their variances, a gain that the correction gives up.
_UNITS_PER_AVERAGE = 30
_CLEAR_SKEWNESS = 0.8
_UNEQUAL_SIZES = 3


def reason_in_any_family(context: Context) -> str:
    """Why the guarded test leads on these data, whatever is asked of them."""
    experiment = context.experiment
    sample = experiment.sample
    if sample is not None and sample.binary.any():
        return "the outcome is binary" if sample.binary.all() else "an outcome is binary"
    if sample is not None and _is_lopsided(sample):
        return "the outcome is skewed, and one group is at least three times as large as another"
    if experiment.shuffler.one_of_each:
        return "the treatments are shuffled within blocks or subjects that have each of them once"
    return ""


def reason_for_guarded(context: Context) -> str:
    """Words that can follow "because"; none where the corrected test leads."""
    if reason := reason_in_any_family(context):
        return reason
    units, contrasts = (
        len(context.experiment.shuffler.rows),
        len(context.statistics.reduction.matrix),
    )
    noun = "independent units"
    if context.experiment.events is not None:
        units, noun = context.experiment.events, "events"
    averages = contrasts > 1 and np.count_nonzero(context.statistics.family.matrix, 1).max() > 2
    fewest = _UNITS_PER_AVERAGE if averages else UNITS_PER_CONTRAST
    if units < fewest * contrasts and not _loses_no_power(context):
        each = f"each of {contrasts:,} independent contrasts" if contrasts > 1 else "one contrast"
        return f"{units:,} {noun} are under {fewest} for {each}"
    if contrasts > MANY_CONTRASTS:
        return f"there are over {MANY_CONTRASTS} independent contrasts"
    return ""


def _is_lopsided(sample: Sample) -> bool:
    if sample.sizes.max() < _UNEQUAL_SIZES * sample.sizes.min():
        return False
    deviations = sample.pooled - np.nanmean(sample.pooled, axis=0)
    second, third = (np.nanmean(deviations * deviations * part, axis=0) for part in (1, deviations))
    least = max(_CLEAR_SKEWNESS, 2 * np.sqrt(6 / len(deviations)))
    return bool((np.abs(third) > least * second**1.5).any())


def _loses_no_power(context: Context) -> bool:
    """Pairs or grand-mean contrasts of one outcome in independent groups, in case 2 or 3."""
    limit, family = context.experiment.limit, context.statistics.family
    one_outcome = limit.exact_eigenvalues and len(limit.values) == 1
    return one_outcome and family.row_counts.max() == 1 and context.case in (2, 3)


def _leader(context: Context) -> Method:
    return GUARDED if reason_for_guarded(context) else CORRECTED


# `fit` puts the leader in its place. A simulation chooses anew for each data set.
AUTOMATIC = Method(
    "auto",
    "Default",
    "the corrected or the guarded permutation test",
    lambda context: _leader(context).test_of(context),
    needs=lambda context: _leader(context).needs(context),
)
