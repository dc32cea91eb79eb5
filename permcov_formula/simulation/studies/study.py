"""Running scenarios as a study that can be interrupted and resumed."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...entry_points import entry_point
from ...errors import PermCovError, listing, quoted
from ...files import check_writable
from ...populations import digest
from ...resampling.workers import Progress, progress_bar
from ..rates import COUNTS, RATES, rate_rows
from ..runner import Runner, check_applies, study_settings
from ..scenario import Scenario, compile_scenario
from ..source import stated_fields
from ..stopping.rule import STOPPING_RISK
from . import first_format
from .store import ALWAYS_RECORDED, Study

_RESERVED = {"scenario", "method", "alpha", *COUNTS, *(f"{rate}_se" for rate in RATES)}


@entry_point
def simulate(
    scenarios: Scenario | Iterable[Scenario],
    n_simulations: int = 2000,
    n_resamples: int = 1999,
    *,
    alpha: float = 0.05,
    case: int | str = "auto",
    stepdown: bool = False,
    compare: bool | Sequence[str] = True,
    resampling: str = "permutation",
    rng: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Progress = "auto",
    method: str = "corrected",
) -> pd.DataFrame:
    """Estimate each method's error rate, power and coverage.

    Parameters
    ----------
    scenarios : Scenario or list of Scenario
        Those with the same groups, sizes and estimand share their data sets and resamples.
    n_simulations : int
        The number of data sets for each scenario.
    n_resamples, alpha, case, stepdown, compare, resampling, method
        As in `PermCov.fit`. A method that is not defined for a scenario is left out of it.
        The defaults are the paper's test; with "auto" for both, they are those of `fit`.
    rng : int or numpy.random.Generator, optional
        By default the seed in `output`, or a new one. It is kept in ``attrs["seed"]``.
    n_jobs : int, optional
        joblib's workers: by default a process for each core, or the cluster chosen with
        ``joblib.parallel_config(backend="dask")``. The numbers do not depend on it.
    output : path, optional
        A JSON file that takes each finished scenario. The same call resumes from it; a file from
        other settings is refused.
    progress : bool or "auto"
        "auto" shows a bar on long runs in a terminal or notebook.

    Returns
    -------
    DataFrame
        A row for each scenario and method, with the scenario's tags and four rates, each with its
        standard error (`_se`): `fwer` (a true hypothesis is rejected), `global_power` (any is),
        `familywise_power` (every false one is) and `coverage` (the confidence region holds every
        true value). `n_untestable` counts the data sets with a hypothesis that was not testable,
        and so neither rejected nor covered.

    Notes
    -----
    A data set's resampling stops once the decisions are settled. The chance that this changes a
    decision is under 0.1%.

    References
    ----------
    Munko, M. and Sattler, P. (2026). Covariance correction for permutation statistics in multiple
    testing problems. arXiv 2604.06915, Section 3.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import Scenario, simulate
    >>> arms = [stats.norm(0, 1), stats.norm(0, 2), stats.norm(5, 1)]
    >>> rates = simulate(Scenario(arms, 12, "dunnett"), 20, 199, compare=["guarded"], rng=1)
    >>> rates[["method", "familywise_power"]]
          method  familywise_power
    0  corrected               1.0
    1    guarded               1.0
    """
    runner = Runner(n_simulations, n_jobs, progress)
    named = _by_name(scenarios)
    stored = Study.load(output) if output is not None and check_writable(output).exists() else None
    if rng is None and stored is not None:
        rng = stored.settings["seed"]
    risk = STOPPING_RISK
    if stored is not None and stored.settings["stopping_risk"] == 0:
        # A study that was begun in the first format goes on as it was begun.
        risk = 0
        if compare is True and stored.settings.get("methods") == first_format.DEFAULT_METHODS:
            compare = first_format.DEFAULT_METHODS
    options = {"alpha": alpha, "case": case, "stepdown": stepdown, "resampling": resampling}
    settings = study_settings(n_resamples, rng, compare, method=method, **options)
    recorded = stated_fields(settings, ALWAYS_RECORDED) | {
        "n_simulations": runner.n_simulations,
        "stopping_risk": risk,
    }
    compiled = {name: compile_scenario(scenario) for name, scenario in named.items()}
    fingerprints = {
        name: digest([s.fingerprint, t.fingerprint]) for name, (s, t) in compiled.items()
    }
    study = stored or Study(recorded)
    if study.version == 1:
        first_format.upgrade(study, compiled, fingerprints, output)
    _check_same_study(study, recorded, fingerprints, output)

    waiting = defaultdict(list)
    for name, (source, target) in compiled.items():
        if name not in study.scenarios:
            check_applies(source, target, settings)
            # A fingerprint is rounded, but scenarios may share data only if they draw the same.
            waiting[source.fingerprint, source.example().pooled.tobytes()].append(name)
    total = len(waiting) * runner.n_simulations
    with progress_bar(progress, total, "simulating", " data sets") as report:

        def report_after(finished: int, done: int) -> None:
            report(finished * runner.n_simulations + done)

        for position, names in enumerate(waiting.values()):
            targets = [compiled[name][1] for name in names]
            source = compiled[names[0]][0]
            tallies = runner.run(source, targets, settings, partial(report_after, position), risk)
            for name, target, tally in zip(names, targets, tallies, strict=True):
                study.scenarios[name] = {
                    "fingerprint": fingerprints[name],
                    "tags": _tags(named[name]),
                    "n_true": int(target.true.sum()),
                    "n_false": int((~target.true).sum()),
                    "counts": {method: counts.tolist() for method, counts in tally.items()},
                }
            if output is not None:
                study.save(output)
    entries = {name: study.scenarios[name] | {"tags": _tags(named[name])} for name in named}
    return _frame(Study(study.settings, entries))


@entry_point
def read_study(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the finished scenarios of a study file.

    Parameters
    ----------
    path : path
        The `output` of `simulate`.

    Returns
    -------
    DataFrame
        As from `simulate`.

    Examples
    --------
    >>> import tempfile
    >>> from scipy import stats
    >>> from permcov_formula.simulation import Scenario, read_study, simulate
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = f"{folder}/study.json"
    ...     rates = simulate(Scenario([stats.norm()] * 2, 10), 20, 199, output=path)
    ...     read_study(path).equals(rates)
    True
    """
    return _frame(Study.load(path))


