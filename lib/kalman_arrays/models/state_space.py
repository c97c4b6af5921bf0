"""The linear state-space model."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords, read_only
from ..errors import ModelError
from ..limits import counted
from ..linalg.semidefinite import semidefinite, square_factors
from .matrices import Frozen, at, covariance, matrix, require_shape, require_steps, time_axis
from .series import inputs
from .simulation import Simulation, draw_start

if TYPE_CHECKING:
    from .prior import Prior


class StateSpace(Frozen):
    """A linear system driven by white noise.

    ::

        x[k+1] = F x[k] + B u[k] + G w[k]        cov(w) = Q
        y[k]   = H x[k] + v[k]                   cov(v) = R,  cov(w, v) = C

    Each matrix is constant, or 3-D with one entry for each step: entry k multiplies x[k], and Q[k] drives
    x[k+1]. A scalar stands for a 1 x 1 matrix, a 1-D H for a row, and a 1-D G or B for a column.

    Parameters
    ----------
    F, H, Q, R : array_like
        Q and R must be symmetric and positive semidefinite. They and F may be singular.
    G, C, B : array_like, optional
        By default G is the identity, the noises are uncorrelated, and there is no input.

    Attributes
    ----------
    n, p : int
        The numbers of states and of sensors.
    steps : int or None
        The length of the time axis, if there is one.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.StateSpace(F=[[1, 1], [0, 1]], H=[1, 0], Q=0.1, R=4, G=[0.5, 1])
    StateSpace(n=2, p=1)
    """

    F: np.ndarray
    H: np.ndarray
    Q: np.ndarray
    R: np.ndarray
    G: np.ndarray
    C: np.ndarray | None
    B: np.ndarray | None
    n: int
    p: int
    steps: int | None

    @checked_keywords
    def __init__(
        self,
        F: ArrayLike,
        H: ArrayLike,
        Q: ArrayLike,
        R: ArrayLike,
        G: ArrayLike | None = None,
        C: ArrayLike | None = None,
        B: ArrayLike | None = None,
    ) -> None:
        F = matrix("F", F)
        n = F.shape[-2]
        require_shape("F", F, n, n, "a square")
        H = matrix("H", H, "row")
        require_shape("H", H, None, n, "with a column for each state of F")
        p = H.shape[-2]
        noises = "with a row for each state of F" if G is None else "with a row for each column of G"
        G = read_only(np.eye(n)) if G is None else matrix("G", G, "column")
        require_shape("G", G, n, None, "with a row for each state of F")
        m = G.shape[-1]
        Q = covariance("Q", Q, m, noises)
        R = covariance("R", R, p, "with a row for each row of H")
        if C is not None:
            C = matrix("C", C, "column" if p == 1 else "row")
            require_shape("C", C, m, p, "with the rows of Q and the columns of R")
        if B is not None:
            B = matrix("B", B, "column")
            require_shape("B", B, n, None, "with a row for each state of F")
        self._set(F=F, H=H, Q=Q, R=R, G=G, C=C, B=B, n=n, p=p)
        self._set(steps=time_axis(self._matrices))
        if C is not None:
            semidefinite(
                "C is too large for Q and R: the joint covariance [[R, C'], [C, Q]]", self._joint_noise()
            )

    def __repr__(self) -> str:
        steps = "" if self.steps is None else f", steps={self.steps}"
        return f"StateSpace(n={self.n}, p={self.p}{steps})"

    @property
    def _matrices(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in "FHQRGCB"}

    def _joint_noise(self) -> np.ndarray:
        """The covariance of (v, w), with a time axis if any part has one."""
        C = np.zeros((self.Q.shape[-1], self.p)) if self.C is None else self.C
        time = np.broadcast_shapes(*(M.shape[:-2] for M in (self.R, C, self.Q)))
        R, C, Q = (np.broadcast_to(M, time + M.shape[-2:]) for M in (self.R, C, self.Q))
        return np.block([[R, C.mT], [C, Q]])

    def _simulate(
        self,
        prior: "Prior",
        steps: int,
        runs: int | None,
        rng: np.random.Generator,
        u: Any,
        perturbation: Any,
    ) -> Simulation:
        if perturbation is not None:
            raise ModelError(
                "perturbation needs a DescriptorSystem with an Uncertainty; a StateSpace has none."
            )
        require_steps(self._matrices, steps, "the simulation")
        u = inputs(u, self.B, steps, runs)
        root = square_factors(self._joint_noise(), steps)
        state = draw_start(prior, self.n, runs or 1, rng)
        noise = root @ rng.standard_normal((steps, root.shape[-1], runs or 1))
        v, drive = noise[:, : self.p], self.G @ noise[:, self.p :]
        if u is not None:
            drive += self.B @ u
        x = np.empty_like(drive)
        for k in counted(steps):
            x[k] = state
            state = at(self.F, k) @ state + drive[k]
        return Simulation(np.moveaxis(x, -1, 0), np.moveaxis(self.H @ x + v, -1, 0))
