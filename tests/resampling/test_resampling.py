import _thread
import signal
import threading

import numpy as np
import pytest
from scipy import stats

from permcov_formula import permcov
from permcov_formula.resampling import workers
from permcov_formula.resampling.seeds import blocks
from permcov_formula.resampling.shuffler import Shuffler
from permcov_formula.resampling.splits import bucketed_permutations, labelled_permutation
from tests.datasets import groups, trial


class FewKeys:
    """A generator whose random bytes take two values, so that nearly all keys are tied."""

    def __init__(self):
        self._rng = np.random.default_rng(0)
        self.bit_generator, self.random = self, self._rng.random
        self.permutation = self._rng.permutation

    def random_raw(self, count):
        return self._rng.bit_generator.random_raw(count) & np.uint64(0x0101010101010101)


def labelled_permutations(rng, sizes, count):
    return np.array([labelled_permutation(rng, sizes) for _ in range(count)])


SCHEMES = pytest.mark.parametrize("scheme", [bucketed_permutations, labelled_permutations])


@SCHEMES
@pytest.mark.parametrize("rng", [np.random.default_rng(0), FewKeys()])
def test_every_split_is_equally_likely(scheme, rng):
    drawn = scheme(rng, np.array([2, 1, 3]), 3000)
    labels = np.repeat([0, 1, 2], [2, 1, 3])[drawn.argsort(axis=1)]
    _, counts = np.unique(labels @ 3 ** np.arange(6), return_counts=True)
    assert len(counts) == 60
    assert stats.chisquare(counts).pvalue > 0.001


@SCHEMES
@pytest.mark.parametrize("rng", [np.random.default_rng(0), FewKeys()])
def test_no_row_is_favoured_in_a_large_split(scheme, rng):
    sizes, count = np.array([5, 295, 700]), 2000
    drawn = scheme(rng, sizes, count)
    np.testing.assert_array_equal(np.sort(drawn), np.tile(np.arange(1000), (count, 1)))
    for group in np.split(drawn, np.cumsum(sizes)[:-1], axis=1):
        size = group.shape[1]
        # The mean position of a simple random sample, with its finite-population variance.
        z = (group.mean(axis=1) - 499.5) / np.sqrt(1001 * (1000 - size) / 12 / size)
        assert abs(z.mean()) < 4 / np.sqrt(count)
        assert z.var() == pytest.approx(1, abs=4 * np.sqrt(2 / count))


def test_the_bootstrap_stays_within_each_group():
    rows = np.array([4, 0, 1, 2, 3])
    drawn = Shuffler(rows, np.array([2, 3])).bootstrap_groups(np.random.default_rng(0), 200)
    assert (set(drawn[:, :2].ravel()), set(drawn[:, 2:].ravel())) == ({0, 4}, {1, 2, 3})


@pytest.mark.parametrize(
    ("formula", "data"), [("y ~ g", groups([200] * 3)), ("Surv(t, e) ~ g", trial())]
)
def test_a_seed_gives_the_same_whatever_n_jobs_and_compare(formula, data):
    model = permcov(formula, data)
    serial = model.fit(n_resamples=3500, rng=5, n_jobs=1)
    for n_jobs in (2, 5, -1):
        assert model.fit(n_resamples=3500, rng=5, n_jobs=n_jobs).compare().equals(serial.compare())
    for compare in (False, ["case3", "bootstrap", "naive"]):
        other = model.fit(n_resamples=3500, rng=5, compare=compare)
        assert other.null_distribution.equals(serial.null_distribution)
    assert other.compare().bootstrap.equals(serial.compare().bootstrap)
    assert not model.fit(n_resamples=3500, rng=6).pvalues.equals(serial.pvalues)


@pytest.fixture
def interruptible():
    """A process that was started in the background ignores Ctrl-C."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_leaves_the_remaining_blocks_undone(interruptible):
    started, released = [], threading.Event()

    def task(number, part):
        started.append(number)
        if number == 1:
            _thread.interrupt_main()
        released.wait(30)

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        workers.Workers(2).run(task, blocks(6, 1, most=1), "test")
    released.set()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert sorted(started) == [0, 1]


def test_the_bar_shows_when_asked_or_on_a_long_run_with_a_viewer(capsys, monkeypatch):
    def shown(progress):
        permcov("y ~ g", groups()).fit(compare=False, progress=progress)
        return "resamples" in capsys.readouterr().err

    assert shown(True)
    monkeypatch.setattr(workers, "_LONG_RUN_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert shown("auto")
    assert not shown(False)
    monkeypatch.setattr(workers, "_LONG_RUN_SECONDS", np.inf)
    assert not shown("auto")
