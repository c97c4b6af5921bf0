"""The square-root covariance form, which stores S with P = S S'. It serves every valid problem.

Nothing is known of x+ before the step. So n of the equations are spent on it, and the rest are combined into
tests that do not involve it. Those tests then correct x+, as a measurement would.
"""

import numpy as np

from ...arithmetic import FLOAT64, Array, floats
from ...linalg import solve_triangular
from ...linalg.pivoted import triangularise_closely
from ...linalg.subspaces import column_basis, eliminate_unknowns, product
from ...models.prior import Prior
from ..kalman.general import General
from ..running.belief import Belief
from ..running.drift import Drift
from .equations import Equations
from .form import DescriptorForm
from .ranks import Ranks


def step(x: Array, S: Array, Tc: Array, TA: Array, TVh: Array) -> tuple[Array, Array, Array, Array]:
    """One step, given the equations multiplied by a T for which T B = [0; I].

    ::

        [ T Vh   T A S ]  Theta  =  [ Reh   0    0 ]        T (c - A x) = [ e  ]
                                    [ Kb    S+   0 ]                      [ x* ]

    Then x+ = x* - Kb inv(Reh) e. The square of inv(Reh) e is the least-squares cost of the step.
    With r equations it costs O(r^3). It inverts neither V nor P, so both may be singular.
    """
    tests = len(TA) - len(x)
    padding = np.zeros((len(TA), max(tests - TVh.shape[1], 0)))  # so that the post-array has all its columns
    post = triangularise_closely(np.hstack([TVh, TA @ S, padding]))
    Reh, Kb, S = post[:tests, :tests], post[tests:, :tests], post[tests:, tests : len(TA)]
    residual = Tc - TA @ x
    white = solve_triangular(Reh, residual[:tests])
    return residual[tests:] - Kb @ white, S, white, Reh


def pivot_order(equations: Equations, before: Ranks, S: np.ndarray) -> tuple[int, ...]:
    """The equations that are news, starting with those that determine x+ best beside their noise."""
    rows = np.arange(len(equations.A))
    if equations.some_exact:
        rows = rows[before.news(equations).independent]
    A, B = equations.A[rows], equations.B[rows]
    noise = np.hypot.reduce(np.hstack([equations.Vh[rows], A @ S]), axis=1, keepdims=True)
    unknowns = np.hstack([product(A, before.undetermined.N), B]) / np.maximum(noise, 1e-100)
    best = column_basis(unknowns)[1]
    return (*rows[best].tolist(), *np.delete(rows, best).tolist())


def combinations(equations: Equations, before: Ranks, order: tuple[int, ...]) -> np.ndarray:
    """T: its first rows are free of x+ and of all that is undetermined, and its last n rows give x+."""
    rows, r = list(order), len(order)
    spent = eliminate_unknowns(product(equations.A[rows], before.undetermined.N), equations.B[rows])
    T = np.vstack([(np.eye(r) - spent.multipliers[:r])[~spent.independent], spent.multipliers[r:]])
    return T @ np.eye(len(equations.A))[rows]


def combined(equations: Equations, before: Ranks, order: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The constants of `step`. The first multiplies y."""
    T = combinations(equations, before, order)
    return {"T": T[:, equations.sensors], "T A": product(T, equations.A), "T Vh": product(T, equations.Vh)}


class SquareRoot(DescriptorForm, General):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        super().start(prior, x)
        self.drift = Drift(prior.n)

    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        n, order = len(self.x), pivot_order(equations, before, floats(self.S))
        if before.undetermined or equations.some_exact:
            equations.forget()  # `before` changes at each step, so the store would only grow
        T, TA, TVh = equations.derived(combined, before, order)
        if self.arithmetic is FLOAT64:
            self.choose_digits(TA[:-n], TVh[:-n])
            if len(order) < len(equations.A):
                self._keep_to(equations.c(y), equations, before)
            if equations.some_exact:
                belief = Belief.read(self.x, S=self.S)
                closed_loop = step(np.eye(n), belief.S, np.zeros(TA.shape), TA, TVh)[0]
                self.drift.move(closed_loop, abs(TA[-n:]) @ belief.sizes() + abs(T[-n:]) @ abs(y))
        self.x, self.S, *_ = step(self.x, self.S, T @ y, TA, TVh)

    first = advance

    def _keep_to(self, c: np.ndarray, equations: Equations, before: Ranks) -> None:
        """An equation that is no news is left out of the step, but x must still obey it."""
        news, A = before.news(equations), equations.A
        Z = (np.eye(len(A)) - news.multipliers[: len(A)])[~news.independent]
        self.x = self.x + self.drift.correction(Z, A, c, floats(self.x))
