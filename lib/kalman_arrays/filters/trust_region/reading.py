"""Reading the arguments that this family shares."""

from typing import Any

import numpy as np

from ...arguments import number, whole_number
from ...errors import ModelError
from ...models.matrices import matrix, require_shape, require_steps, time_axis
from ...models.prior import Prior
from ...models.state_space import StateSpace


def read_gamma(gamma: Any) -> float:
    """A positive bound. Infinity is allowed, and asks for the Kalman filter."""
    gamma = gamma if isinstance(gamma, float) and gamma == np.inf else number("gamma", gamma)
    if gamma <= 0:
        raise ModelError(f"gamma is {gamma:g}; it must be positive.")
    return gamma


def read_L(L: Any, n: int) -> np.ndarray:
    """The combinations L x whose error counts; by default, the whole state."""
    L = np.eye(n) if L is None else matrix("L", L, "row")
    require_shape("L", L, None, n, "with a column for each state of F")
    return L


def read_gain(gain: Any, model: StateSpace) -> np.ndarray:
    """One filter gain, or one for each step."""
    K = matrix("gain", gain, "column" if model.p == 1 else "row")
    require_shape("gain", K, model.n, model.p, "with a row for each state and a column for each sensor")
    return K


def read_steps(steps: Any, matrices: dict[str, Any]) -> int:
    """The number of steps, which a time axis may supply."""
    steps = time_axis(matrices) if steps is None else whole_number("steps", steps, 1)
    if steps is None:
        raise ModelError("steps is missing, and no matrix has a time axis. Give the number of measurements.")
    require_steps(matrices, steps, "the run")
    return steps


def require_finite(prior: Prior, user: str) -> np.ndarray:
    """The prior covariance, for a computation that cannot start without one."""
    if prior.cov is None:
        raise ModelError(f"prior is diffuse, but {user} needs a finite one. Use ka.Prior(mean, cov).")
    return prior.cov
