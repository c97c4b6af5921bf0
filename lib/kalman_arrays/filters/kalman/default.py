"""What runs when no form is named.

`General` serves every problem, one step at a time. In float64 it hands over to the quick route as soon as
every state is determined, and keeps only the problems that the quick route declines.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...arithmetic import FLOAT64, Event
from ..running.belief import Belief
from ..running.estimates import Part
from ..running.history import History
from .digits import carefully
from .driver import Problem, run, step_through
from .general import General
from .quick.factors import Unsuited
from .quick.record import Record


def run_default(problem: Problem, runs: np.ndarray) -> Part:
    if problem.arithmetic is not FLOAT64:
        return run(General, problem, runs)
    with suppress(Unsuited):
        return _quickly(problem, runs)
    problem.require_room(problem.data.steps)
    history, events = _carefully(problem, runs)
    return Part(runs, history.fields(), events)


def _quickly(problem: Problem, runs: np.ndarray) -> Part:
    prior = problem.prior
    if prior.cov is not None:
        before = Belief(np.repeat(prior.mean[:, None], len(runs), axis=1), S=prior._S)
        return Part(runs, Record(problem, runs, 0, before).fields())
    opening, events = _carefully(problem, runs, until_determined=True)
    start = len(opening.updates)
    if start == len(opening.y) or any(event.kind == "breakdown" for event in events):
        return Part(runs, opening.fields(), events)
    rest = Record(problem, runs, start, opening.updates[-1].after).fields()
    opening.y = opening.y[:start]
    fields = {name: partial(_joined, first, rest[name]) for name, first in opening.fields().items()}
    return Part(runs, fields, events)


def _carefully(
    problem: Problem, runs: np.ndarray, until_determined: bool = False
) -> tuple[History, tuple[Event, ...]]:
    return carefully(General, lambda make: step_through(make, problem, runs, until_determined))[0]


def _joined(opening: Callable[[], np.ndarray], rest: Callable[[], np.ndarray]) -> np.ndarray:
    first, values = opening(), rest()
    if values.ndim == 1:  # the log-likelihood, which has no time axis
        return first + values
    values[: len(first)] = first
    return values
