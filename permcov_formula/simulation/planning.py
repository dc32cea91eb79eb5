"""Power and sample size for a planned trial."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..array_types import Ints
from ..errors import PermCovError, quoted, unknown
from ..formula.groups import label_of
from ..inference.settings import Settings, resamples_for
from ..resampling.workers import Progress
from ..storage.holders import HoldsFindings, HoldsProblem, problem_of, record_of
from .crossing import group_sizes, in_group_order, labelled
from .rates import rate_rows
from .runner import FEWEST_DEFAULT_RESAMPLES, Runner, study_settings
from .scenario import Scenario, compile_scenario
from .source import Source, Target

_Groups = Mapping[Any, Any] | Sequence[Any] | HoldsProblem | HoldsFindings
_Design = Callable[[Ints], tuple[Source, Target]]
_OPTIONS = [f.name for f in fields(Scenario) if f.name not in ("groups", "sizes", "name", "tags")]


def power(
    groups: _Groups,
    sizes: int | Sequence[int] | Mapping[Any, int],
    *,
    alpha: float = 0.05,
    stepdown: bool = False,
    compare: bool | Sequence[str] = False,
    n_simulations: int = 1000,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    **options: Any,
) -> pd.DataFrame:
    """Simulate the power of a planned trial.

    Parameters
    ----------
    groups : dict, list or PermCov
        The assumed distributions, as in `Scenario`; or a model of pilot data, whose groups are
        resampled and whose contrast matrix is tested. A pilot's effects are taken as true.
    sizes : int, list or dict
        One size for all groups, or one for each.
    alpha, stepdown, compare
        As in `PermCov.fit`.
    n_simulations, rng, n_jobs, progress
        As in `simulate`.
    n_resamples : int, optional
        By default 999, or 100 for each hypothesis if that is more.
    **options
        With assumed distributions: `contrasts`, `control`, `estimand`, `tau`, `ratio`,
        `statistic`, `null`, `alternative` and `truth`, as in `Scenario`.

    Returns
    -------
    DataFrame
        By method, with the rates of `simulate`.
    """
    labels, design = _design(groups, options)
    source, target = design(group_sizes(sizes, labels))
    settings = study_settings(
        _resamples(n_resamples, target), rng, compare, alpha=alpha, stepdown=stepdown
    )
    return _rates(source, target, settings, Runner(n_simulations, n_jobs, progress))


def sample_size(
    groups: _Groups,
    power: float = 0.8,
    *,
    kind: str = "global",
    allocation: Sequence[float] | Mapping[Any, float] | None = None,
    max_size: int = 2000,
    alpha: float = 0.05,
    stepdown: bool = False,
    n_simulations: int = 1000,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    **options: Any,
) -> pd.DataFrame:
    """Search for the group sizes at which the corrected test reaches a power.

    Each step is a simulation, so the answer has Monte Carlo error: about 3% of the size, with
    1,000 data sets at a power of 80%. The search stops within 2% of the size.

    Parameters
    ----------
    groups : dict, list or PermCov
        As in `power`.
    power : float
        The power to reach.
    kind : {"global", "familywise"}
        The chance to reject any hypothesis, or every false one.
    allocation : list or dict, optional
        The groups' relative sizes; by default equal.
    max_size : int
        The search gives up when the smallest group would need more.
    alpha, stepdown, n_simulations, n_resamples, rng, n_jobs, progress, **options
        As in `power`.

    Returns
    -------
    DataFrame
        The size `n` of each group, with the simulated `power` and `power_se` of that design.
    """
    wanted = checks.fraction("power", power)
    column = f"{checks.choice('kind', kind, ('global', 'familywise'))}_power"
    labels, design = _design(groups, options)
    given = in_group_order(1 if allocation is None else allocation, labels, "allocation")
    shares = np.array([checks.positive("allocation", share) for share in given])
    most = checks.integer("max_size", max_size, least=4)
    runner = Runner(n_simulations, n_jobs, progress)

    def sizes(smallest: int) -> Ints:
        return np.asarray(np.ceil(smallest * shares / shares.min() - 1e-9), dtype=int)

    _, target = design(sizes(4))
    if target.true.all():
        raise PermCovError("Every hypothesis is true in these groups, so no size gives power.")
    settings = study_settings(
        _resamples(n_resamples, target), rng, False, alpha=alpha, stepdown=stepdown
    )
    tried: dict[int, Any] = {}

    def enough(smallest: int) -> bool:
        tried[smallest] = _rates(*design(sizes(smallest)), settings, runner).loc["corrected"]
        return bool(tried[smallest][column] >= wanted)

    low, high = 3, min(16, most)
    while not enough(high):
        if high == most:
            raise PermCovError(
                f"With {most:,} in the smallest group the power is {tried[high][column]:.1%}, "
                f"short of {wanted:.0%}. Raise max_size, or check the assumed effects."
            )
        low, high = high, min(2 * high, most)
    while high - low > max(1, 0.02 * high):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    found = {
        "n": sizes(high),
        "power": tried[high][column],
        "power_se": tried[high][f"{column}_se"],
    }
    frame = pd.DataFrame(found, pd.Index(labels, name="group"))
    frame.attrs["seed"] = settings.seed
    return frame


def _design(groups: _Groups, options: dict[str, Any]) -> tuple[list[str], _Design]:
    for name in options:
        if name not in _OPTIONS:
            raise unknown("argument", name, _OPTIONS)
    if not isinstance(groups, HoldsProblem | HoldsFindings):
        assumed = labelled(groups)
        labels = [label_of(label) for label in assumed]
        return labels, lambda sizes: compile_scenario(Scenario(assumed, sizes.tolist(), **options))
    if options:
        raise PermCovError(f"With pilot data, pass {quoted(options)} to permcov(...) instead.")
    problem = problem_of(groups) if isinstance(groups, HoldsProblem) else record_of(groups).problem
    populations = [problem.estimand.pilot_population(rows) for rows in problem.sample.groups()]

    def from_pilot(sizes: Ints) -> tuple[Source, Target]:
        source = Source(populations, sizes, problem.estimand, problem.ratio)
        return source, Target.of(
            problem.hypotheses.family, problem.estimates, problem.ratio, 0 * problem.std_errs
        )

    return list(problem.group_labels), from_pilot


def _resamples(n_resamples: int | None, target: Target) -> int:
    return resamples_for(len(target.true), n_resamples, FEWEST_DEFAULT_RESAMPLES)


def _rates(source: Source, target: Target, settings: Settings, runner: Runner) -> pd.DataFrame:
    tally = runner.run_one(source, target, settings, f"n = {source.sizes.sum():,}")
    rows = rate_rows(tally, int(target.true.sum()), int((~target.true).sum()))
    frame = pd.DataFrame(rows).set_index("method")
    frame.attrs["seed"] = settings.seed
    return frame
