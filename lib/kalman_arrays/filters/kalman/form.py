"""What the driver asks of a form."""

from abc import ABC, abstractmethod

import numpy as np

from ...arithmetic import Arithmetic, Array
from ...errors import ModelError
from ...linalg.subspaces import cleaned
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Motion, Sensor
from .ranks import Undetermined


class Form(ABC):
    """One way to store what is known of the state. States and measurements have a column for each run.

    The driver keeps `undetermined` up to date, changing it after each call to `update` or `predict`.
    """

    def __init__(self, prior: Prior, runs: int, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self.undetermined = Undetermined(prior._N)
        self.start(prior, np.repeat(prior.mean[:, None], runs, axis=1))

    @abstractmethod
    def start(self, prior: Prior, x: np.ndarray) -> None:
        """Round the prior, whose mean is each column of x, into the form's own arrays."""

    @abstractmethod
    def update(self, y: Array, sensor: Sensor) -> Correction | None:
        """Take in a measurement of one or more entries. Returns the gain, if the form computes one."""

    @abstractmethod
    def predict(self, motion: Motion, drive: Array | None) -> None:
        """Move one step on. `drive` is the known part of the move."""

    def confine(self, U: np.ndarray, free: list[int]) -> None:  # noqa: B027 (most forms have no use for it)
        """Clear any variance that rounding has left outside the range of U, where U[free] is the identity."""

    @abstractmethod
    def belief(self) -> Belief:
        """The present knowledge, in float64."""

    def _rounded(self, name: str, values: np.ndarray) -> Array:
        return constant(name, values, self.arithmetic)


def finite_cov(prior: Prior) -> np.ndarray:
    """The prior covariance, for a form that cannot start without one."""
    if prior.cov is None:
        raise ModelError(
            "prior is diffuse, and this form cannot store an infinite variance. "
            "Use form='square_root_information', 'information' or 'paige', or leave form out."
        )
    return prior.cov


def driven(x: Array, drive: Array | None) -> Array:
    """x plus the known part of the move."""
    return x if drive is None else x + drive


class FactorForm(Form):
    """A form that stores x, and S with P = S S'."""

    def start(self, prior: Prior, x: np.ndarray) -> None:
        self.x = constant("prior mean", x, self.arithmetic)
        self.S = constant("prior factor", prior._S, self.arithmetic)

    def confine(self, U: np.ndarray, free: list[int]) -> None:
        if isinstance(S := self.S, np.ndarray) and len(free) < len(U):
            self.S = S - cleaned(S - U @ S[free], abs(S) + abs(U) @ abs(S[free]))
