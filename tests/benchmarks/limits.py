"""How fast each limit is refused under a 2 GB cap: python -m tests.benchmarks.limits (Linux)"""

import time

import numpy as np

from permcov_formula import PermCovError, permcov
from tests.datasets import groups


def outcomes(count, sizes, **options):
    formula = " + ".join(f"y{i + 1}" for i in range(count)) + " ~ g"
    return permcov(formula, groups(sizes, outcomes=count), **options)


def crossed(factors, levels):
    rng = np.random.default_rng(0)
    data = {f"f{i}": rng.integers(levels, size=10_000) for i in range(factors)}
    return permcov("f0 ~ " + " * ".join(f"C({name})" for name in data), data)


LIMITS = [
    ("201 groups", lambda: permcov("y ~ g", groups([3] * 201)), "limit is 200 groups"),
    ("an ID as the group", lambda: permcov("y ~ y", groups([250_000] * 2)), "limit is 200 groups"),
    ("10 factors of 100 levels", lambda: crossed(10, 100), "limit is 200 groups"),
    ("30 factors", lambda: crossed(30, 2), "more than 10 factors"),
    ("200 groups of 6 outcomes", lambda: outcomes(6, [6] * 200), "dimension of 1,194"),
    ("1,001 outcomes", lambda: outcomes(1001, [9, 9]), "dimension is 1,000"),
    (
        "covariances of 100 outcomes",
        lambda: outcomes(100, [9, 9], estimand="covariance"),
        "dimension is 200",
    ),
    (
        "relative effects, 200 groups of 50 outcomes",
        lambda: outcomes(50, [6] * 200, estimand="mann-whitney"),
        "dimension of",
    ),
    ("all pairs of 200 groups", lambda: permcov("y ~ g", groups([3] * 200)).fit(), "250 million"),
    (
        "a billion resamples",
        lambda: permcov("y ~ g", groups()).fit(n_resamples=10**9),
        "250 million",
    ),
    (
        "all pairs of 200 groups, 9 copies of an outcome",
        lambda: permcov(
            " + ".join(f"I({i + 1} * y)" for i in range(9)) + " ~ g", groups([20] * 200)
        ),
        "25 million weights",
    ),
]


def main():
    import resource

    permcov("y ~ g", groups())  # Imports are no part of a refusal.
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    for name, attempt, _ in LIMITS:
        start = time.perf_counter()
        try:
            outcome = f"accepted: {attempt()}"
        except PermCovError as error:
            outcome = str(error)
        print(f"{time.perf_counter() - start:.2f} s  {name}: {outcome}")


if __name__ == "__main__":
    main()
