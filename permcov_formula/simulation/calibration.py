"""Error rates on null data that are shaped like the user's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..analysis.problem import Problem
from ..analysis.record import Record
from ..array_types import Floats
from ..hypotheses.family import Family
from ..inference.settings import resamples_for
from ..resampling.workers import Progress
from .pilots.moving import independent_rows
from .pilots.pilot import CLOSE_ENOUGH, Pilot
from .rates import rate_rows
from .runner import FEWEST_DEFAULT_RESAMPLES, OF_THE_FIT, Runner, study_settings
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
    problem, fitted = record.problem, record.findings.settings
    # Case 1 or 2 is kept where it was asked for; "auto" must choose anew for each data set.
    settings = study_settings(
        resamples_for(len(problem.hypotheses.labels), n_resamples, FEWEST_DEFAULT_RESAMPLES),
        fitted.seed if rng is None else rng,
        fitted.methods if compare is None else compare,
        **{name: getattr(fitted, name) for name in OF_THE_FIT},
    )
    if record.findings.automatic and settings.method != "corrected":
        # As in `power`, programs that look up this line keep working.
        settings = replace(settings, methods=tuple(dict.fromkeys(("corrected", *settings.methods))))
    runner = Runner(n_simulations, n_jobs, progress)
    tally = runner.run_one(*null_data(problem), settings, "calibration", ("fwer",))
    frame = pd.DataFrame(rate_rows(tally, 1, 0)).set_index("method")
    frame["verdict"] = [_verdict(errors, n, settings.alpha) for n, errors, *_ in tally.values()]
    return frame[["fwer", "fwer_se", "verdict", "n_simulations", "n_untestable"]]


def null_data(problem: Problem) -> tuple[Source, Target]:
    """Where the groups cannot be moved to the null values, these are moved to the groups."""
    family, ratio, sizes = problem.hypotheses.family, problem.ratio, problem.sample.sizes
    aim = family.null if family.margins is None else _on_the_margins(family)
    values = np.log(problem.estimates) if ratio else problem.estimates
    common = np.tile(np.average(values.reshape(len(sizes), -1), 0, sizes), len(sizes))
    wanted = common + np.linalg.lstsq(family.matrix, aim - family.matrix @ common)[0]
    wanted = wanted.reshape(values.shape)
    pilot = Pilot(problem, planning=False)
    drawn = pilot.at(pilot.sizes, np.exp(wanted) if ratio else wanted)

    truth = np.log(drawn.truth) if ratio else drawn.truth
    gap = family.matrix @ (truth - truth[0]).ravel() - aim
    # With a discrete outcome, a null value just beside 0 would break the ties of the resamples.
    std_errs = np.sqrt(np.square(family.matrix) @ np.square(drawn.std_errs).ravel())
    gap[np.abs(gap) <= CLOSE_ENOUGH * std_errs] = 0.0
    if family.margins is None:
        family = replace(family, null=family.null + gap)
    else:
        family = replace(family, margins=family.margins + gap)
    return drawn.source, Target.of(family, drawn.truth, ratio, drawn.std_errs, CLOSE_ENOUGH)


def _on_the_margins(family: Family) -> Floats:
    """Lower and upper margins by turns, for each contrast that the earlier ones leave free."""
    assert family.margins is not None
    matrix, free = family.matrix, independent_rows(family.matrix)
    aims = family.margins[np.arange(len(free)) % 2, free]
    return np.asarray(matrix @ np.linalg.lstsq(matrix[free], aims)[0])


def _verdict(errors: int, total: int, alpha: float) -> str:
    from scipy.stats import binomtest

    low, high = binomtest(int(errors), int(total)).proportion_ci(0.99)
    if low > alpha:
        return "liberal"
    return "conservative" if high < alpha else "consistent"
