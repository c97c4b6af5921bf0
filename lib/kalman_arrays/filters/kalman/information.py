"""The information form, which stores Y, the inverse of P, and eta = Y x."""

import numpy as np

from ...arithmetic import Array, floats
from ...linalg.solvers import cholesky, solve_triangular, symmetric
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.watch import constant
from .constants import Motion, Sensor
from .elimination import equations, kept_states, pinned_belief, rebuilt
from .form import Form


def update(Y: Array, eta: Array, y: Array, HtRi: Array, HtRiH: Array) -> tuple[Array, Array]:
    """The measurement update: information adds. HtRi is H' inv(R), and HtRiH is H' inv(R) H."""
    return Y + HtRiH, eta + HtRi @ y


def predict(Y: Array, eta: Array, FtWiF: Array, WiF: Array, Wi: Array) -> tuple[Array, Array]:
    """The time update: the Schur complement that eliminates x from the information on (x, x+).

    ::

        [ Y + F' Wi F   -F' Wi ]        Wi = inv(W)
        [ -Wi F          Wi    ]

    It costs O(n^3). Its subtraction loses digits when W is small beside P.
    """
    Omegah = cholesky(Y + FtWiF)
    Gamma = solve_triangular(Omegah, WiF.T).T
    return symmetric(Wi - Gamma @ Gamma.T), Gamma @ solve_triangular(Omegah, eta)


def _sensor_information(sensor: Sensor) -> dict[str, np.ndarray]:
    white = sensor.whitener @ sensor.H
    return {"H' inv(R)": white.T @ sensor.whitener, "H' inv(R) H": white.T @ white}


def _motion_information(motion: Motion, kept: tuple[int, ...]) -> dict[str, np.ndarray]:
    A, X = equations(motion, kept)
    return {"information of the dynamics": A.T @ A} | ({} if X is None else {"inverse dynamics": X})


class Information(Form):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        Y = prior._information()
        self.Y, self.eta = (
            constant("prior Y", Y, self.arithmetic),
            constant("prior eta", Y @ x, self.arithmetic),
        )

    def update(self, y: Array, sensor: Sensor) -> None:
        self.Y, self.eta = update(self.Y, self.eta, y, *sensor.derived(_sensor_information))

    def predict(self, motion: Motion, drive: Array | None) -> None:
        kept = kept_states(self.undetermined, motion)
        Y, eta = self.Y[np.ix_(kept, kept)], self.eta[list(kept)]
        J, *singular = motion.derived(_motion_information, kept)
        a = len(J) - len(self.Y)
        if singular:
            (X,) = singular
            J, j = J + X.T @ Y @ X, X.T @ eta
            Y, eta = predict(np.zeros_like(J[:a, :a]), j[:a], J[:a, :a], -J[a:, :a], J[a:, a:])
            eta = eta + j[a:]
        else:
            Y, eta = predict(Y, eta, J[:a, :a], -J[a:, :a], J[a:, a:])
        Y, eta = rebuilt(Y, eta, self.undetermined.moved(motion.F))
        self.Y, self.eta = Y, eta if drive is None else eta + Y @ drive

    def belief(self) -> Belief:
        pinned = self.undetermined.pinned
        Yh = cholesky(self.Y[np.ix_(pinned, pinned)])
        return pinned_belief(Yh, solve_triangular(Yh, self.eta[pinned]), floats(self.Y), self.undetermined)
