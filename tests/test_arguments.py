"""Arguments as users of R and SciPy write them."""

import traceback

import numpy as np
import pytest

from permcov_formula import Estimand, PermCov, PermCovError, permcov
from tests.datasets import factorial, groups
from tests.helpers import refused


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda: permcov("y ~ g", groups(), paired=True), "subject='id'"),
        (lambda: PermCov([[1, 2], [3, 4]], equal_var=False), "variance='pooled'"),
        (lambda: permcov("y ~ g", groups(), contrast="tukey"), "Did you mean 'contrasts'"),
        (lambda: permcov("y ~ g", groups(), alpha=0.1), ".fit(alpha=...)"),
        (lambda: permcov("y ~ g", groups()).fit(seed=1), "fit(rng=1)"),
        (lambda: permcov("y ~ g", groups()).fit(alternative="less"), "belongs to the model"),
    ],
)
def test_an_unknown_keyword_is_told_what_to_write(call, phrase):
    with refused(phrase) as caught:
        call()
    assert isinstance(caught.value, TypeError)


def test_a_refusal_has_a_short_traceback():
    with pytest.raises(PermCovError) as caught:
        permcov("y ~ gg", groups())
    assert len(traceback.extract_tb(caught.tb)) == 2


@pytest.mark.parametrize(
    "source", [lambda n: np.random.PCG64(n), lambda n: [n, 7], lambda n: np.array([n, 7])]
)
def test_a_bit_generator_or_a_sequence_seeds_the_fit(source):
    model = permcov("y ~ g", groups())
    seeds = [model.fit(n_resamples=199, compare=False, rng=source(n)).seed for n in (1, 1, 2)]
    assert seeds[0] == seeds[1] != seeds[2]


@pytest.mark.parametrize("statistic", ["wald", "anova"])
def test_null_values_that_cannot_all_hold_are_refused(statistic):
    twice = groups().eval("z = 2 * y")
    with refused("'b - a'", "contradict"):
        permcov("y + z ~ g", twice, null=1, statistic=statistic)
    assert (
        permcov("y + z ~ g", twice, "b - a", null=[1, 2], statistic=statistic)
        .fit(rng=1)
        .reject.item()
    )


def test_deviations_from_the_mean_cannot_all_be_one():
    with refused("'global'", "contradict"):
        permcov("y ~ g", groups(), "global", statistic="anova", null=1)
    data = groups()
    deviations = data.groupby("g").y.mean().pipe(lambda means: means - means.mean())
    model = permcov("y ~ g", data, "global", statistic="anova", null=list(deviations))
    assert model.fit(rng=1).statistics.item() == pytest.approx(0)


def test_a_factor_is_found_in_another_letter_case_as_in_the_formula():
    data = factorial().rename(columns={"a": "Treat"})
    model = permcov("y ~ treat * b", data, factor="treat", by="B")
    assert model.contrast_matrix.equals(permcov("y ~ Treat * b", data, by="b").contrast_matrix)


def test_a_function_that_has_changed_since_the_model_was_built_is_refused():
    power = [1]
    own = Estimand(lambda y: (y ** power[0]).mean(axis=1), vectorized=True)
    model = permcov("y ~ g", groups(), estimand=own)
    power[0] = 2
    with refused("no longer gives the values"):
        model.fit()
