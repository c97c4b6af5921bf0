"""The loop that every form of the jump filter shares, and the step from estimates of z to those of x."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arithmetic import Arithmetic
from ...models.jump import JumpSystem
from ...models.series import Measurements
from ..kalman.ranks import has_exact_sensor
from ..running.belief import belief_fields, over_time
from ..running.estimates import Part
from ..running.history import History, Update
from ..running.watch import Watch, constant
from .constants import schedule
from .ordinary import Recursion
from .ranks import UncertainBlocks


@dataclass(frozen=True)
class Problem:
    """A jump system with its data and options, all checked. z, S and U are from `augmented_start`."""

    system: JumpSystem
    data: Measurements
    pi: np.ndarray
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
    uncertain = UncertainBlocks(problem.z, problem.S, problem.U) if problem.has_exact_sensor else None
    with Watch(problem.on_breakdown, len(y)) as watch:
        form = make(problem, len(runs))
        for k, step in enumerate(schedule(problem.system, problem.pi, arithmetic)):
            history.predicted.append(before := form.belief())
            used = ~np.isnan(y[k, :, 0])
            if uncertain:
                used = uncertain.news(y[k], used, step, before)
            correction = form.update(constant("y", y[k, used], arithmetic), step, used)
            history.updates.append(Update(step.Hz, step.R, used, form.belief(), correction))
            if k + 1 < len(y):
                watch.step = k + 1
                form.predict(step)
                if uncertain:
                    uncertain.jump(step)
    of_z = history.fields() | {"mode_probabilities": lambda: problem.pi}
    of_z |= {name: partial(over_time, values, len(y), ()) for name, values in form.fields().items()}
    of_x = of_z | _summed(history, of_z["gain"], problem.system)
    return Part(runs, of_x, watch.events), Part(runs, of_z, watch.events)


def _summed(
    history: History, gain: Callable[[], np.ndarray], system: JumpSystem
) -> dict[str, Callable[[], np.ndarray]]:
    """The fields of x = E z. Adding the blocks of a factor before squaring it keeps its digits."""
    E, (steps, _, runs) = np.tile(np.eye(system.n), system.N), history.y.shape
    filtered = [update.after.through(E) for update in history.updates]
    predicted = [belief.through(E) for belief in history.predicted]
    return {
        **belief_fields(filtered, steps, system.n, runs),
        **belief_fields(predicted, steps, system.n, runs, "predicted_"),
        "gain": lambda: E @ gain(),
    }
