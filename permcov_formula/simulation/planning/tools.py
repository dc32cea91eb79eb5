"""Power and sample size for a planned trial."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ... import validate
from ...entry_points import entry_point
from ...errors import PermCovError
from ...inference.settings import Settings
from ...resampling.workers import Progress
from ..crossing import group_sizes
from ..rates import COUNTS, rate_rows
from ..runner import Runner, usual_leader
from ..source import LARGE_GROUP, Source, Target
from ..stopping.screening import SAME_DECISIONS, SAME_POWER
from .search import FEWEST, normal_power, search, starting_point
from .trial import Allocation, Effect, Groups, Trial


@entry_point
def power(
    groups: Groups,
    sizes: int | Sequence[int] | Mapping[Any, int],
    *,
    alpha: float | None = None,
    stepdown: bool | None = None,
    compare: bool | Sequence[str] = False,
    n_simulations: int = 1000,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    case: int | str | None = None,
    method: str | None = None,
    effect: Effect = None,
    dropout: float | None = None,
    resampling: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate the power of a planned trial.

    Parameters
    ----------
    groups : dict, list, PermCov or PermCovResults
        The assumed distributions, as in `Scenario`; or a model of pilot data, whose rows or
        subjects are redrawn and whose contrasts are tested.
    sizes : int, list or dict
        One size for all groups, or one for each. They count the rows, subjects or clusters that
        are enrolled. Blocks with one row for each treatment, split plots with ``Error()`` and
        crossovers have one size: the number of blocks or subjects.
    alpha, stepdown, case, method, resampling
        As in `PermCov.fit`, with its defaults. If `groups` is a fit, they are by default those that
        it was given, as are its `eps` and `rate`. "auto" chooses anew for each simulated trial.
    compare : bool or list of str
        As in `PermCov.fit`.
    n_simulations, rng, n_jobs, progress
        As in `simulate`.
    n_resamples : int, optional
        By default 999, or 100 for each hypothesis if that is more.
    effect : dict, list or float, optional
        With pilot data: the true contrasts, on the scale of the results' `params`, as in
        ``{"high - placebo": -3}``. One number stands for all. By default they are the pilot's.
    dropout : float, optional
        The share of the rows, subjects or clusters that is lost by the end, at random. With
        visits it replaces the pilot's missed ones; with a survival outcome it adds to the
        censoring.
    **options
        With assumed distributions: what `Scenario` takes, such as `contrasts`, `control`,
        `estimand`, `tau`, `equivalence` and `variance`.

    Returns
    -------
    DataFrame
        By method, with the rates of `simulate`. The leading method comes first; where "auto" takes
        the guarded test, the corrected one follows. For hazard ratios, `events` is the number to
        expect in all groups together.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import power
    >>> arms = {"placebo": stats.norm(0, 1), "drug": stats.norm(1, 1)}
    >>> found = power(arms, 17, n_simulations=200, rng=1)
    >>> bool(0.7 < found.global_power["corrected"] < 0.9)
    True
    """
    trial = Trial(groups, options, effect, dropout)
    planned = group_sizes(sizes, trial.labels)
    source, target = trial.at(planned)
    tested = _tested(alpha, stepdown, case, method, resampling)
    settings = trial.settings(target, n_resamples, rng, compare, **tested)
    frame = _rates(source, target, settings, Runner(n_simulations, n_jobs, progress), True)
    events = {name: each.sum() for name, each in trial.events(planned).items()}
    return _with_seed(frame.set_index("method").assign(**events), settings)


