"""Holding rounding errors down in what is known exactly.

A noise-free measurement of something already known is no news, and the filter leaves it out. But then nothing
corrects the rounding errors in that knowledge, and they can grow at every step. So a second small Kalman
filter takes those errors for its state, and the measurements left out for its data. In exact arithmetic its
correction is zero.
"""

import numpy as np

from ...arithmetic.tally import report
from ...linalg import lower_factor, solve_triangular
from ...linalg.subspaces import CANCELLED, product

DISAGREEMENT = 1e-6  # beside the terms, the difference that is taken for a contradiction


class Drift:
    """The rounding errors of an estimate. Their covariance is D D', up to a factor that does not matter."""

    def __init__(self, n: int) -> None:
        self.D: np.ndarray | None = None  # until some measurement shows them
        self.largest = np.zeros((n, 1))  # each state's terms so far, which may have cancelled since

    def note(self, terms: np.ndarray) -> None:
        """Remember that terms of these sizes went into the state."""
        self.largest = np.maximum(self.largest, terms)

    def correction(self, Z: np.ndarray, H: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
        """What to add to x, given that Z (y - H x) must be zero. A run that contradicts this gets nothing."""
        self.note(abs(x))
        residual, terms = Z @ (y - H @ x), abs(Z) @ (abs(y) + abs(H) @ abs(x))
        slack = DISAGREEMENT * terms + CANCELLED * abs(Z) @ abs(H) @ self.largest
        wrong = (abs(residual) > slack).any(axis=0)
        if wrong.any():
            report("contradiction", "a noise-free equation disagrees with what is known, and was left out")
        if not (A := product(Z, H)).any():
            return np.zeros_like(x)

        D, p = np.diag(self.largest.max(axis=1)) if self.D is None else self.D, len(A)
        residual[:, wrong] = 0.0
        # A residual too large to be rounding counts as noise, so no correction is more than rounding either.
        noise = (terms + abs(residual) / CANCELLED).max(axis=1) + 1e-3 * abs(A) @ abs(D).max(axis=1)
        Rh = np.diag(np.where(noise > 0, noise, 1.0))
        post = lower_factor(np.block([[Rh, A @ D], [np.zeros((len(D), p)), D]]))
        self.D = post[p:, p:]
        return post[p:, :p] @ solve_triangular(post[:p, :p], residual)

    def move(self, closed_loop: np.ndarray, terms: np.ndarray) -> None:
        """Multiply the errors by `closed_loop`, and add those of rounding terms of these sizes, (n, runs)."""
        self.note(terms)
        if self.D is not None:
            D = lower_factor(np.hstack([closed_loop @ self.D, np.diag(terms.max(axis=1))]))
            self.D = D if abs(D).max() < 1e300 else None  # errors that nothing shows may grow without bound
