"""What runs when no form is named.

`General` serves every problem, one step at a time. In float64 it hands over to the quick route as soon as
every state is determined, and keeps only the problems that the quick route declines.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...arithmetic import FLOAT64
from ..running.belief import Belief
from ..running.estimates import Part
from .driver import Problem, run, step_through
from .general import General
from .quick.factors import Unsuited
from .quick.record import Record


def run_default(problem: Problem, runs: np.ndarray) -> Part:
    if problem.arithmetic is FLOAT64:
        with suppress(Unsuited):
            return _run_quickly(problem, runs)
    return run(General, problem, runs)


def _run_quickly(problem: Problem, runs: np.ndarray) -> Part:
    prior = problem.prior
    if prior.cov is not None:
        before = Belief(np.repeat(prior.mean[:, None], len(runs), axis=1), S=prior._S)
        return Part(runs, Record(problem, runs, 0, before).fields())
    opening, events = step_through(General, problem, runs, until_determined=True)
    start = len(opening.updates)
    if start == len(opening.y) or any(event.kind == "breakdown" for event in events):
        return Part(runs, opening.fields(), events)
    rest = Record(problem, runs, start, opening.updates[-1].after).fields()
    opening.y = opening.y[:start]
    fields = {name: partial(_joined, first, rest[name]) for name, first in opening.fields().items()}
    return Part(runs, fields, events)


def _joined(opening: Callable[[], np.ndarray], rest: Callable[[], np.ndarray]) -> np.ndarray:
    first, values = opening(), rest()
    if values.ndim == 1:  # the log-likelihood, which has no time axis
        return first + values
    values[: len(first)] = first
    return values
