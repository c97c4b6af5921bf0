"""The H-infinity recursion: the square-root Kalman filter, with the covariance inflated after each update."""

import numpy as np

from ...arithmetic import FLOAT64, Arithmetic, Array, Exact, floats
from ...errors import Breakdown, ModelError
from ...linalg import cholesky, lower_factor, solve_triangular
from ...linalg.subspaces import product
from ...models.matrices import at
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule, Sensor
from ..kalman.general import General
from ..kalman.quick.checks import SEVERE
from ..kalman.quick.precise import DIGITS
from ..kalman.ranks import Uncertain, has_exact_sensor
from ..running.innovation import Correction
from ..running.watch import constant


def inflate(S: Array, Lg: Array) -> Array:
    """Widen the filtered covariance Z = S S' against the worst disturbance. Lg is L / gamma.

    ::

        Yh Yh' = I - Lg Z Lg'        [ S   Z Lg' inv(Yh)' ]  is a factor of  inv(inv(Z) - Lg' Lg)

    The filter exists exactly as long as the Cholesky factor Yh does. It costs O(n^3), and only adds to Z.
    """
    A = Lg @ S
    Yh = cholesky(np.eye(len(A)) - A @ A.T)
    return np.hstack([S, solve_triangular(Yh, A @ S.T).T])


class Recursion:
    """The filter's state, for runs that share their gaps. Call `update`, `admits` and `predict` in turn."""

    def __init__(
        self, model: StateSpace, prior: Prior, L: np.ndarray, gamma: float, runs: int, arithmetic: Arithmetic
    ) -> None:
        self.L, self.gamma, self.arithmetic, self.native = L, gamma, arithmetic, arithmetic is FLOAT64
        self.form, self.schedule = General(prior, runs, arithmetic), Schedule(model, arithmetic)
        self.uncertain = Uncertain(prior) if has_exact_sensor(model.R) else None

    def update(self, k: int, y: np.ndarray) -> Correction | None:
        """The Kalman filter's own measurement update."""
        self.used = ~np.isnan(y[:, 0])
        if self.uncertain and self.used.any():
            self.used[self.used] = self.uncertain.measure(self.schedule.sensor(k, self.used))[0]
        if self.native and self.used.any():
            self._choose_precision(self.schedule.sensor(k, self.used))
        self.y = constant("y", y[self.used], self.arithmetic)
        if not self.used.any():
            return None
        sensor = self.schedule.sensor(k, self.used)
        correction = self.form.update(self.y, sensor)
        self.form.undetermined = self.form.undetermined.measured(sensor.H)
        return correction

    def _choose_precision(self, sensor: Sensor) -> None:
        """Work with many digits for as long as float64 would have too few."""
        form, severe = self.form, _is_severe(sensor, floats(self.form.S))
        if severe == (self.arithmetic is FLOAT64):
            self.arithmetic = form.arithmetic = Exact(DIGITS) if severe else FLOAT64
            self.schedule = Schedule(self.schedule.model, self.arithmetic)
            form.x, form.S = self.arithmetic.array(form.x), self.arithmetic.array(form.S)

    def admits(self, k: int) -> bool:
        """The existence test at step k."""
        L = at(self.L, k)
        if self.gamma < np.inf and self.form.undetermined and product(L, self.form.undetermined.N).any():
            raise ModelError(
                f"prior is diffuse, and L x is still undetermined at step {k}, so no gamma bounds its error. "
                "Give a finite prior."
            )
        if not np.isfinite(floats(self.form.S)).all():
            raise Breakdown("the covariance is no longer finite", k)
        try:
            self.wide = inflate(self.form.S, constant("L / gamma", L / self.gamma, self.arithmetic))
        except Breakdown:
            return False
        return bool(np.isfinite(floats(self.wide)).all())

    def predict(self, k: int, u: np.ndarray | None) -> None:
        """The time update from step k, starting from the inflated factor."""
        motion, form = self.schedule.motion(k, self.used), self.form
        form.S = self.wide
        form.predict(motion, motion.drive(None if u is None else constant("u", u, self.arithmetic), self.y))
        form.undetermined = form.undetermined.moved(motion.F)
        if self.uncertain:
            self.uncertain.move(motion)


def _is_severe(sensor: Sensor, S: np.ndarray) -> bool:
    """Whether a sensor's noise is tiny beside its prediction, or precise sensors nearly repeat each other."""
    noise, spread = np.sqrt(sensor.R.diagonal()), abs(sensor.H) @ abs(S).max(axis=1)
    if ((noise > 0) & (noise < SEVERE * spread)).any():
        return True
    if len(noise) == 1:
        return False
    pre = np.hstack([sensor.Rh, sensor.H @ S])  # the gain's error grows as the square of a pivot's shrinkage
    return bool((lower_factor(pre).diagonal() < SEVERE**0.5 * spread).any())
