"""The Kalman filter of the augmented state, fed at each step with the noise that the second moments give."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ...arithmetic import Arithmetic, Array
from ...linalg import lower_factor
from ...models.jump_moments import factored_step, lyapunov, noise_cov
from ..kalman.constants import Motion
from ..kalman.form import Form
from ..running.belief import Belief
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import AugmentedMotion, Step


class Recursion(Protocol):
    """What the loop asks of a form of the jump filter."""

    def update(self, y: Array, step: Step, used: np.ndarray) -> Correction | None:
        """Take in the entries `used`, of which there may be none."""

    def predict(self, step: Step, drive: np.ndarray | None) -> None:
        """Move one step on, and add `drive`."""

    def belief(self) -> Belief:
        """The present knowledge of z, in float64."""

    def fields(self) -> dict[str, list[Any]]:
        """Any further fields of the result, with a number for each step so far."""


class Moments:
    """The second moments Z[j] themselves."""

    def __init__(self, U: Sequence[np.ndarray], arithmetic: Arithmetic) -> None:
        self.Z = [constant("second moment", Uj @ Uj.T, arithmetic) for Uj in U]

    def advance(self, step: Step) -> Motion:
        Z = self.Z
        self.Z = lyapunov(Z, step.rounded("F"), step.rounded("GG"), step.rounded("transition"))
        return AugmentedMotion(step, "W", noise_cov(Z, self.Z, step.rounded("Fz")))


class FactoredMoments:
    """Factors U[j] of the second moments."""

    def __init__(self, U: Sequence[np.ndarray], arithmetic: Arithmetic) -> None:
        self.U = [constant("factor of a second moment", lower_factor(Uj), arithmetic) for Uj in U]

    def advance(self, step: Step) -> Motion:
        self.U, Wh = factored_step(self.U, *step.for_factors())
        return AugmentedMotion(step, "Wh", step.basis.rows(Wh))


class Ordinary:
    """A form of the Kalman filter, with the recursion of the second moments beside it."""

    def __init__(self, form: Form, moments: Moments | FactoredMoments) -> None:
        self.form, self.moments = form, moments

    def update(self, y: Array, step: Step, used: np.ndarray) -> Correction | None:
        return self.form.update(y, step.sensor(used)) if used.any() else None

    def predict(self, step: Step, drive: np.ndarray | None) -> None:
        self.form.predict(self.moments.advance(step), drive)

    def belief(self) -> Belief:
        return self.form.belief()

    def fields(self) -> dict[str, list[Any]]:
        return {}
