"""Models of low displacement rank, on which the fast form pays."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, toeplitz

from ..arguments import real_array, whole_number
from ..errors import ModelError
from ..models.prior import Prior
from ..models.state_space import StateSpace
from .kalman import Example

__all__ = ["harmonic_tracker", "rls", "rotation_blocks", "seasonal_ar", "trend_and_season"]


def rotation_blocks(angles: ArrayLike) -> np.ndarray:
    """The block diagonal matrix with one 2 x 2 rotation for each angle, in radians.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.examples.rotation_blocks(3.14159265 / 6).round(3)
    array([[ 0.866, -0.5  ],
           [ 0.5  ,  0.866]])
    """
    angles = real_array("angles", angles)
    if angles.ndim > 1 or not angles.size:
        raise ModelError(f"angles has shape {angles.shape}; it must be a number, or a list of numbers.")
    return block_diag(*([[np.cos(a), -np.sin(a)], [np.sin(a), np.cos(a)]] for a in angles.ravel()))


def harmonic_tracker(frequencies: ArrayLike, steps: int, memory: float = 0.99, R: float = 1.0) -> Example:
    """Track the drifting amplitudes of sinusoids with known frequencies, in radians a step.

    The state holds a cosine and a sine amplitude for each frequency w, so H[k] = [cos(w k), sin(w k), ...].
    Each amplitude has unit variance, and keeps the fraction `memory` of itself from one step to the next.
    With ``psi=rotation_blocks(frequencies)`` the displacement rank is 1.
    """
    n = len(rotation_blocks(frequencies))
    phases = np.outer(np.arange(whole_number("steps", steps, 1)), real_array("frequencies", frequencies))
    H = np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(-1, 1, n)
    if not abs(real_array("memory", memory)) <= 1:
        raise ModelError(f"memory is {memory!r}; it must be from -1 to 1.")
    identity = np.eye(n)
    return Example(
        StateSpace(memory * identity, H, (1 - memory**2) * identity, R), Prior(np.zeros(n), identity)
    )


def rls(
    u: ArrayLike, taps: int, forgetting: float = 1.0, delta: float = 1.0, padded: bool = False
) -> Example:
    """The model whose Kalman filter is recursive least squares on the input u, as in `fast_rls`.

    F = I / sqrt(forgetting), Q = 0, R = 1 and H[k] = [u[k], u[k-1], ...]. The state at step k is the taps
    divided by forgetting^(k/2), and the measurements must be divided likewise.

    With `padded`, states known to be zero are added until H never loses an input. The model then obeys the
    rules for the down shift ``psi=np.eye(model.n, k=-1)``, and the displacement rank is 2.
    """
    u, taps = real_array("u", u).ravel(), whole_number("taps", taps, 1)
    if not 0 < real_array("forgetting", forgetting) <= 1:
        raise ModelError(f"forgetting is {forgetting!r}; it must be above 0, and at most 1.")
    n = max(len(u), taps + 1) if padded else taps
    H, variances = toeplitz(u, np.zeros(n))[:, None], delta * forgetting ** np.arange(1.0, n + 1)
    variances[taps:] = 0
    model = StateSpace(np.eye(n) / np.sqrt(forgetting), H, 0, 1, G=np.zeros(n))
    return Example(model, Prior(np.zeros(n), np.diag(variances)))


def seasonal_ar(n: int, short: float = 0.5, seasonal: float = 0.6, R: float = 0.5) -> Example:
    """A seasonal autoregression of n states and period n - 1, measured in noise, with its stationary prior.

    With B the lag, (1 - short B)(1 - seasonal B^(n-1)) z = w, of unit variance. The displacement rank is 1.
    """
    n = whole_number("n", n, 3)
    F = np.eye(n, k=1)
    F[[0, -2, -1], 0] = short, seasonal, -short * seasonal
    model = StateSpace(F, np.eye(1, n), 1, R, G=np.eye(n, 1))
    return Example(model, Prior.stationary(model))


def trend_and_season(period: int = 52) -> Example:
    """A level, its slope and a repeating season, with round values that suit `co2` in parts per million.

    The state is the level, the slope, and the latest period - 1 seasonal effects; the effects of a whole
    period sum to noise. The displacement rank is 5 until the first gap.
    """
    n = whole_number("period", period, 2) + 1
    season = np.eye(n - 2, k=-1)
    season[0] = -1
    H, mean = np.zeros(n), np.zeros(n)
    H[[0, 2]], mean[0] = 1, 315
    model = StateSpace(
        block_diag([[1, 1], [0, 1]], season), H, np.diag([0.02, 1e-6, 1e-4]), 0.07, G=np.eye(n, 3)
    )
    return Example(model, Prior(mean, 10 * np.eye(n)))
