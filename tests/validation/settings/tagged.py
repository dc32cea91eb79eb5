"""Scenarios that are named by their tags."""

from permcov_formula.simulation import Scenario

FAMILIES = ("dunnett", "tukey")


def tagged(groups, sizes, contrasts, tags, **options):
    name = ", ".join(map(str, tags.values()))
    return Scenario(groups, sizes, contrasts, name=name, tags=tags, **options)


def in_both_families(groups, sizes, tags, **options):
    """Dunnett and Tukey, which then share their data sets."""
    return [tagged(groups, sizes, one, tags | {"contrasts": one}, **options) for one in FAMILIES]
