"""The square-root information form, which stores Yh and b with Y = Yh Yh' and eta = Yh b."""

import numpy as np

from ...arithmetic import Array, floats
from ...linalg import triangularise
from ...linalg.semidefinite import square_factor
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.watch import constant
from .constants import Motion, Sensor
from .elimination import equations, kept_states, pinned_belief
from .form import Form


def update(Yh: Array, b: Array, RhiH: Array, Rhiy: Array) -> tuple[Array, Array]:
    """The measurement update, given the whitened inv(Rh) H and inv(Rh) y. It costs O(p n^2) by rotations.

    ::

        [ Yh   (inv(Rh) H)' ]             [ Yh+   0 ]
        [ b'   (inv(Rh) y)' ]  Theta  =   [ b+'   * ]
    """
    n = len(Yh)
    post = triangularise(np.block([[Yh, RhiH.T], [b.T, Rhiy.T]]), rows=n)
    return post[:n, :n], post[n:, :n].T


def predict(Yh: Array, b: Array, WhiF: Array, Whi: Array) -> tuple[Array, Array]:
    """The time update, given inv(Wh) F and inv(Wh). It costs O(n^3), and subtracts no information.

    ::

        [ Yh   -(inv(Wh) F)' ]             [ Omegah   0   ]
        [ 0     inv(Wh)'     ]  Theta  =   [ -Gamma   Yh+ ]
        [ b'    0            ]             [ *        b+' ]
    """
    a, n, runs = len(Yh), len(Whi), b.shape[1]
    pre = np.block([[Yh, -WhiF.T], [np.zeros((n, a)), Whi.T], [b.T, np.zeros((runs, n))]])
    post = triangularise(pre, rows=a + n)
    return post[a : a + n, a:], post[a + n :, a:].T


def _whitened_sensor(sensor: Sensor) -> dict[str, np.ndarray]:
    return {"inv(Rh) H": sensor.whitener @ sensor.H, "inv(Rh)": sensor.whitener}


def _whitened_motion(motion: Motion, kept: tuple[int, ...]) -> dict[str, np.ndarray]:
    A, X = equations(motion, kept)
    if X is None:
        return {"inv(Wh) F": -A[:, : len(kept)], "inv(Wh)": A[:, len(kept) :]}
    return {"noise equations": A, "inverse dynamics": X}


def restricted(Yh: Array, b: Array, states: list[int]) -> tuple[Array, Array]:
    """The square factor of the information on some states, when the others are held at zero."""
    n = len(states)
    if n == len(Yh):
        return Yh, b
    post = triangularise(np.vstack([Yh[states], b.T]), rows=n)
    return post[:n, :n], post[n:, :n].T


class SquareRootInformation(Form):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        Yh = square_factor(prior._information())
        self.Yh = constant("prior Yh", Yh, self.arithmetic)
        self.b = constant("prior b", Yh.T @ x, self.arithmetic)

    def update(self, y: Array, sensor: Sensor) -> None:
        RhiH, Rhi = sensor.derived(_whitened_sensor)
        self.Yh, self.b = update(self.Yh, self.b, RhiH, Rhi @ y)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        kept, n = kept_states(self.undetermined, motion), len(self.Yh)
        Yh, b = restricted(self.Yh, self.b, list(kept))
        constants = motion.derived(_whitened_motion, kept)
        if len(constants[0]) == n:
            Yh, b = predict(Yh, b, *constants)
        else:  # W is singular, so it gives fewer than n equations
            A, X = constants
            Yh, b = update(X.T @ Yh, b, A, np.zeros((len(A), b.shape[1])))
            Yh, b = Yh[-n:, -n:], b[-n:]
        if after := self.undetermined.moved(motion.F):
            Yh = after.determined().T @ Yh[after.pinned]
            Yh, b = update(Yh, b, np.zeros((0, n)), np.zeros((0, b.shape[1])))
        self.Yh, self.b = Yh, b if drive is None else b + Yh.T @ drive

    def belief(self) -> Belief:
        Yh = floats(self.Yh)
        return pinned_belief(
            *restricted(self.Yh, self.b, self.undetermined.pinned), Yh @ Yh.T, self.undetermined
        )
