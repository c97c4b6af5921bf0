"""Sizing one form: first its range, then its word."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arithmetic import Fixed, Tally
from ..errors import Breakdown, ModelError
from .peak import Gauge, find_peak
from .problem import Problem
from .result import OPERATIONS, Sizing, Trial
from .search import departure, shortest_word


@dataclass(frozen=True)
class Sizer:
    """A problem, its answer in float64, and what a format must do to pass."""

    problem: Problem
    reference: np.ndarray
    sigma: np.ndarray
    tolerance: float
    margin: float
    longest: int
    rounding: str
    accumulator: str

    def size(self, form: str, tick: Callable[[], None]) -> Sizing:
        """The answer for one form. `tick` is called before each trial."""
        try:
            with Tally() as tally:
                events = self.problem.first_run().run(form, Gauge(self.accumulator)).events
            if broken := [event for event in events if event.kind == "breakdown"]:
                raise Breakdown(broken[0].detail, broken[0].step)
            peak = find_peak(self.problem.stretched(self.margin), form, self.accumulator)
        except (ModelError, Breakdown) as error:
            return Sizing(form, reason=f"cannot serve this problem: {error}")
        operations = {kind: round(tally.operations[kind] / self.sigma.shape[1]) for kind in OPERATIONS}
        whole, allowed = math.frexp(peak.size)[1], self.tolerance / self.margin
        tried: dict[int, Trial] = {}

        def excess(word: int) -> float:
            if word not in tried:
                tick()
                tried[word] = self._trial(form, word, whole)
            return tried[word].excess(allowed)

        # The estimates themselves must be stored about this finely, whatever the form.
        fraction = math.ceil(-math.log2(allowed * np.nanmin(self.sigma)))
        word = shortest_word(excess, 1 + whole + fraction, self.longest)
        trials = tuple(tried[w] for w in sorted(tried))
        if word is not None:
            return Sizing(form, tried[word], peak, operations, trials)
        last = [trial for trial in trials if trial.excess(allowed) > 1][-1]
        outcome = ", ".join(last.events) or f"a departure of {last.departure:.2g}"
        reason = f"needs more than {self.longest} bits: {last.arithmetic} gives {outcome}"
        return Sizing(form, None, peak, operations, trials, reason)

    def _trial(self, form: str, word: int, whole: int) -> Trial:
        trial = self._run(form, word, whole)
        if "overflow" in trial.events:  # rounding may have carried the peak over a power of two
            wider = self._run(form, word, whole + 1)
            return trial if wider.events else wider
        return trial

    def _run(self, form: str, word: int, whole: int) -> Trial:
        arithmetic = Fixed(word, word - 1 - whole, self.rounding, accumulator=self.accumulator)
        est = self.problem.run(form, arithmetic)
        kinds = tuple(dict.fromkeys(event.kind for event in est.events))
        with np.errstate(all="ignore"):
            return Trial(arithmetic, departure(est.mean, self.reference, self.sigma), kinds)