@entry_point
def power_curve(
    groups: Groups,
    sizes: Iterable[int],
    *,
    allocation: Allocation = None,
    alpha: float | None = None,
    stepdown: bool | None = None,
    compare: bool | Sequence[str] = False,
    n_simulations: int = 1000,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    case: int | str | None = None,
    method: str | None = None,
    effect: Effect = None,
    dropout: float | None = None,
    resampling: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate the power of a planned trial at several sample sizes.

    Parameters
    ----------
    groups : dict, list, PermCov or PermCovResults
        As in `power`.
    sizes : list of int
        The sizes of the smallest group.
    allocation : list or dict, optional
        The groups' relative sizes; by default equal.
    alpha, stepdown, compare, case, method, resampling, effect, dropout, **options
        As in `power`.
    n_simulations, n_resamples, rng, n_jobs, progress
        As in `power`, for each size.

    Returns
    -------
    DataFrame
        A row for each size and method: `n`, the size `n_total` of all groups together, and the
        rates of `power`. `plot_power` draws it.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import power_curve
    >>> arms = {"placebo": stats.norm(0, 1), "drug": stats.norm(1, 1)}
    >>> curve = power_curve(arms, [5, 15, 45], allocation=[1, 2], n_simulations=50, rng=1)
    >>> curve.n_total.tolist(), curve.global_power.is_monotonic_increasing
    ([15, 45, 135], True)
    """
    listed = [] if isinstance(sizes, Mapping | str) or not np.iterable(sizes) else list(sizes)
    if not listed:
        raise PermCovError(
            "sizes must list sizes of the smallest group, such as [20, 40, 80]. For unequal "
            "groups, add allocation=."
        )
    smallest = sorted({validate.integer("A group's size", size, least=2) for size in listed})
    trial, runner = Trial(groups, options, effect, dropout), Runner(n_simulations, n_jobs, progress)
    tested = _tested(alpha, stepdown, case, method, resampling)
    seed, frames = validate.seed(rng), []
    for size in smallest:
        source, target = trial.at(planned := trial.sizes(size, allocation))
        _check_some_false(target)
        settings = trial.settings(target, n_resamples, seed, compare, **tested)
        events = {name: each.sum() for name, each in trial.events(planned).items()}
        rates = _rates(source, target, settings, runner, bool(settings.methods))
        head = pd.DataFrame({"n": size, "n_total": planned.sum(), **events}, rates.index)
        frames.append(head.join(rates))
    return _with_seed(pd.concat(frames, ignore_index=True), settings)


@entry_point
def sample_size(
    groups: Groups,
    power: float = 0.8,
    *,
    kind: str = "global",
    allocation: Allocation = None,
    max_size: int = 2000,
    alpha: float | None = None,
    stepdown: bool | None = None,
    n_simulations: int = 1000,
    n_resamples: int | None = None,
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: Progress = "auto",
    case: int | str | None = None,
    method: str | None = None,
    effect: Effect = None,
    dropout: float | None = None,
    resampling: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Search for the group sizes at which the test reaches a power.

    The search starts where the normal limit puts the answer, and fits a power curve to
    simulations near it. The answer has Monte Carlo error: about 2% of the size, with the default
    `n_simulations` at a power of 80%.

    Parameters
    ----------
    groups : dict, list, PermCov or PermCovResults
        As in `power`.
    power : float
        The power to reach.
    kind : {"global", "familywise"}
        The chance to reject any hypothesis, or every false one.
    allocation : list or dict, optional
        The groups' relative sizes; by default equal.
    max_size : int
        The search gives up when the smallest group would need more.
    n_simulations : int
        The search draws about twice as many data sets near the answer.
    alpha, stepdown, case, method, resampling, effect, dropout, **options
        As in `power`.
    n_resamples, rng, n_jobs, progress
        As in `power`.

    Returns
    -------
    DataFrame
        The size `n` of each group, or the number of blocks, with the `power` and `power_se` of
        that design on the curve. For hazard ratios, `events` is the number to expect in each group.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import sample_size
    >>> arms = {"placebo": stats.norm(0, 1), "drug": stats.norm(1, 1)}
    >>> found = sample_size(arms, 0.8, n_simulations=200, rng=1)
    >>> bool(14 <= found.n["drug"] <= 20)  # the t-test needs 17
    True
    """
    wanted = validate.fraction("power", power)
    column = f"{validate.choice('kind', kind, ('global', 'familywise'))}_power"
    most = validate.integer("max_size", max_size, least=FEWEST)
    trial = Trial(groups, options, effect, dropout)
    runner = Runner(n_simulations, n_jobs, progress)
    source, target = trial.at(large := trial.large(allocation))
    _check_some_false(target)
    tested = _tested(alpha, stepdown, case, method, resampling)
    settings = trial.settings(target, n_resamples, rng, False, **tested)
    seeds = np.random.default_rng(settings.seed)

    def successes(size: int, count: int) -> int:
        runner.n_simulations, sizes = count, trial.sizes(size, allocation)
        own = replace(settings, seed=validate.seed(seeds))
        # In small groups the critical values follow the statistics, and the errors do not cancel.
        caution = SAME_POWER if 0.5 <= wanted <= 0.95 and size >= LARGE_GROUP else SAME_DECISIONS
        tally = runner.run_one(*trial.at(sizes), own, f"n = {sizes.sum():,}", (column,), caution)
        return int(tally[settings.method][COUNTS.index(column)])

    limit = normal_power(source, target, large.min(), settings, column == "familywise_power")
    sizes_tried = range(min(most, max(FEWEST, source.estimand.smallest_group)), most + 1)
    start = starting_point(limit, wanted, sizes_tried)
    found = search(successes, wanted, start, sizes_tried, runner.n_simulations)
    if found.power < wanted:
        raise PermCovError(
            f"With {found.size:,} in the smallest group the power is {found.power:.1%}, "
            f"short of {wanted:.0%}. Raise max_size, or check the assumed effects."
        )
    sizes = trial.sizes(found.size, allocation)
    columns = {"n": sizes, **trial.events(sizes), "power": found.power}
    frame = pd.DataFrame(columns, pd.Index(trial.labels, name="group"))
    return _with_seed(frame.assign(power_se=found.std_err), settings)


def _check_some_false(target: Target) -> None:
    if not target.true.all():
        return
    advice = "" if target.family.margins is None else " No contrast lies within its margins."
    raise PermCovError(f"Every hypothesis is true in these groups, so no size gives power.{advice}")


def _tested(*given: object) -> dict[str, Any]:
    return dict(zip(("alpha", "stepdown", "case", "method", "resampling"), given, strict=True))


def _rates(
    source: Source, target: Target, settings: Settings, runner: Runner, with_corrected: bool
) -> pd.DataFrame:
    """The line of "auto" is named for the method that it takes, as a fit's column is."""
    leader = usual_leader(source, target, settings)
    if settings.method == "auto":
        others = dict.fromkeys(("corrected",) * with_corrected + settings.methods)
        settings = replace(settings, methods=tuple(name for name in others if name != leader))
    tally = runner.run_one(source, target, settings, f"n = {source.sizes.sum():,}")
    named = {leader if name == settings.method else name: own for name, own in tally.items()}
    return pd.DataFrame(rate_rows(named, int(target.true.sum()), int((~target.true).sum())))


def _with_seed(frame: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    frame.attrs["seed"] = settings.seed
    return frame
