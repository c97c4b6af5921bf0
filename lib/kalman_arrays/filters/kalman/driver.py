"""The loop that every form of the Kalman filter shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...arithmetic import Arithmetic, Event
from ...limits import require_room
from ...models.matrices import at, require_steps, require_type
from ...models.prior import Prior, require_prior
from ...models.series import Measurements, inputs, measurements
from ...models.state_space import StateSpace
from ..running.estimates import Part
from ..running.history import History, Update
from ..running.limits import require_room_for_steps
from ..running.options import check_options
from ..running.watch import Watch, constant
from .constants import Schedule
from .form import Form
from .noise_free import NoiseFree
from .ranks import has_exact_sensor


@dataclass(frozen=True)
class Problem:
    """A model with its data and options, all checked."""

    model: StateSpace
    data: Measurements
    prior: Prior
    u: np.ndarray | None
    arithmetic: Arithmetic
    on_breakdown: str

    @classmethod
    def read(cls, model: Any, y: Any, prior: Any, u: Any, arithmetic: Any, on_breakdown: Any) -> "Problem":
        require_type("model", model, StateSpace)
        require_prior(prior, model.n)
        check_options(arithmetic, on_breakdown)
        data = measurements(y, model.p)
        require_steps(model._matrices, data.steps, "y")
        require_room(8 * (2 * model.n + model.p) * data.y[:, 0].size, "the estimates")
        return cls(model, data, prior, inputs(u, model.B, data.steps, data.runs), arithmetic, on_breakdown)

    @cached_property
    def group_count(self) -> int:
        """How many patterns of gaps the runs have. Each needs covariances of its own."""
        return len(self.data.groups())

    def require_room(self, steps: int) -> None:
        """Refuse if a step-by-step record of so many steps would pass the memory limit."""
        require_room_for_steps(steps, self.model.n, self.model.p, self.data.runs or 1, self.group_count)


def run(make_form: Callable[[Prior, int, Arithmetic], Form], problem: Problem, runs: np.ndarray) -> Part:
    """Filter a group of runs that have their gaps in the same places."""
    problem.require_room(problem.data.steps)
    history, events = step_through(make_form, problem, runs)
    return Part(runs, history.fields(), events)


def step_through(
    make_form: Callable[[Prior, int, Arithmetic], Form],
    problem: Problem,
    runs: np.ndarray,
    until_determined: bool = False,
) -> tuple[History, tuple[Event, ...]]:
    """The loop itself. It may stop early, at the first update that leaves no state undetermined."""
    model, arithmetic = problem.model, problem.arithmetic
    y = problem.data.y[:, :, runs]
    schedule, history = Schedule(model, arithmetic), History(y, model.n)
    noise_free = NoiseFree(problem.prior, arithmetic) if has_exact_sensor(model.R) else None
    with Watch(problem.on_breakdown, len(y)) as watch:
        form = make_form(problem.prior, len(runs), arithmetic)
        for k, used in enumerate(~np.isnan(y[:, :, 0])):
            history.predicted.append(before := form.belief())
            if noise_free and used.any():
                used[used] = noise_free.news(schedule.sensor(k, used), y[k, used], before)
            measured, correction = constant("y", y[k, used], arithmetic), None
            if used.any():
                sensor = schedule.sensor(k, used)
                correction = form.update(measured, sensor)
                form.undetermined = form.undetermined.measured(sensor.H)
            if noise_free:
                noise_free.confine(form)
            history.updates.append(Update(at(model.H, k), at(model.R, k), used, form.belief(), correction))
            if k + 1 == len(y) or (until_determined and not form.undetermined):
                break
            if until_determined:
                problem.require_room(k)

            watch.step = k + 1
            motion = schedule.motion(k, used)
            u = None if problem.u is None else constant("u", problem.u[k][:, runs], arithmetic)
            drive = motion.drive(u, measured)
            if noise_free:
                drive = noise_free.drive(motion, history.updates[-1].after, drive)
            form.predict(motion, drive)
            form.undetermined = form.undetermined.moved(motion.F)
    return history, watch.events
