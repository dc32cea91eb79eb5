"""Normal or chi-squared p-values, with Bonferroni's or Holm's rule."""

from ..bonferroni import Bonferroni
from ..multiple_test import MultipleTest
from ..normal_limit import NormalLimit
from .base import Context, Method


def _test(context: Context) -> MultipleTest:
    marginals = NormalLimit(context.statistics, context.statistics.loadings).marginals
    return MultipleTest(marginals, Bonferroni(len(marginals.weights)), permutes=False)


def _refusal(context: Context) -> str:
    if context.statistics.chi_squared:
        return ""
    return (
        "asymptotic_bonferroni is not defined for the ANOVA-type statistic, whose limit is not "
        "chi-squared."
    )


ASYMPTOTIC_BONFERRONI = Method(
    "asymptotic_bonferroni",
    "Asymptotic Bonferroni",
    "the asymptotic Wald test",
    _test,
    refusal=_refusal,
    adjustment="with Bonferroni's inequality",
    stepdown_title="Asymptotic Holm",
    default=True,
)
