"""Shows how far a long call has come."""

import sys
import time
from collections.abc import Callable
from typing import Any

from rubeola import v1
from rubeola._record import view

# Calls that end sooner show no bar.
QUIET_SECONDS = 0.5


def has_audience() -> bool:
    """Says whether someone is watching: at a terminal or in a notebook, but not in a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class ProgressBar:
    """Passes progress to a callback, to a tqdm bar, or nowhere."""

    def __init__(self, target: bool | Callable[[Any], object]) -> None:
        self._target = target
        self._begin = time.monotonic() + QUIET_SECONDS
        self._bar: Any = None
        self._stage = ""

    def show(self, progress: v1.Progress) -> None:
        if callable(self._target):
            self._target(view(progress))
            return
        if not self._target or time.monotonic() < self._begin:
            return
        if self._bar is None or progress.stage != self._stage:
            from tqdm.auto import tqdm

            self.close()
            self._stage = progress.stage
            self._bar = tqdm(desc=progress.stage, total=progress.total or None, initial=progress.done, leave=False)
        if progress.HasField("best"):
            self._bar.set_postfix_str(f"best {progress.best:.6g}", refresh=False)
        self._bar.total = progress.total or None
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
