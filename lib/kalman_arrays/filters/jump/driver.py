"""The loop that every form of the jump filter shares, and the step from estimates of z to those of x."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arithmetic import Arithmetic
from ...models.jump import JumpSystem
from ...models.prior import Prior
from ...models.series import Measurements
from ..kalman.ranks import has_exact_sensor
from ..running.belief import belief_fields, over_time
from ..running.estimates import Part
from ..running.history import History, Update
from ..running.watch import Watch, constant
from .basis import Basis
from .constants import schedule
from .ordinary import Ordinary, Recursion
from .ranks import NoiseFreeBlocks


@dataclass(frozen=True)
class Problem:
    """A jump system with its data and options, all checked.

    z, S and U are from `augmented_start`, with z and S in the basis.
    """

    system: JumpSystem
    data: Measurements
    pi: np.ndarray
    basis: Basis
    z: np.ndarray
    S: np.ndarray
    U: Sequence[np.ndarray]
    arithmetic: Arithmetic
    on_breakdown: str

    @cached_property
    def has_exact_sensor(self) -> bool:
        D = self.system.D
        return has_exact_sensor((self.pi[:, :, None, None] * (D @ D.mT)).sum(axis=1))


def run(make: Callable[[Problem, int], Recursion], problem: Problem, runs: np.ndarray) -> tuple[Part, Part]:
    """Filter a group of runs that have their gaps in the same places. Returns the estimates of x and of z."""
    y, arithmetic = problem.data.y[:, :, runs], problem.arithmetic
    history = History(y, len(problem.z))
    noise_free = None
    if problem.has_exact_sensor:
        noise_free = NoiseFreeBlocks(Prior._from_factor(problem.z, problem.S), problem.U, arithmetic)
    with Watch(problem.on_breakdown, len(y)) as watch:
        form = make(problem, len(runs))
        for k, step in enumerate(schedule(problem.system, problem.pi, arithmetic, problem.basis)):
            history.predicted.append(before := form.belief())
            used = ~np.isnan(y[k, :, 0])
            if noise_free and used.any():
                used[used] = noise_free.news(step.sensor(used), y[k, used], before)
            correction = form.update(constant("y", y[k, used], arithmetic), step, used)
            if noise_free and isinstance(form, Ordinary):
                noise_free.confine(form.form)
            history.updates.append(Update(step.Hz, step.R, used, form.belief(), correction))
            if k + 1 < len(y):
                watch.step = k + 1
                form.predict(step, noise_free.jump(step, history.updates[-1].after) if noise_free else None)
    stored = history.fields() | {"mode_probabilities": lambda: problem.pi}
    stored |= {name: partial(over_time, values, len(y), ()) for name, values in form.fields().items()}
    of_x = stored | _through(problem.basis.E, history, stored["gain"])
    of_z = stored if problem.basis.plain else stored | _through(problem.basis.Ti, history, stored["gain"])
    return Part(runs, of_x, watch.events), Part(runs, of_z, watch.events)


def _through(
    M: np.ndarray, history: History, gain: Callable[[], np.ndarray]
) -> dict[str, Callable[[], np.ndarray]]:
    """The fields of M times the stored state. Multiplying a factor before squaring it keeps its digits."""
    steps, _, runs = history.y.shape
    filtered = [update.after.through(M) for update in history.updates]
    predicted = [belief.through(M) for belief in history.predicted]
    return {
        **belief_fields(filtered, steps, len(M), runs),
        **belief_fields(predicted, steps, len(M), runs, "predicted_"),
        "gain": lambda: M @ gain(),
    }
