"""A covariance that the fast form knows only as a first factor and a sequence of increments."""

import numpy as np

from ...arithmetic import Array, floats
from ...linalg import lower_factor
from ...linalg.signed import compress
from .fast_arrays import Signed

# The block of a mode that has become impossible is left with rounding errors alone. So that they are not
# scaled up and taken for a variance, no row's scale falls below this part of the sizes that it has had.
FLOOR = 1e-8


def moved(psi: Array | None, A: Array) -> Array:
    """psi A, where None stands for the identity and costs nothing."""
    return A if psi is None else psi @ A


class Total:
    """`cov` is the sum in float64, for the record. The machine adds nothing up unless `factor` is called."""

    def __init__(self, S: Array) -> None:
        self.cov = self._terms = floats(S) @ floats(S).T
        self._S = S
        self._pending: list[tuple[Array | None, Signed, np.ndarray]] = []

    def add(self, psi: Array | None, increment: Signed) -> Signed:
        """Move the total by psi and add the increment. Returns the increment, compressed."""
        if psi is not None:
            self.cov, self._terms = (floats(psi) @ M @ floats(psi).T for M in (self.cov, self._terms))
        if not len(increment.signs) and psi is None:
            return increment
        self._terms = self._terms + floats(increment.L) @ floats(increment.L).T
        floor = FLOOR * np.sqrt(abs(self._terms.diagonal()))
        L, signs = increment = Signed(*compress(*increment, np.sqrt(abs(self.cov.diagonal())) + floor))
        self.cov = self.cov + floats(L) * signs @ floats(L).T
        self._pending.append((psi, increment, floor))
        return increment

    def factor(self) -> Array:
        """A square factor of the total, less any negative part that rounding has left. It renews `cov`."""
        S, signs = self._S, np.ones(len(self._S))
        for count, (psi, increment, floor) in enumerate(self._pending, 1):
            S, signs = np.hstack([moved(psi, S), increment.L]), np.concatenate([signs, increment.signs])
            if len(signs) > 2 * len(S) or count == len(self._pending):
                S, signs = compress(S, signs, floor)
        if self._pending:
            self._S, self._pending = lower_factor(S[:, signs > 0]), []
            self.cov = floats(self._S) @ floats(self._S).T
        return self._S
