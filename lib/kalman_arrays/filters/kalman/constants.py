"""The constants of one step: prepared in float64, and rounded once when a form first asks for them.

A trailing h marks a factor, so Rh Rh' = R. W = G Q G' is the covariance of the noise as it reaches the state.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...arithmetic import Arithmetic, Array
from ...errors import ModelError
from ...linalg import solve_triangular
from ...linalg.semidefinite import square_factor, thin_factor
from ...linalg.subspaces import cleaned, product
from ...models.matrices import at
from ...models.state_space import StateSpace
from ..running.watch import constant


class Constants:
    """Float64 matrices, with a store of the rounded values that forms derive from them."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self.arithmetic = arithmetic
        self._stored: dict[Any, Any] = {}

    def rounded(self, name: str) -> Array:
        """The attribute `name`, in the arithmetic."""
        if name not in self._stored:
            self._stored[name] = constant(name, getattr(self, name), self.arithmetic)
        return self._stored[name]

    def derived(self, prepare: Callable[..., dict[str, np.ndarray]], *arguments: Any) -> list[Array]:
        """The named values of ``prepare(self, *arguments)``, in the arithmetic."""
        key = (prepare, arguments)
        if key not in self._stored:
            values = prepare(self, *arguments).items()
            self._stored[key] = [constant(name, value, self.arithmetic) for name, value in values]
        return self._stored[key]


class Sensor(Constants):
    """y = H x + v with cov(v) = R, for the entries in use."""

    def __init__(self, H: np.ndarray, R: np.ndarray, arithmetic: Arithmetic) -> None:
        super().__init__(arithmetic)
        self.H, self.R = H, R

    @cached_property
    def Rh(self) -> np.ndarray:
        return square_factor(self.R)

    @cached_property
    def whitener(self) -> np.ndarray:
        """The inverse of Rh."""
        if not self.Rh.diagonal().all():
            raise ModelError(
                "R is singular, and a noise-free measurement is infinite information. "
                "Use a covariance form, such as form='square_root', or leave form out."
            )
        return solve_triangular(self.Rh, np.eye(len(self.R)))


class Motion(Constants):
    """x+ = F x + B u + J y + (noise with the factor Wh), where y holds the entries in use.

    J is None unless the noises are correlated.
    """

    def __init__(
        self,
        F: np.ndarray,
        Wh: np.ndarray,
        B: np.ndarray | None,
        J: np.ndarray | None,
        arithmetic: Arithmetic,
    ) -> None:
        super().__init__(arithmetic)
        self.F, self.Wh, self.B, self.J = F, Wh, B, J

    @cached_property
    def W(self) -> np.ndarray:
        return self.Wh @ self.Wh.T

    def drive(self, u: Array | None, y: Array) -> Array | None:
        """The known part of the move, B u + J y, or None if there is none."""
        terms = [
            self.rounded(name) @ v for name, v in (("B", u), ("J", y)) if getattr(self, name) is not None
        ]
        return sum(terms[1:], terms[0]) if terms else None


class Schedule:
    """Hands out each step's constants, preparing again only what varies."""

    def __init__(self, model: StateSpace, arithmetic: Arithmetic) -> None:
        self.model, self.arithmetic = model, arithmetic
        self._latest: dict[str, tuple[Any, Any]] = {}

    def _kept(
        self, name: str, matrices: str, k: int, used: np.ndarray | None, make: Callable[[], Any]
    ) -> Any:
        varies = any(np.ndim(getattr(self.model, letter)) == 3 for letter in matrices)
        key = (k if varies else 0, None if used is None else used.tobytes())
        if name not in self._latest or self._latest[name][0] != key:
            self._latest[name] = key, make()
        return self._latest[name][1]

    def sensor(self, k: int, used: np.ndarray) -> Sensor:
        """The measurement at step k, for the entries `used`."""

        def make() -> Sensor:
            H, R = at(self.model.H, k), at(self.model.R, k)
            return Sensor(H[used], R[np.ix_(used, used)], self.arithmetic)

        return self._kept("sensor", "HR", k, used, make)

    def motion(self, k: int, used: np.ndarray) -> Motion:
        """The move from step k to k + 1, after the entries `used` were measured."""
        if self.model.C is None:
            return self._kept("motion", "FGQB", k, None, lambda: self._motion(k, used))
        return self._kept("motion", "FGQBHRC", k, used, lambda: self._motion(k, used))

    def _motion(self, k: int, used: np.ndarray) -> Motion:
        model = self.model
        F, G, Q = at(model.F, k), at(model.G, k), at(model.Q, k)
        B = None if model.B is None else at(model.B, k)
        if model.C is None or not used.any():
            Qh = self._kept("Qh", "Q", k, None, lambda: thin_factor(Q))
            return Motion(F, product(G, Qh), B, None, self.arithmetic)
        # The measurement reveals part of w. Move that part, J (y - H x), from the noise to the dynamics.
        sensor, C = self.sensor(k, used), at(model.C, k)[:, used]
        p = len(sensor.R)
        L = square_factor(np.block([[sensor.R, C.T], [C, Q]]))
        noisy, hidden = np.flatnonzero(L.diagonal()[:p]), p + np.flatnonzero(L.diagonal()[p:])
        J = np.zeros((model.n, p))
        J[:, noisy] = G @ solve_triangular(L[np.ix_(noisy, noisy)].T, L[p:, noisy].T, lower=False).T
        F = cleaned(F - J @ sensor.H, abs(F) + abs(J) @ abs(sensor.H))
        return Motion(F, product(G, L[p:, hidden]), B, J, self.arithmetic)
