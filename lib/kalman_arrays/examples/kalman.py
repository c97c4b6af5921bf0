"""Small problems on which the forms of the Kalman filter part company."""

from typing import Any, NamedTuple

import numpy as np

from ..arguments import whole_number
from ..models.prior import Prior
from ..models.state_space import StateSpace


class Example(NamedTuple):
    """A model of any family, with the prior that goes with it."""

    model: Any
    prior: Any


def dyer_mcreynolds(delta: float) -> Example:
    """Two precise sensors that measure almost the same thing.

    The prior is I, H = [[1, 1, 1], [1, 1, 1 + delta]] and R = delta^2 I. The state does not move.
    """
    H = np.array([[1, 1, 1], [1, 1, 1 + delta]])
    return Example(
        StateSpace(np.eye(3), H, np.zeros((3, 3)), delta**2 * np.eye(2)), Prior(np.zeros(3), np.eye(3))
    )


def figure_eight(steps: int = 60) -> tuple[StateSpace, Prior, np.ndarray, np.ndarray]:
    """A target that flies a figure of eight in 60 steps, measured with an error of 0.2 m on each axis.

    Returns the model of one axis (position and velocity), its prior, the true positions (2, steps) and the
    measurements (2, steps, 1). East and north share the model, so they are filtered as two runs.
    """
    angle = 2 * np.pi * np.arange(whole_number("steps", steps, 1)) / 60
    path = np.array([5 * np.sin(angle + 0.3), 2.5 * np.sin(2 * angle + 0.6)])
    y = path + 0.2 * np.random.default_rng(1).standard_normal((steps, 2)).T
    model = StateSpace(F=[[1, 1], [0, 1]], H=[1, 0], Q=0.01, R=0.04, G=[0.5, 1])
    return model, Prior([0, 0], np.diag([16, 4])), path, y[:, :, None]
