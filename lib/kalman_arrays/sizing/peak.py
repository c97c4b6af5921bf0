"""The largest number that a filter ever holds."""

from typing import NamedTuple

from ..arithmetic import Fixed
from .names import signal_name
from .problem import Problem


class Peak(NamedTuple):
    """The signal that is the first to overflow as the range is narrowed."""

    size: float
    step: int
    source: str  # a constant's name, or the function and line that computed it

    @property
    def name(self) -> str:
        return signal_name(self.source)


class Gauge(Fixed):
    """A very fine fixed point whose range grows to hold whatever it meets."""

    def __init__(self, accumulator: str) -> None:
        super().__init__(1024, 256, accumulator=accumulator)
        self._limit = 1

    def _overflowed(self, whole: int) -> int:
        self._limit = abs(whole) + 1
        return whole

    def just_too_narrow(self) -> Fixed:
        """The same step, with a range a millionth short of the largest number met."""
        narrow = Fixed(self.word, self.fraction, accumulator=self.accumulator)
        narrow._limit = self._limit - self._limit // 10**6
        return narrow


def find_peak(problem: Problem, form: str, accumulator: str) -> Peak:
    """Run once to learn the largest number, and again to see where it overflows."""
    gauge = Gauge(accumulator)
    problem.run(form, gauge)
    first = next(e for e in problem.run(form, gauge.just_too_narrow()).events if e.kind == "overflow")
    return Peak(gauge._decode(gauge._limit), first.step or 0, first.detail)
