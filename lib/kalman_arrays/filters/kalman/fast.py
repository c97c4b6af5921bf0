"""`form="fast"`: run the states beside the stages of the fast array."""

import math
from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from ...arithmetic import FLOAT64, floats
from ...errors import Breakdown
from ...limits import require_room
from ...linalg.subspaces import product
from ...models.matrices import at
from ..running.drift import Drift
from ..running.estimates import Part
from ..running.limits import STEP_OVERHEAD
from ..running.watch import Watch, constant
from .constants import Schedule
from .driver import Problem
from .fast_array import estimate
from .fast_constants import FastModel
from .fast_record import FastRecord
from .fast_stages import stages
from .ranks import Uncertain, has_exact_sensor


def run_fast(problem: Problem, psi: ArrayLike | None, restart: int | None, rotation: str) -> list[Part]:
    """Filter each group of runs that have their gaps in the same places."""
    fast = FastModel(problem.model, problem.prior, psi, problem.data.steps, problem.arithmetic)
    return [_run(problem, fast, runs, restart, rotation) for runs in problem.data.groups()]


def _run(problem: Problem, fast: FastModel, runs: np.ndarray, restart: int | None, rotation: str) -> Part:
    arithmetic, y = problem.arithmetic, problem.data.y[:, :, runs]
    native, present = arithmetic is FLOAT64, ~np.isnan(y[:, :, 0])
    with np.errstate(all="ignore"):  # the loop reports what overflows
        used, known = _news(problem, present)
    complete = np.all(used, axis=1).tolist()
    record, n, p = FastRecord(fast, y, used), fast.model.n, fast.model.p
    drift = Drift(n)
    with Watch(problem.on_breakdown, len(y)) as watch:
        x = constant("prior mean", np.repeat(problem.prior.mean[:, None], len(runs), axis=1), arithmetic)
        for k, stage in enumerate(stages(fast, used, frozenset(known), restart, rotation)):
            if k == 0:  # each stage keeps a post-array, and the rank seldom falls
                stage_size = STEP_OVERHEAD + 8 * (2 * n + p) * (p + len(stage.signs))
                size = problem.group_count * stage_size + 16 * n * problem.data.y.shape[2]
                require_room(len(y) * size, f"the record of {len(y):,} steps of {n} states")
            if native and k in known:
                x = x + drift.correction(known[k], at(fast.model.H, k)[present[k]], y[k, present[k]], x)
            measured, H = (y[k], fast.H(k)) if complete[k] else (y[k, used[k]], fast.H(k)[used[k]])
            if not native:
                measured = constant("y", measured, arithmetic)
            white, filtered, following = estimate(x, measured, H, fast.F(k), stage.Reh, stage.Kp, stage.Kb)
            if not _finite(floats(filtered)):
                raise Breakdown("the estimate is no longer finite")
            record.steps.append((stage, x, white, filtered))
            if k + 1 == len(y):
                break

            if native and known:
                F, gains = at(fast.model.F, k), (stage.Reh, stage.Kp, stage.Kb)
                closed_loop = estimate(np.eye(n), np.zeros((len(H), n)), H, F, *gains)[2]
                drift.move(closed_loop, abs(F) @ (abs(x) + abs(filtered)) + abs(stage.Kp) @ (1 + abs(white)))
            watch.step, x = k + 1, following
            if fast.B is not None and problem.u is not None:
                x = x + fast.B(k) @ constant("u", problem.u[k][:, runs], arithmetic)
    return Part(runs, record.fields(), [*([] if native else record.negative_variances()), *watch.events])


def _finite(x: np.ndarray) -> bool:
    """The first test is the quicker, and settles all but huge values."""
    return math.isfinite(np.vdot(x, x)) or bool(np.isfinite(x).all())


def _news(problem: Problem, present: np.ndarray) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The entries that are present and say something new, and the steps at which the whole Re is singular.

    With each such step come the rows Z for which Z e = 0 is already known.
    """
    if not _may_be_singular(problem):
        return present, {}
    used, known, everything = present.copy(), {}, np.ones(problem.model.p, dtype=bool)
    schedule, uncertain = Schedule(problem.model, FLOAT64), Uncertain(problem.prior)
    for k, entries in enumerate(present):
        singular = not copy(uncertain).measure(schedule.sensor(k, everything))[0].all()
        news, Z = entries[:0], np.zeros((0, 0))
        if entries.any():
            news, Z = uncertain.measure(schedule.sensor(k, entries))
        if singular:
            used[k, entries], known[k] = news, Z
        uncertain.move(schedule.motion(k, used[k]))
    return used, known


def _may_be_singular(problem: Problem) -> bool:
    """False if R, or else the prior and then each step's fresh noise, keep every Re positive definite."""
    model = problem.model
    if not has_exact_sensor(model.R):
        return False
    if model.C is not None or model.steps == 1:
        return True
    HS = product(at(model.H, 0), problem.prior._S)
    H, R = (M[1:] if M.ndim == 3 else M for M in (model.H, model.R))
    G, Q = (M[:-1] if M.ndim == 3 else M for M in (model.G, model.Q))
    HG = product(H, G)
    return has_exact_sensor(HS @ HS.T + at(model.R, 0)) or has_exact_sensor(product(HG, Q @ HG.mT) + R)
