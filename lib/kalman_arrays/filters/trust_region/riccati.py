"""The H-infinity recursion: the square-root Kalman filter, with the covariance inflated after each update."""

from collections.abc import Callable

import numpy as np

from ...arithmetic import Arithmetic, Array, floats
from ...errors import Breakdown, ModelError
from ...linalg import cholesky, solve_triangular
from ...linalg.subspaces import product
from ...models.matrices import at
from ...models.prior import Prior
from ...models.state_space import StateSpace
from ..kalman.constants import Schedule
from ..kalman.general import General
from ..kalman.noise_free import NoiseFree
from ..kalman.ranks import has_exact_sensor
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
        self,
        model: StateSpace,
        prior: Prior,
        L: np.ndarray,
        gamma: float,
        runs: int,
        arithmetic: Arithmetic,
        make_form: Callable[[Prior, int, Arithmetic], General] = General,
    ) -> None:
        self.L, self.gamma, self.arithmetic = L, gamma, arithmetic
        self.form, self.schedule = make_form(prior, runs, arithmetic), Schedule(model, arithmetic)
        self.noise_free = NoiseFree(prior, arithmetic) if has_exact_sensor(model.R) else None

    def update(self, k: int, y: np.ndarray) -> Correction | None:
        """The Kalman filter's own measurement update."""
        self.used = used = ~np.isnan(y[:, 0])
        if self.noise_free and used.any():
            used[used] = self.noise_free.news(self.schedule.sensor(k, used), y[used], self.form.belief())
        self.y = constant("y", y[self.used], self.arithmetic)
        if not self.used.any():
            return None
        sensor = self.schedule.sensor(k, self.used)
        correction = self.form.update(self.y, sensor)
        self.form.undetermined = self.form.undetermined.measured(sensor.H)
        if self.noise_free:
            self.noise_free.confine(self.form)
        return correction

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
        drive = motion.drive(None if u is None else constant("u", u, self.arithmetic), self.y)
        form.predict(
            motion, self.noise_free.drive(motion, form.belief(), drive) if self.noise_free else drive
        )
        form.undetermined = form.undetermined.moved(motion.F)
