"""The user's own estimand."""

import copy
import inspect
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import validate
from ..array_types import Floats, Ints
from ..errors import PermCovError
from ..populations import rounded
from ..resampling.estimates import Kernel, mean_and_covariance
from ..resampling.sample import Sample
from .base import BaseEstimand
from .groupwise import groupwise
from .packed_function import Packed, pack, unpack

_JACKKNIFE_ELEMENTS = 2**18


class Estimand(BaseEstimand):
    """Compare any smooth summary of a group: pass ``estimand=Estimand(function)`` to `permcov`.

    Parameters
    ----------
    function : callable
        Takes one group's data, of shape (n,) for one outcome and (n, outcomes) for several, and
        returns a number or d numbers. For ``Surv(time, event)`` it gets the time and event columns:
        as one (n, 2) array, or as two arguments if it requires two.
    covariance : callable, optional
        Takes the same and returns the estimate's variance, or its (d, d) covariance. It must be
        valid for mixtures of the groups too, so it may not assume normality. The default is the
        jackknife, which costs n more calls and is not valid for quantiles.
    name : str, optional
        The name in the report; by default the function's.
    labels : sequence of str, optional
        A name for each of the d values.
    vectorized : bool
        The functions take a stack of samples, with one more axis in front, and return a result
        for each. This is many times faster.

    Examples
    --------
    >>> import numpy as np
    >>> from permcov_formula import Estimand, permcov
    >>> geometric = Estimand(lambda y: np.exp(np.log(y).mean(axis=1)), vectorized=True)
    >>> data = {"y": [*range(1, 11), *range(3, 33, 3)], "arm": ["a"] * 10 + ["b"] * 10}
    >>> permcov("y ~ arm", data, estimand=geometric, ratio=True).fit(rng=1).params.round(6).item()
    3.0
    """

    name = "own"
    # The user's function holds the GIL, and may not be safe in threads.
    thread_safe = False

    def __init__(
        self,
        function: Callable[..., ArrayLike],
        covariance: Callable[..., ArrayLike] | None = None,
        *,
        name: str | None = None,
        labels: Sequence[str] | None = None,
        vectorized: bool = False,
    ) -> None:
        if not callable(function) or not (covariance is None or callable(covariance)):
            raise PermCovError("An Estimand's function and covariance must be callable.")
        own_name = getattr(function, "__name__", "")
        self._name = str(name or (own_name if own_name.isidentifier() else "own estimand"))
        self._labels = [labels] if isinstance(labels, str) else labels
        self._vectorized = validate.flag("vectorized", vectorized)
        self._function, self._covariance = function, covariance

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        functions = {key: state.pop(key, None) for key in ("_function", "_covariance")}
        # What came packed stays as it came: it may work again where it was stored.
        if "_packed" not in state:
            state["_packed"] = {key: pack(function) for key, function in functions.items()}
        if self._labels is not None:
            state["_labels"] = [str(label) for label in self._labels]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if "_packed" not in state:
            # The first release stored the functions themselves, and not which Python it ran on.
            functions = {key: state.pop(key) for key in ("_function", "_covariance")}
            state["_packed"] = {
                key: pack(function, of_unknown_python=True) for key, function in functions.items()
            }
        self._packed: dict[str, Packed] = state["_packed"]
        vars(self).update(state)

    def __copy__(self) -> "Estimand":
        """A copy shares the functions, which may not survive packing."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Estimand":
        return copy.copy(self)

    @cached_property
    def _function(self) -> Any:
        return unpack(self._packed["_function"], self._name)

    @cached_property
    def _covariance(self) -> Any:
        return unpack(self._packed["_covariance"], self._name)

    @property
    def title(self) -> str:
        return self._name

    def suited_to(self, survival: bool) -> "Estimand":
        suited = copy.copy(self)
        suited.survival = survival
        return suited

    def fingerprint(self, example: Callable[[], Sample]) -> list[Any]:
        """Two functions may have one name, but hardly the same values."""
        sample = example()
        with np.errstate(all="ignore"):
            observed = self.kernel(sample.pooled)(sample.rows[None], sample.sizes)
        return [rounded(observed.values), rounded(observed.covariance)]

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        with np.errstate(all="ignore"):
            count = self._apply(self._function, _squeezed(sample.groups()[0])[None]).shape[1]
        if self._labels is None:
            return [self._name] if count == 1 else [f"{self._name} {i + 1}" for i in range(count)]
        labels = [str(label) for label in self._labels]
        if len(set(labels)) != count or len(labels) != count:
            raise PermCovError(f"{self._name} gives {count} values, but its labels are {labels}.")
        return labels

    def kernel(self, pooled: Floats) -> Kernel:
        data = _squeezed(pooled)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            samples = data[rows]
            values = self._apply(self._function, samples)
            count = values.shape[1]
            if self._covariance is None:
                return values, self._jackknife(samples)
            covariance = self._apply(self._covariance, samples)
            if covariance.shape[1] != count**2 or (covariance[:, :: count + 1] < 0).any():
                raise PermCovError(
                    f"The covariance of {self._name} must be a {count} by {count} matrix without "
                    "negative variances."
                )
            return values, covariance.reshape(-1, count, count)

        return groupwise(estimate)

    def _jackknife(self, samples: Floats) -> Floats:
        count, size = samples.shape[:2]
        step = max(1, _JACKKNIFE_ELEMENTS // samples.size)
        places = np.arange(size - 1)
        parts = []
        for start in range(0, size, step):
            left_out = np.arange(start, min(start + step, size))
            kept = samples[:, places + (places >= left_out[:, None])]
            values = self._apply(self._function, kept.reshape(-1, *kept.shape[2:]))
            parts.append(values.reshape(count, len(left_out), -1))
        replicates = np.concatenate(parts, axis=1).swapaxes(1, 2)
        return np.asarray((size - 1) ** 2 * mean_and_covariance(replicates)[1])

    def _apply(self, function: Callable[[Any], ArrayLike], samples: Floats) -> Floats:
        # A function may sort or centre its argument in place.
        samples = samples.copy()
        if self.survival and _takes_two(function):
            function = _by_column(function)
        try:
            found = function(samples) if self._vectorized else [function(one) for one in samples]
            results = np.array(found, dtype=float)
        except Exception as error:
            raise PermCovError(
                f"The estimand {self._name} failed on a sample of shape {samples.shape[1:]}: "
                f"{type(error).__name__}: {error}"
            ) from error
        if results.shape[:1] != (len(samples),) or results.size == 0:
            raise PermCovError(
                f"The estimand {self._name} must give a result for each sample along the first "
                f"axis, but shape {samples.shape} gave {results.shape}."
            )
        return results.reshape(len(samples), -1)


def _squeezed(values: Floats) -> Floats:
    return values[:, 0] if values.shape[1] == 1 else values


def _takes_two(function: Callable[..., ArrayLike]) -> bool:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return sum(p.default is p.empty for p in positional) == 2


def _by_column(function: Callable[..., ArrayLike]) -> Callable[[Any], ArrayLike]:
    return lambda rows: function(rows[..., 0], rows[..., 1])
