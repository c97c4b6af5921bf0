"""Markov jump systems: those of two papers, and a target that turns."""

import numpy as np

from ..arguments import number
from ..models.jump import JumpSystem
from ..models.prior import Prior
from .kalman import Example

__all__ = ["andrade_jump", "jesus_jump", "turning_target"]


def andrade_jump(y_scale: float = 1.0) -> Example:
    """The two modes of the fixed-point experiment in Andrade (2017, section 4.3), which runs for 49 steps.

    The dissertation gives no prior; this one has mean 0 and covariance I. `y_scale` multiplies H and D,
    which gives the same problem with y in other units.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> round(ka.examples.andrade_jump().model.mean_square_radius, 3)
    0.477
    """
    scale = number("y_scale", y_scale)
    system = JumpSystem(
        F=[[[0.7, 0], [0.1, 0.1]], [[0.6, 0], [0.1, 0.2]]],
        G=[np.diag([0.87, 1.2])] * 2,
        H=[[0.01 * scale, 0]] * 2,
        D=0.0008 * scale,
        transition=[[0.9, 0.1], [0.9, 0.1]],
        initial=[0.05, 0.95],
    )
    return Example(system, Prior(np.zeros(2), np.eye(2)))


def jesus_jump() -> Example:
    """The two modes of Jesus (2016, section 4), which runs for 30 steps from a prior of rank one.

    The paper holds the mode probabilities at their first values, as ``freeze_probabilities=True`` does.
    The copy consulted shows no minus signs, so every entry is taken as positive.
    """
    system = JumpSystem(
        F=[[[0.7, 0], [0.1, 0.2]], [[0.6, 0], [0.1, 0.2]]],
        G=[np.diag([0.975, 1.35])] * 2,
        H=[[2, 0]] * 2,
        D=1.6,
        transition=[[0.9, 0.1], [0.1, 0.9]],
        initial=[0.05, 0.95],
    )
    return Example(system, Prior([5, 6], [[25, 30], [30, 36]]))


def turning_target(turn_rate: float = 0.3) -> Example:
    """A target in the plane that flies straight (mode 0), turns left (1) or turns right (2).

    The state is (px, py, vx, vy), and a turn is `turn_rate` radians a step. The position is measured with a
    standard deviation of 20 on each axis. The target starts straight along the first axis, at speed 100.
    """
    rate, I = number("turn_rate", turn_rate), np.eye(2)
    system = JumpSystem(
        F=[_turn(omega) for omega in (0.0, rate, -rate)],
        G=[np.vstack([I / 2, I])] * 3,
        H=[np.eye(2, 4)] * 3,
        D=[20 * I] * 3,
        transition=[[0.9, 0.05, 0.05], [0.1, 0.9, 0], [0.1, 0, 0.9]],
        initial=[1, 0, 0],
    )
    return Example(system, Prior([0, 0, 100, 0], np.diag([20.0, 20, 5, 5]) ** 2))


def _turn(omega: float) -> np.ndarray:
    """One step along a circle, or along a line if omega is 0."""
    c, s = np.cos(omega), np.sin(omega)
    a, b = (s / omega, 2 * np.sin(omega / 2) ** 2 / omega) if omega else (1.0, 0.0)
    return np.array([[1, 0, a, -b], [0, 1, b, a], [0, 0, c, -s], [0, 0, s, c]])
