"""Moving populations to stated values: counts of events, and estimands without a mover."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...array_types import Floats, Ints
from ...formula.observations import Observations
from ...populations import Units

# Takes a table to values like its own, whose d estimates are higher by the given change.
Move: TypeAlias = Callable[[Units, Floats], Floats]
# Takes an outcome's values to others, the further the larger the amount. An amount of 1 is large.
_Way: TypeAlias = Callable[[Floats, float], Floats]

_MOST_STEPS = 12
_TRIAL_AMOUNT = 0.1
_RELUCTANCE = 1e-4


def independent_rows(matrix: Floats) -> Ints:
    """Those that do not follow from the earlier ones."""
    remainders, free = matrix / np.linalg.norm(matrix, axis=1, keepdims=True), []
    for row, remainder in enumerate(remainders):
        if (length := np.linalg.norm(remainder)) > 1e-8:
            free.append(row)
            remainders -= np.outer(remainders @ remainder, remainder / length**2)
    return np.array(free)


def least_change(slopes: Floats, gaps: Floats, contrasts: Floats) -> Floats:
    """The shortest x with `slopes` x = `gaps` that spares what `contrasts` only ever subtract.

    So a control keeps its own risk or rate, on which the others' variances depend.
    """
    freedom = np.where((contrasts > 0).any(axis=0), 1.0, _RELUCTANCE)
    return np.asarray(freedom * np.linalg.lstsq(slopes * freedom, gaps, rcond=1e-9)[0])


def counts_mover(observations: Observations, whole: bool) -> Move | None:
    """For events over exposure, or out of a number of trials, whose variance follows their mean.

    They stay `whole` numbers, or else their errors are rescaled as a quasi-likelihood has it.
    """
    weights, values = observations.weights, observations.values
    if weights is None or (values < 0).any():
        return None
    counts = values * weights.values[:, None]
    shares = (values <= 1).all() and np.allclose(weights.values, np.rint(weights.values))
    if not (np.allclose(counts, np.rint(counts)) and (weights.exposure or shares)):
        return None

    def rescale(table: Units, change: Floats) -> Floats:
        assert table.weights is not None
        shares = np.where(np.isnan(table.values), 0.0, table.weights)
        now = np.nansum(shares * table.values, axis=0) / shares.sum(axis=0)
        means = np.stack([now, now + change]).clip(0, np.inf if weights.exposure else 1)
        before, after = means if weights.exposure else means * (1 - means)
        stretch = np.sqrt(after / np.where(before > 0, before, np.inf))
        return np.asarray(means[1] + (table.values - now) * stretch)

    def move(table: Units, change: Floats) -> Floats:
        assert table.weights is not None
        # A sample's weights have a mean of 1.
        totals = np.broadcast_to(table.weights * weights.values.mean(), table.values.shape)
        moved = table.values.copy()
        for column, own in enumerate(change):
            seen = ~np.isnan(moved[:, column])
            total = totals[seen, column]
            events = np.rint(moved[seen, column] * total).clip(0)
            more = own * total.sum()
            if more < 0:
                events = _thinned(events, -more)
            elif more > 0 and weights.exposure:
                events = _thickened(events, total, more)
            elif more > 0:
                events = total - _thinned(np.rint(total - events).clip(0), more)
            moved[seen, column] = events / total
        return moved

    return move if whole else rescale


def _thinned(events: Floats, fewer: float) -> Floats:
    """Each event is kept with one chance, so Poisson and negative binomial counts stay so."""
    from scipy.stats import binom

    chance = max(0.0, 1 - fewer / max(events.sum(), 1.0))
    return np.asarray(binom.ppf(_evenly(len(events)), events, chance)).clip(0)


def _thickened(events: Floats, exposure: Floats, more: float) -> Floats:
    """The reverse, for a negative binomial: more events where a row's own suggest a high rate."""
    from scipy.stats import nbinom

    means = exposure * max(events.sum(), 0.5) / exposure.sum()
    excess = (np.square(events - means).sum() - means.sum()) / np.square(means).sum()
    shape = 1 / max(excess, 1e-4) if events.any() else 1e4
    rates = shape / means + 1
    chances = rates / (rates + more / means.sum())
    return np.asarray(events + nbinom.ppf(_evenly(len(events)), shape + events, chances))


def _evenly(count: int) -> Floats:
    """Steps of the golden ratio spread over (0, 1) within the copies of each row."""
    return (np.arange(count) * 0.6180339887498949 + 0.5) % 1


def moved_until(
    tables: list[Units],
    gaps_of: Callable[[list[Units]], Floats],
    contrasts: Floats,
    ordinal: bool,
) -> list[Units]:
    """By Newton's steps, until `gaps_of` them are under 1. Else the tables that come closest."""
    by_group = contrasts.reshape(len(contrasts), len(tables), -1).max(axis=2)
    best, smallest = tables, np.abs(gaps_of(tables)).max()
    ways: list[list[_Way]] = (
        [[_tilted]] if ordinal else [[_shifted], [_spread], [_shifted, _spread]]
    )
    for moves in ways:
        amounts = np.zeros((len(tables), tables[0].values.shape[1], len(moves)))
        trials = _TRIAL_AMOUNT * np.eye(amounts.size).reshape(-1, *amounts.shape)
        for _ in range(_MOST_STEPS):
            moved = _moved(tables, moves, amounts)
            gaps = gaps_of(moved)
            if np.abs(gaps).max() < smallest:
                best, smallest = moved, np.abs(gaps).max()
            if smallest <= 1:
                return best
            slopes = np.array(
                [gaps - gaps_of(_moved(tables, moves, amounts + t)) for t in trials]
            ).T
            if not np.isfinite(slopes).all() or np.abs(slopes).max() < 1e-3:
                break
            step = _TRIAL_AMOUNT * least_change(slopes, gaps, by_group.repeat(amounts[0].size, 1))
            amounts += step.reshape(amounts.shape) / max(1.0, np.abs(step).max())
    return best


def _moved(tables: list[Units], moves: Sequence[_Way], amounts: Floats) -> list[Units]:
    moved = [replace(table, values=table.values.copy()) for table in tables]
    for (group, column, move), amount in np.ndenumerate(amounts):
        values = moved[group].values
        values[:, column] = moves[move](values[:, column], float(amount))
    return moved


def _shifted(values: Floats, amount: float) -> Floats:
    return np.asarray(values + amount * values.std())


def _spread(values: Floats, amount: float) -> Floats:
    return np.asarray(values.mean() + np.exp(amount) * (values - values.mean()))


def _tilted(values: Floats, amount: float) -> Floats:
    """Proportional odds: the same values, with the odds of exceeding each times exp(amount)."""
    order, count = values.argsort(kind="stable"), len(values)
    heights = (order.argsort() + 0.5) / count
    heights /= heights + (1 - heights) * np.exp(-amount)
    return np.asarray(values[order][(heights * count).astype(np.intp)])
