"""Watching a run for events and breakdowns."""

from typing import Any, Self

import numpy as np

from ...arithmetic import Arithmetic, Array, Tally
from ...arithmetic.tally import labelled, report
from ...errors import Breakdown
from ...limits import progress


class Watch(Tally):
    """Wraps a filter's loop, which keeps `step` up to date.

    A `Breakdown` inside is given its step, then raised again or filed as the last event. Long work
    shows its progress, out of `steps` if that is given.
    """

    def __init__(self, on_breakdown: str, steps: int | None = None) -> None:
        super().__init__()
        self._step, self._steps = 0, steps
        self._raises = on_breakdown == "raise"
        self._quiet = np.errstate(all="ignore")  # a non-finite value is reported once, as a breakdown

    @property
    def step(self) -> int:
        return self._step

    @step.setter
    def step(self, step: int | None) -> None:
        self._step = step or 0
        if step is not None:
            progress.reach(step, self._steps)

    def __enter__(self) -> Self:
        progress.begin_pass()
        self._quiet.__enter__()
        return super().__enter__()

    def __exit__(self, *exception: Any) -> bool:
        error = exception[1]
        failed = isinstance(error, Breakdown | np.linalg.LinAlgError)
        cause = getattr(error, "cause", str(error))
        if failed:
            report("breakdown", cause)
        super().__exit__()
        self._quiet.__exit__(None, None, None)
        progress.end_pass()
        if error is not None:
            progress.finish()
        if failed and self._raises:
            raise Breakdown(cause, self.step) from None
        return failed


def constant(name: str, values: np.ndarray, arithmetic: Arithmetic) -> Array:
    """Round a value prepared in float64, so that an overflow is reported under its name."""
    with labelled(name):
        return arithmetic.array(values)
