"""The constants of one step of a jump system. A trailing z marks a matrix of the augmented state."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arithmetic import Arithmetic, Array, floats
from ...models.jump import JumpSystem
from ...models.jump_augmented import augmented_dynamics, augmented_sensor
from ...models.jump_moments import jump_factor
from ...models.matrices import at
from ..kalman.constants import Constants, Motion, Sensor
from .basis import Basis


class Step(Constants):
    """The matrices of every mode at one step, where the modes have the probabilities pi."""

    def __init__(
        self, system: JumpSystem, k: int, pi: np.ndarray, arithmetic: Arithmetic, basis: Basis | None = None
    ) -> None:
        super().__init__(arithmetic)
        self.basis = basis or Basis(system.n, system.N)
        self.F, self.G, H, D = system._at(k)
        self.pi, self.transition = pi, at(system.transition, k)
        Hz, self.R = augmented_sensor(H, D, pi)
        self.Fz = self.basis.columns(self.basis.rows(augmented_dynamics(self.F, self.transition)))
        self.Hz = self.basis.columns(Hz)
        self.B = np.sqrt(pi)[:, None, None] * self.G
        self.root = np.sqrt(self.transition)
        self._sensors: dict[bytes, Sensor] = {}

    @cached_property
    def GG(self) -> np.ndarray:
        return self.B @ self.B.mT

    @cached_property
    def C(self) -> np.ndarray:
        return np.array([jump_factor(p) for p in self.transition])

    def for_factors(self) -> list[Array]:
        """The constants of `factored_step`, rounded."""
        return [self.rounded(name) for name in ("F", "B", "root", "C")]

    def sensor(self, used: np.ndarray) -> Sensor:
        """The measurement of z, for the entries `used`."""
        if (key := used.tobytes()) not in self._sensors:
            self._sensors[key] = Sensor(self.Hz[used], self.R[np.ix_(used, used)], self.arithmetic)
        return self._sensors[key]


def schedule(system: JumpSystem, pi: np.ndarray, arithmetic: Arithmetic, basis: Basis) -> Iterator[Step]:
    """Each step's constants, prepared afresh only while something changes."""
    for k in range(len(pi)):
        if k == 0 or system.steps is not None or (pi[k] != pi[k - 1]).any():
            step = Step(system, k, pi[k], arithmetic, basis)
        yield step


class AugmentedMotion(Motion):
    """A move of z. Its noise, W or Wh as `name` says, is no constant: the machine has just computed it."""

    def __init__(self, step: Step, name: str, noise: Array) -> None:
        Constants.__init__(self, step.arithmetic)
        self.F, self.B, self.J = step.Fz, None, None
        setattr(self, name, floats(noise))
        self._stored |= {"F": step.rounded("Fz"), name: noise}
