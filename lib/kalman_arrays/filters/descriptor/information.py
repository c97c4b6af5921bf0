"""The two forms that store the information Y and eta = Y x."""

import numpy as np

from ...arithmetic import Array, floats
from ...arithmetic.tally import report
from ...errors import Breakdown
from ...linalg.solvers import cholesky, inverse, solve, solve_triangular, symmetric
from ..kalman import information as kalman
from ..kalman.elimination import rebuilt
from ..running.belief import Belief
from .equations import Equations
from .form import DescriptorForm
from .ranks import Ranks


def step(
    Y: Array, eta: Array, AtViA: Array, BtViA: Array, BtViB: Array, AtVic: Array, BtVic: Array
) -> tuple[Array, Array]:
    """One step: the Schur complement that eliminates x from the information on (x, x+).

    ::

        [ Y + A' Vi A    A' Vi B ]        [ eta + A' Vi c ]        Omega = Y + A' Vi A
        [ B' Vi A        B' Vi B ]        [ B' Vi c       ]

    With the three blocks prepared beforehand it costs about 7 n^3 / 3. Y may be singular, or zero.
    """
    Omegah = cholesky(Y + AtViA)
    Gamma = solve_triangular(Omegah, BtViA.T).T
    return symmetric(BtViB - Gamma @ Gamma.T), BtVic - Gamma @ solve_triangular(Omegah, eta + AtVic)


def step_by_inverse(Y: Array, eta: Array, c: Array, A: Array, B: Array, Vi: Array) -> tuple[Array, Array]:
    """The same step as the papers print it: from the stored weight Vi, with an explicit inverse.

    In fixed point Vi may overflow, and the small entries of the inverse keep only a few bits.
    """
    AtVi, BtVi = A.T @ Vi, B.T @ Vi
    BtViA = BtVi @ A
    carry = BtViA @ inverse(Y + AtVi @ A)
    return symmetric(BtVi @ B - carry @ BtViA.T), BtVi @ c - carry @ (eta + AtVi @ c)


def blocks(equations: Equations, kept: tuple[int, ...]) -> dict[str, np.ndarray]:
    """The information that a step's equations hold on (x[kept], x+)."""
    A, B = equations.whitener @ equations.A[:, kept], equations.whitener @ equations.B
    return {"A' Vi A": A.T @ A, "B' Vi A": B.T @ A, "B' Vi B": B.T @ B}


def gains(equations: Equations) -> dict[str, np.ndarray]:
    """The matrices that turn y into A' Vi c and B' Vi c."""
    Vi = equations.Vi[:, equations.sensors]
    return {"A' Vi": equations.A.T @ Vi, "B' Vi": equations.B.T @ Vi}


class Information(DescriptorForm, kalman.Information):
    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        kept = before.kept(equations)
        Y, eta = self._step(self.Y[np.ix_(kept, kept)], self.eta[kept], y, equations, kept)
        self.Y, self.eta = rebuilt(Y, eta, self.undetermined)

    def _step(
        self, Y: Array, eta: Array, y: Array, equations: Equations, kept: list[int]
    ) -> tuple[Array, Array]:
        AtVi, BtVi = equations.derived(gains)
        AtViA, BtViA, BtViB = equations.derived(blocks, tuple(kept))
        return step(Y, eta, AtViA, BtViA, BtViB, AtVi[kept] @ y, BtVi @ y)

    def belief(self) -> Belief:
        """The recursion never needs x. So it goes on, as a machine would, even if Y is no longer definite."""
        pinned, Y = self.undetermined.pinned, floats(self.Y)
        if not np.isfinite(Y).all():
            raise Breakdown("the information is no longer finite")
        block, eta, place = self.Y[np.ix_(pinned, pinned)], self.eta[pinned], np.eye(len(Y))[:, pinned]
        try:
            Yh = cholesky(block)
            x = solve_triangular(Yh.T, solve_triangular(Yh, eta), lower=False)
            spread = {"S": place @ inverse(cholesky(floats(block))).T}
        except Breakdown:
            report("negative variance", "Y is not positive definite")
            x = solve(block, eta)
            try:
                spread = {"P": place @ inverse(floats(block)) @ place.T}
            except Breakdown:  # a short word has lost all information on some state
                return Belief(place @ floats(x), P=np.full_like(Y, np.inf), Y=Y)
        return Belief.read(place @ floats(x), self.undetermined.N, Y=Y, **spread)


class InformationInverse(Information):
    def _step(
        self, Y: Array, eta: Array, y: Array, equations: Equations, kept: list[int]
    ) -> tuple[Array, Array]:
        A, B, Vi = map(equations.rounded, ("A", "B", "Vi"))
        return step_by_inverse(Y, eta, equations.c(y), A[:, kept], B, Vi)
