"""`worst_case`: the disturbance that a given filter amplifies most."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh

from ...arguments import checked_keywords, read_only
from ...arithmetic import FLOAT64
from ...errors import Breakdown
from ...limits import require_room
from ...linalg.semidefinite import square_factors
from ...models.matrices import at, require_type
from ...models.prior import Prior, require_prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule
from .reading import read_gain, read_L, read_steps, require_finite


@dataclass(frozen=True)
class WorstCase:
    """The worst disturbance of unit energy, and what it does. Its negative is as bad.

    Attributes
    ----------
    gain : float
        The largest ratio of the error's norm to the disturbance's: the least gamma that this filter meets.
    initial_error, w, v : numpy.ndarray
        The disturbance: x[0] less the prior mean, and the two noises at each step.
    x, y : numpy.ndarray
        The states and measurements that it produces, with no input u.
    error : numpy.ndarray
        L (x - mean) at each step. Its norm is `gain`.
    """

    gain: float
    initial_error: np.ndarray
    w: np.ndarray
    v: np.ndarray
    x: np.ndarray
    y: np.ndarray
    error: np.ndarray


def error_operator(model: StateSpace, prior: Prior, K: np.ndarray, L: np.ndarray, steps: int) -> np.ndarray:
    """The matrix that takes the whitened disturbance (e, v[0], w[0], v[1], ...) to the errors L (x - mean).

    E holds the error of the state as a function of the disturbance, and goes through the filter's own steps.
    """
    n, p, roots = model.n, model.p, square_factors(model._joint_noise(), steps)
    width, schedule = roots.shape[-1], Schedule(model, FLOAT64)
    E, rows = prior._S @ np.eye(n, n + steps * width), []
    for k in range(steps):
        now, v, w = slice(n + k * width, n + (k + 1) * width), roots[k, :p], roots[k, p:]
        E = E - at(K, k) @ (at(model.H, k) @ E)
        E[:, now] = -at(K, k) @ v
        rows.append(at(L, k) @ E)
        motion = schedule.motion(k, np.ones(p, dtype=bool))
        E = motion.F @ E
        E[:, now] += at(model.G, k) @ w - (0.0 if motion.J is None else motion.J @ v)
    return np.vstack(rows)


@checked_keywords
def worst_case(
    model: StateSpace,
    prior: Prior,
    gain: ArrayLike,
    steps: int | None = None,
    *,
    L: ArrayLike | None = None,
) -> WorstCase:
    """A filter's true worst-case gain, in the sense of `hinf_filter`, and the disturbance behind it.

    Parameters
    ----------
    model : StateSpace
    prior : Prior
        It must be finite.
    gain : array_like or the result of `trs_design`
        The filter's gain, (n, p) or (T, n, p): for example the `gain` of any `Estimates` of one run.
    steps : int, optional
        Needed unless a time axis gives it.
    L : array_like, optional
        The combinations L x whose error counts. By default the identity.

    Notes
    -----
    The gain is the largest singular value of a dense matrix, so time grows as T^3 and memory as T^2.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> model, prior = ka.StateSpace(F=1, H=1, Q=0.01, R=0.01), ka.Prior(0, 0.01)
    >>> round(ka.worst_case(model, prior, gain=0.6, steps=200).gain, 4)
    0.1202
    """
    require_type("model", model, StateSpace)
    require_prior(prior, model.n)
    require_finite(prior, "a disturbance of finite energy")
    K, L, n, p = read_gain(gain, model), read_L(L, model.n), model.n, model.p
    steps = read_steps(steps, model._matrices | {"gain": K, "L": L})
    rows, columns = steps * L.shape[-2], n + steps * (p + model.Q.shape[-1])
    require_room(24 * rows * (rows + columns), f"the error operator over {steps:,} steps")  # with its copies
    with np.errstate(all="ignore"):
        operator = error_operator(model, prior, K, L, steps)
        _require_range("the filter's error", operator.reshape(steps, -1))
        white = _most_amplified(operator)
        noise = (square_factors(model._joint_noise(), steps) @ white[n:].reshape(steps, -1, 1))[:, :, 0]
        e, v, w = prior._S @ white[:n], noise[:, :p], noise[:, p:]
        x = np.empty((steps, n))
        x[0] = prior.mean + e
        for k in range(steps - 1):
            x[k + 1] = at(model.F, k) @ x[k] + at(model.G, k) @ w[k]
        y = (model.H @ x[:, :, None])[:, :, 0] + v
        _require_range("the state", np.hstack([x, y]))
    error = operator @ white
    return WorstCase(
        float(np.hypot.reduce(abs(error))), *map(read_only, (e, w, v, x, y, error.reshape(steps, -1)))
    )


def _most_amplified(operator: np.ndarray) -> np.ndarray:
    """The leading right singular vector. Squaring costs the largest singular value no accuracy."""
    if not operator.any():
        return np.zeros(operator.shape[1])
    A = operator / abs(operator).max()
    white = A.T @ eigh(A @ A.T, subset_by_index=[len(A) - 1] * 2, driver="evx")[1][:, 0]
    return white / np.linalg.norm(white) * np.sign(white[np.argmax(abs(white))])


def _require_range(name: str, by_step: np.ndarray) -> None:
    finite = np.isfinite(by_step).all(axis=1)
    if not finite.all():
        raise Breakdown(f"{name} grew beyond the range of float64", int(np.argmin(finite)))
