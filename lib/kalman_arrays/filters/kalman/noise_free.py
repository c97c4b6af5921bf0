"""What a loop does about sensors with no noise: leave out what is no news, but check it and keep to it."""

import numpy as np

from ...arithmetic import FLOAT64, Arithmetic, Array, Exact
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.drift import Drift
from ..running.innovation import Correction
from .constants import Motion, Sensor
from .form import Form, driven
from .ranks import Uncertain


class NoiseFree:
    """Call `news` before each update, `confine` after it, and `drive` before each prediction."""

    def __init__(self, prior: Prior, arithmetic: Arithmetic) -> None:
        self.uncertain, self.drift = Uncertain(prior), Drift(prior.n)
        self.repairs = arithmetic is FLOAT64
        # In a short word, rounding cannot be told from a contradiction.
        self.checks = self.repairs or (isinstance(arithmetic, Exact) and arithmetic.digits > 15)
        self._sizes = np.zeros((prior.n, 1))  # of the state before the last update
        self._pending: tuple[np.ndarray, np.ndarray] | None = None  # I - K H, and the correction before it

    def news(self, sensor: Sensor, y: np.ndarray, before: Belief) -> np.ndarray:
        """Which entries of the measurement y say something new."""
        news, Z = self.uncertain.measure(sensor)
        if self.checks:
            self._sizes = before.sizes()
            self.drift.note(self._sizes)
            correction = self.drift.correction(Z, sensor.H, y, before.x)
            if self.repairs and self.drift.D is not None:
                H = sensor.H[news]
                A = np.eye(len(before.x)) - Correction.from_belief(before, H, sensor.Rh[news]).K @ H
                self._pending = (A, correction) if np.isfinite(A).all() else None
        return news

    def confine(self, form: Form) -> None:
        """Keep what is known exactly from gaining a variance, which could grow like the estimate's error."""
        form.confine(self.uncertain.U, self.uncertain.free)

    def drive(self, motion: Motion, after: Belief, drive: Array | None) -> Array | None:
        """Follow the move from the belief `after`. Returns `drive`, with any correction added."""
        self.uncertain.move(motion)
        closed_loop = motion.F
        if self._pending:
            closed_loop = motion.F @ self._pending[0]
            drive, self._pending = driven(closed_loop @ self._pending[1], drive), None
        if self.checks:
            self.drift.move(closed_loop, abs(motion.F) @ (self._sizes + after.sizes()))
        return drive
