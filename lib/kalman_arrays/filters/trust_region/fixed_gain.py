"""`fixed_gain_filter`: a filter whose gain is given, and the error that it really makes."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...arguments import checked_keywords
from ...arithmetic import FLOAT64, Arithmetic, Array
from ...linalg import lower_factor
from ...models.matrices import at, require_steps
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule
from ..kalman.driver import Problem
from ..kalman.form import driven
from ..running.belief import Belief, over_time
from ..running.estimates import Estimates, Part, assemble
from ..running.watch import Watch, constant
from .reading import read_gain, require_finite


def update(x: Array, y: Array, H: Array, K: Array) -> Array:
    """The measurement update, in O(n p). With x = F x between updates, this is the whole filter."""
    return x + K @ (y - H @ x)


def error_factor(S: np.ndarray, H: np.ndarray, Rh: np.ndarray, K: np.ndarray) -> np.ndarray:
    """A factor of the true error covariance after an update with any gain: Joseph's formula as an array.

    ::

        [ (I - K H) S   K Rh ]  Theta  =  [ S+   0 ]
    """
    return lower_factor(np.hstack([S - K @ (H @ S), K @ Rh]))


@checked_keywords
def fixed_gain_filter(
    model: StateSpace,
    y: ArrayLike,
    prior: Prior,
    gain: ArrayLike,
    *,
    u: ArrayLike | None = None,
    arithmetic: Arithmetic = FLOAT64,
    on_breakdown: str = "raise",
) -> Estimates:
    """Filter with a gain chosen beforehand: ``mean = predicted_mean + gain @ innovation``.

    Parameters
    ----------
    model, y, prior, u, arithmetic, on_breakdown
        As in `kalman_filter`. The prior must be finite. A missing entry's column of the gain is left out.
    gain : array_like or the result of `trs_design`
        (n, p), or (T, n, p) for a schedule of gains.

    Returns
    -------
    Estimates
        The covariances are those of the error that this gain really makes, if the model is true. The filter
        does not need them, so they are worked out in float64 and leave rounding out; beyond that format's
        range they are infinite. `log_likelihood` is None.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> est = ka.fixed_gain_filter(ka.StateSpace(F=1, H=1, Q=0, R=1), [4, 4], ka.Prior(0, 1), gain=0.5)
    >>> est.mean.ravel(), est.cov.ravel()
    (array([2., 3.]), array([0.5  , 0.375]))
    """
    problem = Problem.read(model, y, prior, u, arithmetic, on_breakdown)
    require_finite(prior, "a fixed gain, which only slowly forgets its first guess,")
    K = read_gain(gain, model)
    require_steps({"gain": K}, problem.data.steps, "y")
    problem.require_room(problem.data.steps)
    return assemble([_run(problem, K, runs) for runs in problem.data.groups()], problem.data)


def _run(problem: Problem, gain: np.ndarray, runs: np.ndarray) -> Part:
    model, arithmetic, y = problem.model, problem.arithmetic, problem.data.y[:, :, runs]
    (steps, p, _), n = y.shape, model.n
    schedule, present = Schedule(model, arithmetic), ~np.isnan(y[:, :, 0])
    predicted: list[np.ndarray] = []
    filtered: list[np.ndarray] = []
    with Watch(problem.on_breakdown, steps) as watch:
        x = constant("prior mean", np.repeat(problem.prior.mean[:, None], len(runs), axis=1), arithmetic)
        for k, used in enumerate(present):
            predicted.append(Belief.read(x).x)
            if k == 0 or gain.ndim == 3:
                K = constant("gain", at(gain, k), arithmetic)
            measured = constant("y", y[k, used], arithmetic)
            if used.any():
                x = update(x, measured, schedule.sensor(k, used).rounded("H"), K[:, used])
            filtered.append(Belief.read(x).x)
            if k + 1 < steps:
                watch.step = k + 1
                motion = schedule.motion(k, used)
                u = None if problem.u is None else constant("u", problem.u[k][:, runs], arithmetic)
                x = driven(motion.rounded("F") @ x, motion.drive(u, measured))

    done = len(filtered)
    fields = {
        "mean": lambda: over_time(filtered, steps, (n, len(runs))),
        "predicted_mean": lambda: over_time(predicted, steps, (n, len(runs))),
        "innovation": lambda: y - model.H @ over_time(predicted[:done], steps, (n, len(runs))),
        "gain": lambda: over_time([at(gain, k) * present[k] for k in range(done)], steps, (n, p)),
    }
    return Part(runs, fields | _error_fields(problem, gain, present[:done]), watch.events)


def _error_fields(
    problem: Problem, gain: np.ndarray, present: np.ndarray
) -> dict[str, Callable[[], np.ndarray]]:
    """The true covariances, over the steps that were completed."""
    model, steps, n = problem.model, problem.data.steps, problem.model.n

    @cache
    def factors() -> tuple[np.ndarray, np.ndarray]:
        schedule, S = Schedule(model, FLOAT64), problem.prior._S
        before, after = np.full((2, steps, n, n), np.nan)
        for k, used in enumerate(present):
            before[k] = S
            if used.any():
                sensor = schedule.sensor(k, used)
                S = error_factor(S, sensor.H, sensor.Rh, at(gain, k)[:, used])
            after[k] = S
            motion = schedule.motion(k, used)
            S = lower_factor(np.hstack([motion.F @ S, motion.Wh]))
        return before, after

    def squared(S: np.ndarray) -> np.ndarray:
        P = S @ S.mT
        P[: len(present)][~np.isfinite(P[: len(present)])] = np.inf
        return P

    def information(S: np.ndarray) -> np.ndarray:
        return Belief(np.zeros((n, 1)), S=S).information() if np.isfinite(S).all() else np.zeros((n, n))

    return {
        "predicted_cov": lambda: squared(factors()[0]),
        "cov": lambda: squared(factors()[1]),
        "innovation_cov": lambda: squared(model.H @ factors()[0]) + model.R,
        "information": lambda: over_time(list(map(information, factors()[1][: len(present)])), steps, (n, n)),
    }