def _by_name(scenarios: Any) -> dict[str, Scenario]:
    listed = list(scenarios) if np.iterable(scenarios) else [scenarios]
    if not listed or not all(isinstance(scenario, Scenario) for scenario in listed):
        raise PermCovError(
            "scenarios must be a Scenario or a list of them, as paper_scenarios gives."
        )
    names = [str(scenario.name or f"scenario {i}") for i, scenario in enumerate(listed, 1)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise PermCovError(f"Several scenarios are named {quoted(repeated)}.")
    for scenario in listed:
        _tags(scenario)
    return dict(zip(names, listed, strict=True))


def _tags(scenario: Scenario) -> dict[str, Any]:
    tags = {str(k): v.item() if isinstance(v, np.generic) else v for k, v in scenario.tags.items()}
    if taken := sorted(_RESERVED & tags.keys()):
        raise PermCovError(f"The tags {quoted(taken)} would hide columns of the results.")
    if not all(isinstance(value, str | int | float) for value in tags.values()):
        raise PermCovError("A tag's value must be text or a number.")
    return tags


def _check_same_study(
    study: Study, settings: dict[str, Any], fingerprints: dict[str, str], path: object
) -> None:
    differences = [
        f"{name} is {study.settings.get(name)!r} there and {settings.get(name)!r} here"
        for name in settings | study.settings
        if study.settings.get(name) != settings.get(name)
    ]
    differences += [
        f"its scenario {name!r} is {'different' if name in fingerprints else 'absent'} here"
        for name, entry in study.scenarios.items()
        if fingerprints.get(name) != entry["fingerprint"]
    ]
    if differences:
        raise PermCovError(
            f"{path} is from a study with other settings: {listing(differences, 3)}. It was left "
            "as it is; choose another output file."
        )


def _frame(study: Study) -> pd.DataFrame:
    frame = pd.DataFrame(
        {"scenario": name, **entry["tags"], **row, "alpha": study.settings["alpha"]}
        for name, entry in study.scenarios.items()
        for row in rate_rows(entry["counts"], entry["n_true"], entry["n_false"])
    )
    frame.attrs["seed"] = study.settings["seed"]
    return frame
