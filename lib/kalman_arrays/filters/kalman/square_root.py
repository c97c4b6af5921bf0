"""The square-root covariance form, which stores S with P = S S'."""

import numpy as np

from ...arithmetic import Array
from ...linalg import lower_factor, solve_triangular, triangularise
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.innovation import Correction
from .constants import Motion, Sensor
from .form import FactorForm, driven, finite_cov


def update(x: Array, S: Array, y: Array, H: Array, Rh: Array) -> tuple[Array, Array, Array, Array]:
    """The measurement update, by one orthogonal triangularisation.

    ::

        [ Rh   H S ]             [ Reh   0  ]        Reh Reh' = H P H' + R
        [ 0    S   ]  Theta  =   [ Kb    S+ ]        Kb = K Reh

    With rotations and a triangular S it costs O(p n (n + p)). No covariance is subtracted, and S+ S+' cannot
    be indefinite.
    """
    p, n = H.shape
    pre = np.block([[Rh, H @ S], [np.zeros((n, p)), S]])
    post = triangularise(pre)
    Reh, Kb, S = post[:p, :p], post[p:, :p], post[p:, p:]
    x = x + Kb @ solve_triangular(Reh, y - H @ x)
    return x, S, Kb, Reh


def predict(x: Array, S: Array, F: Array, Wh: Array) -> tuple[Array, Array]:
    """The time update, in O(n^3).

    ::

        [ F S   Wh ]  Theta  =  [ S+   0 ]
    """
    return F @ x, lower_factor(np.hstack([F @ S, Wh]))


class SquareRoot(FactorForm):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        finite_cov(prior)
        super().start(prior, x)

    def update(self, y: Array, sensor: Sensor) -> Correction | None:
        self.x, self.S, Kb, Reh = update(self.x, self.S, y, sensor.rounded("H"), sensor.rounded("Rh"))
        return Correction.from_factor(Kb, Reh)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        x, self.S = predict(self.x, self.S, motion.rounded("F"), motion.rounded("Wh"))
        self.x = driven(x, drive)

    def belief(self) -> Belief:
        return Belief.read(self.x, self.undetermined.N, S=self.S)
