"""Paige's form: the steps of `paige_steps`, given equations that they can be trusted with.

Two things are added to the steps. The unknowns are only those combinations of the state that are determined,
so A is always square and invertible. And in float64, equations of very different sizes are brought to one
size before they are mixed, since a rotation would lose the small in the rounding errors of the large.
"""

import numpy as np

from ...arithmetic import FLOAT64, Array, floats
from ...linalg import solve_triangular
from ...linalg.subspaces import product
from ...models.prior import Prior
from ..running.belief import Belief
from ..running.watch import constant
from .constants import Motion, Sensor
from .form import Form, driven
from .paige_steps import compress_noise, eliminate_state, resolve_noise, solution, stack_measurement

IMBALANCE = 1e3  # the largest ratio of sizes at which equations are mixed as they stand
EXACT = 2.0**-300  # the size given to an equation with no noise


def weights(sizes: np.ndarray) -> np.ndarray:
    """A column of powers of two, which multiply without rounding, that bring `sizes` close to 1."""
    return np.ldexp(1.0, -np.frexp(np.maximum(sizes, EXACT))[1])[:, None]


class Paige(Form):
    """A (z - origin) = d + B eps, where x = X z + (anything undetermined).

    X is None when z is x. The origin is None, for zero, until the equations are first rescaled.
    """

    X: np.ndarray | None
    origin: np.ndarray | None

    def start(self, prior: Prior, x: np.ndarray) -> None:
        Z = self.undetermined.determined()
        self.X, self.origin = self.undetermined.placement(), None
        self.A = self.arithmetic.eye(len(Z))
        self.d = constant("prior mean", Z @ x, self.arithmetic)
        self.B = constant("prior factor", compress_noise(product(Z, prior._S)), self.arithmetic)

    def update(self, y: Array, sensor: Sensor) -> None:
        Rh = sensor.rounded("Rh")
        H = sensor.rounded("H") if self.X is None else self._rounded("H", product(sensor.H, self.X))
        w = self._balance(H, Rh)
        if self.origin is not None:
            y = y - H @ self.origin
        if self.undetermined:
            H = np.hstack([self._admit(sensor.H), H])
        if w is not None:
            y, H, Rh = w * y, w * H, w * Rh
        self.A, *rows = stack_measurement(self.A, self.d, self.B, y, H, Rh)
        self.d, self.B = resolve_noise(*rows)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        if self.X is None:
            F, Wh = motion.rounded("F"), motion.rounded("Wh")
        else:
            after = self.undetermined.moved(motion.F)
            Z = after.determined()
            F = self._rounded("F", product(Z, product(motion.F, self.X)))
            Wh = self._rounded("Wh", product(Z, motion.Wh))
            drive = None if drive is None else self._rounded("determined directions", Z) @ drive
            self.X = after.placement()
        w = self._balance(F, Wh)
        if self.origin is not None:
            self.origin, drive = driven(F @ self.origin, drive), None
        if w is not None:
            F, Wh = w * F, w * Wh
        A, self.d, X = eliminate_state(self.A, self.d, self.B, F, Wh, drive)
        self.A, self.B = A if w is None else A * w.T, compress_noise(X)

    def belief(self) -> Belief:
        A = floats(self.A)
        x = driven(solve_triangular(self.A, self.d, lower=False), self.origin)
        x = x if self.X is None else self._rounded("X", self.X) @ x
        if not A.diagonal().all():  # a short word has lost all information on some state
            return Belief(floats(x), P=np.full((len(x), len(x)), np.inf))
        S = solve_triangular(A, floats(self.B), lower=False)
        return Belief.read(x, self.undetermined.N, S=S if self.X is None else self.X @ S)

    def _admit(self, H: np.ndarray) -> Array:
        """Put the directions that H is the first to see at the head of z. Returns their columns of H."""
        N = self.undetermined.N[:, self.undetermined.spend(H).pivots]
        self.X = np.hstack([N, np.asarray(self.X)])
        self.A = np.hstack([np.zeros((len(self.A), N.shape[1])), self.A])
        if self.origin is not None:
            self.origin = np.vstack([np.zeros((N.shape[1], self.d.shape[1])), self.origin])
        return self._rounded("H", product(H, N))

    def _balance(self, M: Array, noise: Array) -> np.ndarray | None:
        """Prepare for new equations in M z and `noise`. Returns their weights, or None if they need none.

        Where sizes differ widely, the old equations are solved and written again about the estimate, one for
        each unknown, in units of its standard deviation.
        """
        if self.arithmetic is not FLOAT64:
            return None
        z, S = solution(self.A, self.d, self.B)
        old = abs(S).max(axis=1, initial=0.0)
        new = abs(M) @ np.maximum(old, EXACT) + abs(noise).max(axis=1, initial=0.0)
        balanced = _alike(np.concatenate([old, new])) and _alike(np.append(abs(self.A.diagonal()), 1.0))
        if self.origin is not None or not balanced:  # an origin left behind could drift far from the estimate
            self.origin, self.d = driven(z, self.origin), np.zeros_like(z)
        if balanced:
            return None
        w = weights(old)
        self.A, self.B = np.diag(w[:, 0]), w * S
        return weights(new)


def _alike(sizes: np.ndarray) -> bool:
    return bool(sizes.max(initial=0.0) < IMBALANCE * sizes.min(initial=np.inf))
