"""The form that stores the covariance P itself."""

import numpy as np

from ...arithmetic import Array
from ...errors import ModelError
from ...linalg.solvers import inverse, solve, symmetric
from ...linalg.subspaces import eliminate, product
from ...models.prior import Prior
from ..kalman import conventional as kalman
from .equations import Equations
from .form import DescriptorForm
from .ranks import Ranks


def step(x: Array, P: Array, c: Array, A: Array, B: Array, V: Array) -> tuple[Array, Array]:
    """One step, as weighted least squares for x+ in the equations B x+ = c - A x + (noise of covariance X).

    With r equations it costs O(r^3). The error of the old estimate joins the noise, so a huge P swamps V.
    """
    X = symmetric(V + A @ P @ A.T)
    XiB = solve(X, B)
    P = symmetric(inverse(B.T @ XiB))
    return P @ (XiB.T @ (c - A @ x)), P


class Conventional(DescriptorForm, kalman.Conventional):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        if prior.cov is None:
            raise _cannot_store("prior is diffuse", "an infinite variance")
        super().start(prior, x)

    def first(self, y: Array, equations: Equations, before: Ranks) -> None:
        if not before.news(equations).independent.all():
            raise _cannot_store(
                "a noise-free sensor measures what is already known exactly", "an infinite weight"
            )
        super().first(y, equations, before)

    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        if self.undetermined:
            raise _cannot_store("a gap in y leaves part of the state undetermined", "an infinite variance")
        if equations.some_exact:
            spread = np.hstack([equations.Vh, product(equations.A, before.U)])
            if not eliminate(spread, len(spread)).independent.all():
                raise _cannot_store("Q or R is singular, and so is V + A P A'", "an infinite weight")
        self.x, self.P = step(self.x, self.P, equations.c(y), *map(equations.rounded, "ABV"))


def _cannot_store(cause: str, what: str) -> ModelError:
    return ModelError(
        f"{cause}, and this form cannot store {what}. Use form='square_root', or leave form out."
    )
