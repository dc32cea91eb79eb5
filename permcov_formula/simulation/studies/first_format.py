"""Study files of format version 1, whose fingerprints knew a distribution by eleven quantiles."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import PermCovError, quoted
from ...populations import digest, rounded
from ...populations.distributions import PROBES, has_atoms, is_histogram
from ..source import Source, Target
from .store import Study

# What compare=True stood for.
DEFAULT_METHODS = ["permutation_bonferroni", "bootstrap", "asymptotic", "asymptotic_bonferroni"]


def upgrade(
    study: Study,
    compiled: Mapping[str, tuple[Source, Target]],
    now: Mapping[str, str],
    path: object,
) -> None:
    """Give each stored scenario that matches its namesake the fingerprint that it has `now`."""
    old_sources = {name: _source_fingerprint(source) for name, (source, _) in compiled.items()}
    taken_for_one = defaultdict(set)
    for name, (source, _) in compiled.items():
        taken_for_one[old_sources[name]].add(source.fingerprint)
    matching = [
        name
        for name, (_, target) in compiled.items()
        if name in study.scenarios
        and target.family.margins is None
        and study.scenarios[name]["fingerprint"]
        == digest([old_sources[name], _target_fingerprint(target)])
    ]
    doubtful = [
        name
        for name in matching
        if len(taken_for_one[old_sources[name]]) > 1 or not _known_by_quantiles(compiled[name][0])
    ]
    if doubtful:
        raise PermCovError(
            f"The counts of {quoted(doubtful)} in {path} cannot be trusted. That file is from a "
            "release that told distributions apart by eleven quantiles, which others can share, "
            "above all discrete ones, so the counts may be another scenario's. It was left as it "
            "is, and read_study opens it; choose another output file to run the study anew."
        )
    for name in matching:
        study.scenarios[name]["fingerprint"] = now[name]


def _known_by_quantiles(source: Source) -> bool:
    distributions = [one for group in source.populations for one in group.parts()[1]]
    return not any(
        has_atoms(one) or is_histogram(one) or len(set(_quantiles(one))) < len(PROBES)
        for one in distributions
    )


def _source_fingerprint(source: Source) -> str:
    parts = [population.parts() for population in source.populations]
    groups = [[*kind, *map(_quantiles, distributions)] for kind, distributions in parts]
    return digest([groups, source.sizes.tolist(), source.estimand_description()])


def _target_fingerprint(target: Target) -> str:
    family = target.family
    numbers = [rounded(one) for one in (family.matrix, family.null, family.row_counts, target.true)]
    return digest([numbers, family.statistic, family.alternative])


def _quantiles(distribution: Any) -> list[str]:
    values = distribution.ppf(PROBES)
    return rounded(np.where(np.abs(values) < 1e-10 * np.abs(values).max(), 0.0, values))
