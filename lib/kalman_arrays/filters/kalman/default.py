"""What runs when no form is named.

`General` serves every problem, one step at a time. In float64 it hands over to the quick route as soon as
every state is determined, and keeps only the problems that the quick route declines.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...arithmetic import FLOAT64, Event, Exact
from ...models.matrices import at
from ...models.state_space import StateSpace
from ..running.belief import Belief
from ..running.estimates import Part
from ..running.history import History
from .driver import Problem, run, step_through
from .general import General
from .quick.checks import SEVERE
from .quick.factors import Unsuited
from .quick.precise import DIGITS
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
    """Step by step, and again with many digits if float64 may have had too few."""
    history, events = step_through(General, problem, runs, until_determined)
    if any(event.kind == "breakdown" for event in events) or not _severe(history, problem.model):
        return history, events
    return step_through(General, replace(problem, arithmetic=Exact(DIGITS)), runs, until_determined)


def _severe(history: History, model: StateSpace) -> bool:
    """Whether some sensor's noise, or for an exact sensor that of the state, was tiny beside a prediction."""
    for k, (before, update) in enumerate(zip(history.predicted, history.updates, strict=True)):
        H, G = abs(update.H[update.used]), abs(at(model.G, k - 1))
        noise = np.sqrt(update.R.diagonal()[update.used])
        noise = np.where(noise > 0, noise, H @ G @ np.sqrt(at(model.Q, k - 1).diagonal()))
        if ((noise > 0) & (noise < SEVERE * H @ abs(before.finite_factor()).max(axis=1))).any():
            return True
    return False


def _joined(opening: Callable[[], np.ndarray], rest: Callable[[], np.ndarray]) -> np.ndarray:
    first, values = opening(), rest()
    if values.ndim == 1:  # the log-likelihood, which has no time axis
        return first + values
    values[: len(first)] = first
    return values
