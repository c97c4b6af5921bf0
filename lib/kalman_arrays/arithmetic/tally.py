"""A record of what a simulated machine did: its operations and its mishaps."""

import linecache
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from types import FrameType
from typing import Any, Self

_open_tallies: ContextVar[tuple["Tally", ...]] = ContextVar("open_tallies", default=())
_label: ContextVar[str | None] = ContextVar("label", default=None)
_PLUMBING = ("kalman_arrays.arithmetic", "kalman_arrays.linalg", "numpy")


@dataclass(frozen=True)
class Event:
    """Something that went wrong during a run.

    Attributes
    ----------
    step : int or None
        The time step, when there is one.
    kind : str
        ``"overflow"``, ``"division by zero"``, ``"negative variance"``, ``"contradiction"`` (a noise-free
        measurement disagrees with what is known exactly) or ``"breakdown"``.
    detail : str
        The cause, or the signal: a constant's name or the line of code that was running.
    count : int
        How many times it happened at that step.
    """

    step: int | None
    kind: str
    detail: str
    count: int = 1


class Tally:
    """Count operations and collect events in `Fixed`, `Float` and `Exact` arithmetic.

    Native float64 runs inside LAPACK, where nothing can be counted; ``Float(53, 11)`` is the same format,
    simulated.

    Attributes
    ----------
    operations : collections.Counter
        Counts of ``"add"`` (subtractions too), ``"multiply"``, ``"divide"`` and ``"sqrt"``.
    step : int or None
        The step at which events are filed. Set it in a loop of your own.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> a = ka.Fixed(8, 4).array([1.5, 3.0])
    >>> with ka.Tally() as tally:
    ...     square = a * a
    >>> tally.operations["multiply"], tally.events[0].kind
    (2, 'overflow')
    """

    def __init__(self) -> None:
        self.operations: Counter[str] = Counter()
        self.step: int | None = None
        self._events: Counter[tuple[int | None, str, str]] = Counter()

    @property
    def events(self) -> tuple[Event, ...]:
        """The events so far, in the order in which they first happened."""
        return tuple(Event(*key, count) for key, count in self._events.items())

    def __enter__(self) -> Self:
        self._token = _open_tallies.set((*_open_tallies.get(), self))
        return self

    def __exit__(self, *exception: Any) -> bool | None:
        _open_tallies.reset(self._token)
        return None


def count(operation: str, times: int) -> None:
    """Add to the operation count of every open tally."""
    for tally in _open_tallies.get():
        tally.operations[operation] += times


def report(kind: str, detail: str | None = None) -> None:
    """File an event with every open tally, at the step of the innermost."""
    if tallies := _open_tallies.get():
        key = (tallies[-1].step, kind, detail or _label.get() or _running_line())
        for tally in tallies:
            tally._events[key] += 1


@contextmanager
def labelled(signal: str) -> Iterator[None]:
    """Blame `signal` for the events inside this block."""
    token = _label.set(signal)
    try:
        yield
    finally:
        _label.reset(token)


def _running_line() -> str:
    """The line of the algorithm, ours or a student's, that asked for the current operation."""
    frame: FrameType = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PLUMBING):
        frame = frame.f_back
    line = linecache.getline(frame.f_code.co_filename, frame.f_lineno).split("  #")[0].strip()
    return f"{frame.f_code.co_name}: {line}" if line else frame.f_code.co_name
