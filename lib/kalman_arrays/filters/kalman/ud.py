"""The UD form, which stores P = U diag(d) U' with U unit upper triangular, and takes no square roots."""

import numpy as np

from ...arithmetic import Array, arithmetic_of, floats
from ...linalg import solve_triangular
from ...linalg.semidefinite import unit_factor
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.watch import constant
from .constants import Motion, Sensor
from .form import Form, driven, finite_cov


def update(x: Array, U: Array, d: Array, y: Array, h: Array, r: Array) -> tuple[Array, Array, Array]:
    """Bierman's update for one scalar measurement y = h x + v of variance r, in O(n^2).

    Each weight d[j] is multiplied by a ratio between 0 and 1, so none can turn negative.
    """
    U, d = U.copy(), d.copy()
    f = h @ U
    g = d * f
    b = np.zeros_like(d)  # becomes P h'
    alpha = r  # becomes the innovation variance
    for j in range(len(d)):
        before, alpha = alpha, alpha + f[j] * g[j]
        column = U[:j, j].copy()
        if j and before:
            U[:j, j] = column - b[:j] * (f[j] / before)
        if alpha:
            d[j] = d[j] * (before / alpha)
        b[:j], b[j] = b[:j] + column * g[j], g[j]
    return x + np.outer(b / alpha, y - h @ x), U, d


def predict(x: Array, U: Array, d: Array, F: Array, Uw: Array, dw: Array) -> tuple[Array, Array, Array]:
    """Thornton's time update for W = Uw diag(dw) Uw': weighted Gram-Schmidt on the rows of [F U, Uw]."""
    A, weights = np.hstack([F @ U, Uw]), np.concatenate([d, dw])
    U, d = arithmetic_of(U).eye(len(d)), np.zeros_like(d)
    for j in reversed(range(len(d))):
        weighted = weights * A[j]
        d[j] = A[j] @ weighted
        if d[j]:
            U[:j, j] = A[:j] @ weighted / d[j]
            A[:j] = A[:j] - np.outer(U[:j, j], A[j])
    return F @ x, U, d


def _scalar_sensors(sensor: Sensor) -> dict[str, np.ndarray]:
    """Combinations of the entries whose noises are uncorrelated."""
    L, r = unit_factor(sensor.R, upper=False)
    mix = solve_triangular(L, np.eye(len(L)))
    return {"decorrelation": mix, "H": mix @ sensor.H, "R": r}


def _noise(motion: Motion) -> dict[str, np.ndarray]:
    Uw, dw = unit_factor(motion.W, upper=True)
    return {"U of W": Uw[:, dw > 0], "d of W": dw[dw > 0]}


class UD(Form):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        U, d = unit_factor(finite_cov(prior), upper=True)
        self.x = constant("prior mean", x, self.arithmetic)
        self.U, self.d = constant("prior U", U, self.arithmetic), constant("prior d", d, self.arithmetic)

    def update(self, y: Array, sensor: Sensor) -> None:
        mix, H, r = sensor.derived(_scalar_sensors)
        for entry, h, variance in zip(mix @ y if np.tril(sensor.R, -1).any() else y, H, r, strict=True):
            self.x, self.U, self.d = update(self.x, self.U, self.d, entry, h, variance)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        x, self.U, self.d = predict(self.x, self.U, self.d, motion.rounded("F"), *motion.derived(_noise))
        self.x = driven(x, drive)

    def belief(self) -> Belief:
        U, d = floats(self.U), floats(self.d)
        if (d < 0).any():  # only an overflow that wraps round can do this
            return Belief.read(self.x, P=U * d @ U.T)
        return Belief.read(self.x, S=U * np.sqrt(d))
