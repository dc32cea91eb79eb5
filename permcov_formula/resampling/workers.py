"""Threads over blocks of resamples, with a progress bar for long runs."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import validate
from ..errors import PermCovError
from .notebook_bar import NotebookBar, in_notebook

Progress: TypeAlias = bool | Literal["auto"]

_LONG_RUN_SECONDS = 1.5
_MOST_DEFAULT_THREADS = 8


def check_progress(progress: object) -> Progress:
    if isinstance(progress, bool):
        return progress
    if isinstance(progress, str) and progress == "auto":
        return "auto"
    raise PermCovError(f"progress must be True, False or 'auto', not {progress!r}.")


def count_jobs(n_jobs: object) -> int:
    """Read `n_jobs` as joblib does, except that None takes the cores there are."""
    if n_jobs is None:
        return min(_cores(), _MOST_DEFAULT_THREADS)
    if isinstance(n_jobs, int | np.integer) and n_jobs < 0:
        return max(1, _cores() + 1 + int(n_jobs))
    return validate.integer("n_jobs", n_jobs)


@functools.cache
def _cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


@functools.cache
def _keep_freed_memory() -> None:
    """Spare each batch its page faults, which would take half of the time.

    glibc hands freed memory back to the system until it has seen one large block freed. This
    block is never touched, so it costs nothing, there or elsewhere.
    """
    np.empty(30_000_000, dtype=np.uint8)


class _SingleThreadedBlas:
    """BLAS threads would compete with ours, and would make the last digits depend on them.

    The limit is the whole process's, so the last of several concurrent fits lifts it.
    """

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @functools.cached_property
    def _controller(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limit = self._controller.limit(limits=1)
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()


@contextmanager
def progress_bar(
    progress: Progress, total: int, description: str, unit: str
) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the amount done. "auto" waits for a long run with a viewer."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    wanted = progress is True or (progress == "auto" and watched)
    shown_from = time.monotonic() + (0 if progress is True else _LONG_RUN_SECONDS)
    bar: Any = None

    def report(done: int) -> None:
        nonlocal bar
        if bar is None and wanted and time.monotonic() >= shown_from:
            bar = _open_bar(total, done, description, unit)
        if bar is not None:
            bar.update(done - bar.n)

    try:
        yield report
    finally:
        if bar is not None:
            bar.close()


def _open_bar(total: int, done: int, description: str, unit: str) -> Any:
    from tqdm import tqdm

    if in_notebook():
        return NotebookBar(total, done, description, unit)
    return tqdm(total=total, initial=done, desc=description, unit=unit, leave=False)


@dataclass(frozen=True)
class Workers:
    threads: int = 1
    progress: Progress = False

    def run(
        self, task: Callable[[int, slice], None], blocks: Sequence[slice], description: str
    ) -> None:
        """Call `task(number, block)` for every block, in any order."""
        _keep_freed_memory()
        waiting = enumerate(blocks)
        if self.progress is False and (self.threads == 1 or len(blocks) == 1):
            # A simulation comes here several times for each data set.
            with np.errstate(all="ignore"):
                for number, block in waiting:
                    task(number, block)
            return
        lock, stop = threading.Lock(), threading.Event()
        done = 0

        def work(report: Callable[[int], None]) -> None:
            nonlocal done
            # An undefined resample is found from its values afterwards.
            with np.errstate(all="ignore"):
                while not stop.is_set():
                    with lock:
                        item = next(waiting, None)
                    if item is None:
                        return
                    task(*item)
                    with lock:
                        done += item[1].stop - item[1].start
                    report(done)

        threads = min(self.threads, len(blocks))
        with progress_bar(self.progress, blocks[-1].stop, description, " resamples") as report:
            if threads == 1:
                work(report)
                return
            # joblib's threads poll every 10 ms, a quarter of the time of a small fit.
            pool = ThreadPoolExecutor(threads)
            try:
                running = {pool.submit(work, lambda _: None) for _ in range(threads)}
                while running:
                    finished, running = wait(running, 0.1, FIRST_EXCEPTION)
                    for future in finished:
                        future.result()
                    report(done)
            finally:
                stop.set()
                pool.shutdown(wait=False)
