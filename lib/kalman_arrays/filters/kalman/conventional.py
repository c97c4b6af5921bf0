"""The two forms that store the covariance P itself."""

import numpy as np

from ...arithmetic import Array
from ...linalg.solvers import solve, symmetric
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Motion, Sensor
from .form import Form, driven, finite_cov


def update(x: Array, P: Array, y: Array, H: Array, R: Array) -> tuple[Array, Array, Array, Array]:
    """The measurement update. Its subtraction is where a variance can turn negative."""
    HP = H @ P
    Re = symmetric(HP @ H.T + R)
    K = solve(Re, HP).T
    x = x + K @ (y - H @ x)
    P = symmetric(P - K @ HP)
    return x, P, K, Re


def joseph_update(x: Array, P: Array, y: Array, H: Array, R: Array) -> tuple[Array, Array, Array, Array]:
    """The measurement update with P as a sum of two covariances, which is right for any gain K."""
    HP = H @ P
    Re = symmetric(HP @ H.T + R)
    K = solve(Re, HP).T
    x = x + K @ (y - H @ x)
    A = np.eye(len(P)) - K @ H
    P = symmetric(A @ P @ A.T + K @ R @ K.T)
    return x, P, K, Re


def predict(x: Array, P: Array, F: Array, W: Array) -> tuple[Array, Array]:
    """The time update."""
    return F @ x, symmetric(F @ P @ F.T + W)


class Conventional(Form):
    _update = staticmethod(update)

    def start(self, prior: Prior, x: np.ndarray) -> None:
        self.x = constant("prior mean", x, self.arithmetic)
        self.P = constant("prior cov", finite_cov(prior), self.arithmetic)

    def update(self, y: Array, sensor: Sensor) -> Correction:
        self.x, self.P, K, Re = self._update(self.x, self.P, y, sensor.rounded("H"), sensor.rounded("R"))
        return Correction.from_cov(K, Re)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        x, self.P = predict(self.x, self.P, motion.rounded("F"), motion.rounded("W"))
        self.x = driven(x, drive)

    def belief(self) -> Belief:
        return Belief.read(self.x, P=self.P)


class Joseph(Conventional):
    _update = staticmethod(joseph_update)
