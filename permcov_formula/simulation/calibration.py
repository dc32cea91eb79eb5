"""Error rates on null data that are shaped like the user's."""

from dataclasses import replace

import pandas as pd

from ..analysis.record import Record
from ..inference.settings import resamples_for
from ..resampling.workers import Progress
from .rates import rate_rows
from .runner import FEWEST_DEFAULT_RESAMPLES, Runner, study_settings
from .source import Source, Target


def check_calibration(
    record: Record,
    n_simulations: int,
    n_resamples: int | None,
    compare: object,
    rng: object,
    n_jobs: int | None,
    progress: Progress,
) -> pd.DataFrame:
    from scipy.stats import binomtest

    problem, fitted = record.problem, record.findings.settings
    # Case 1 or 2 is kept where it was asked for; "auto" must choose anew for each data set.
    kept = ("alpha", "case", "resampling", "eps", "rate", "method")
    settings = study_settings(
        resamples_for(len(problem.hypotheses.labels), n_resamples, FEWEST_DEFAULT_RESAMPLES),
        fitted.seed if rng is None else rng,
        fitted.methods if compare is None else compare,
        **{name: getattr(fitted, name) for name in kept},
    )
    runner = Runner(n_simulations, n_jobs, progress)
    populations, truth = problem.estimand.null_populations(
        problem.sample.groups(), problem.estimates, problem.ratio
    )
    source = Source(populations, problem.sample.sizes, problem.estimand, problem.ratio)
    family = problem.hypotheses.family
    # Whatever differences remain are tested against their own true values, so all nulls hold.
    theta = Target.of(family, truth, problem.ratio, 0 * truth).theta
    target = Target.of(replace(family, null=theta), truth, problem.ratio, 0 * truth)
    tally = runner.run_one(source, target, settings, "calibration")

    frame = pd.DataFrame(rate_rows(tally, len(target.true), 0)).set_index("method")
    verdicts = []
    for total, errors, *_ in tally.values():
        low, high = binomtest(int(errors), int(total)).proportion_ci(0.99)
        verdicts.append(
            "liberal"
            if low > settings.alpha
            else "conservative"
            if high < settings.alpha
            else "consistent"
        )
    return frame.assign(verdict=verdicts)[
        ["fwer", "fwer_se", "verdict", "n_simulations", "n_untestable"]
    ]
