"""A progress bar for notebooks that leaves no trace.

tqdm's text bar goes to stderr, which Jupyter keeps as a red band, and its widget stays in the saved
notebook. This bar is a display that is updated in place and emptied at the end. Clearing the cell's
output instead would take the user's own output with it.
"""

import html
import sys
import time
from typing import Any

_NOTHING = {"text/plain": ""}
_SECONDS_BETWEEN_UPDATES = 0.2


def in_notebook() -> bool:
    """Spyder runs a kernel too, but its console cannot update a display."""
    if "ipykernel" not in sys.modules or "spyder_kernels" in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


class NotebookBar:
    """With tqdm's interface. It starts empty, so that an early interrupt leaves nothing."""

    def __init__(self, total: int, initial: int, desc: str, unit: str) -> None:
        self.n = self._initial = initial
        self._total, self._description, self._unit = total, desc, unit
        self._started = self._due = time.monotonic()
        display = sys.modules["IPython.display"].display
        self._handle: Any = display(_NOTHING, raw=True, display_id=True)

    def update(self, more: int) -> None:
        from tqdm import tqdm

        self.n += more
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + _SECONDS_BETWEEN_UPDATES
        text = f"{self._description}: {self.n:,} of {self._total:,}{self._unit}"
        if self.n > self._initial:
            left = (now - self._started) * (self._total - self.n) / (self.n - self._initial)
            text += f", {tqdm.format_interval(left)} left"
        bar = f'<progress value="{self.n}" max="{self._total}"></progress> {html.escape(text)}'
        self._handle.update({"text/plain": text, "text/html": bar}, raw=True)

    def close(self) -> None:
        self._handle.update(_NOTHING, raw=True)
