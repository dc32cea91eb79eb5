"""The methods by name, in the order of the report's columns."""

from ... import validate
from ...errors import PermCovError, quoted
from .asymptotic import ASYMPTOTIC
from .asymptotic_bonferroni import ASYMPTOTIC_BONFERRONI
from .automatic import AUTOMATIC
from .base import Method
from .bootstrap import GROUPWISE_BOOTSTRAP
from .corrected import CASE_1, CASE_2, CASE_3, CORRECTED, REDUCED
from .guarded import GUARDED
from .naive import NAIVE
from .permutation_bonferroni import PERMUTATION_BONFERRONI
from .prepivot import PREPIVOT

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        CORRECTED,
        PERMUTATION_BONFERRONI,
        GROUPWISE_BOOTSTRAP,
        ASYMPTOTIC,
        ASYMPTOTIC_BONFERRONI,
        GUARDED,
        NAIVE,
        PREPIVOT,
        CASE_1,
        CASE_2,
        CASE_3,
        REDUCED,
        AUTOMATIC,
    )
}


def choose_methods(method: object, compare: object) -> tuple[str, tuple[str, ...]]:
    """The leading method, and those that compete with it."""
    leader = validate.choice("method", method, list(METHODS))
    if not METHODS[leader].leads:
        leaders = [name for name, one in METHODS.items() if one.leads]
        raise PermCovError(
            f"{leader!r} cannot lead; list it in compare=. The method may be {quoted(leaders)}, "
            "and case= chooses the correction."
        )
    if isinstance(compare, bool):
        names = [name for name, one in METHODS.items() if one.default and compare]
    elif isinstance(compare, str | list | tuple):
        listed = [compare] if isinstance(compare, str) else compare
        known = [name for name in METHODS if name != AUTOMATIC.name]
        names = [validate.choice("method", name, known) for name in listed]
    else:
        raise PermCovError(f"compare must be True, False or a list of methods, not {compare!r}.")
    return leader, tuple(name for name in dict.fromkeys(names) if name != leader)
