"""What keeps a large problem from surprising its owner: a limit on memory, and a sign of progress."""

import os
import sys
import threading
from collections.abc import Iterator
from time import monotonic

from .errors import ModelError

MEMORY_GB = 4.0
MEMORY_SETTING = "KALMAN_ARRAYS_MEMORY_GB"
PATIENCE = 3.0  # seconds of work before progress is shown


def memory_limit() -> float:
    """The most bytes that a run may keep, and that any one field of its result may take."""
    setting = os.environ.get(MEMORY_SETTING) or MEMORY_GB
    try:
        if float(setting) > 0:
            return float(setting) * 1e9
    except ValueError:
        pass
    raise ModelError(f"{MEMORY_SETTING} is {setting!r}; it must be a positive number of gigabytes.")


def require_room(size: float, what: str) -> None:
    """Refuse to form `what` if its size in bytes is beyond the limit."""
    if size > (limit := memory_limit()):
        raise ModelError(
            f"{what} would take at least {size / 1e9:.3g} GB, and the limit is {limit / 1e9:.3g} GB. "
            "Take fewer runs or steps in one call, or raise the limit by setting the environment variable "
            f"{MEMORY_SETTING}."
        )


class Progress(threading.local):
    """A line that appears once a call has worked for `PATIENCE` seconds.

    A call may make many passes over the steps, one for each group of runs, and the clock runs through them.
    """

    def __init__(self, unit: str = "step") -> None:
        self._unit = unit
        self._passes, self._width = 0, 0
        self._began = self._due = self._paused = -float("inf")

    def begin_pass(self) -> None:
        now = monotonic()
        if not self._passes or now - self._paused > PATIENCE:
            self.finish()
            self._began, self._due = now, now + PATIENCE
        self._passes, self._paused = self._passes + 1, now

    def reach(self, step: int, steps: int | None) -> None:
        self._paused = now = monotonic()
        if now < self._due or sys.stderr is None or os.environ.get("KALMAN_ARRAYS_HOME") == "book":
            return
        line = f"kalman_arrays: {self._unit} {step:,}" + (f" of {steps:,}" if steps else "")
        line += (f", pass {self._passes:,}" if self._passes > 1 else "") + f", {now - self._began:.0f} s"
        if sys.stderr.isatty() or _in_notebook():
            _rewrite(line.ljust(self._width))
            self._due, self._width = now + 0.5, max(self._width, len(line))
        else:  # a log cannot be rewritten, so it gets few lines
            print(line, file=sys.stderr, flush=True)
            self._due = now + 10

    def end_pass(self) -> None:
        """A long first pass may be the only one, so it leaves no line behind."""
        if self._passes == 1:
            self._rub_out()

    def finish(self) -> None:
        self._rub_out()
        self._passes = 0

    def _rub_out(self) -> None:
        if self._width:
            _rewrite(" " * self._width + "\r")
        self._width = 0


def _in_notebook() -> bool:
    return type(sys.stderr).__module__.startswith("ipykernel")


def _rewrite(line: str) -> None:
    """A notebook shows stderr in a red box, which would stay behind, empty, and look like a fault."""
    print("\r" + line, end="", file=sys.stdout if _in_notebook() else sys.stderr, flush=True)


progress = Progress()


def counted(steps: int) -> Iterator[int]:
    """The steps of one pass, which shows its progress if it is long."""
    progress.begin_pass()
    try:
        for k in range(steps):
            progress.reach(k, steps)
            yield k
    finally:
        progress.finish()
