"""Small problems on which the forms of the Kalman filter part company."""

from typing import Any, NamedTuple

import numpy as np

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
    H = [[1, 1, 1], [1, 1, 1 + delta]]
    return Example(
        StateSpace(np.eye(3), H, np.zeros((3, 3)), delta**2 * np.eye(2)), Prior(np.zeros(3), np.eye(3))
    )
