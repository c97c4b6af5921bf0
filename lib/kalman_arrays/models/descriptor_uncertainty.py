"""Norm-bounded uncertainty in the matrices of a descriptor system."""

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import checked_keywords
from ..errors import ModelError
from ..linalg.semidefinite import square_factor
from ..linalg.solvers import solve_triangular
from .matrices import Frozen, matrix, require_shape


class Uncertainty(Frozen):
    """How far the true E, F and H of a `DescriptorSystem` may be from the nominal ones.

    ::

        [dE  dF] = Mf Delta [Ne  Nf]        dH = Mh Delta Nh        for some Delta of norm 1 or less

    The M say which equations are in doubt, and the N which combinations of the states the doubt grows with.
    Each matrix is constant, or has one entry for each step; Mf[k] goes with Q[k], and Mh[k] with R[k].
    A 1-D M is a column and a 1-D N is a row. Leave out those that are zero.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.Uncertainty(Mf=[0.02, 0], Nf=[0, 5])  # F[0, 1] is known to within 0.1
    Uncertainty(Mf: 2 x 1, Nf: 1 x 2)
    """

    Mf: np.ndarray | None
    Mh: np.ndarray | None
    Ne: np.ndarray | None
    Nf: np.ndarray | None
    Nh: np.ndarray | None

    @checked_keywords
    def __init__(
        self,
        Mf: ArrayLike | None = None,
        Mh: ArrayLike | None = None,
        Ne: ArrayLike | None = None,
        Nf: ArrayLike | None = None,
        Nh: ArrayLike | None = None,
    ) -> None:
        if (Mf is None and Mh is None) or (Ne is None and Nf is None and Nh is None):
            raise ModelError(
                "an Uncertainty needs Mf or Mh, and one of Ne, Nf and Nh. "
                "For a system with no uncertainty, leave uncertainty out."
            )
        for name, M in {"Mf": Mf, "Mh": Mh, "Ne": Ne, "Nf": Nf, "Nh": Nh}.items():
            self._set(**{name: None if M is None else matrix(name, M, "column" if "M" in name else "row")})
        if self.Ne is not None and self.Nf is not None:
            require_shape("Nf", self.Nf, self.Ne.shape[-2], None, "with as many rows as Ne")

    def __repr__(self) -> str:
        given = (f"{name}: {M.shape[-2]} x {M.shape[-1]}" for name, M in vars(self).items() if M is not None)
        return f"Uncertainty({', '.join(given)})"


def uncertainty_matrices(uncertainty: Uncertainty | None, m: int, n: int, p: int) -> dict[str, np.ndarray]:
    """All five matrices, checked against the system's sizes. One left out is zero, and empty if it can be."""
    given = {name: M for name, M in (vars(uncertainty) if uncertainty else {}).items() if M is not None}
    for name, M in given.items():
        if name.startswith("N"):
            require_shape(name, M, None, n, "with a column for each state")
        else:
            rows, of = (m, "E") if name == "Mf" else (p, "H")
            require_shape(name, M, rows, None, f"with a row for each row of {of}")
    b = max((given[name].shape[-2] for name in ("Ne", "Nf") if name in given), default=0)
    shapes = {"Mf": (m, 0), "Mh": (p, 0), "Ne": (b, n), "Nf": (b, n), "Nh": (0, n)}
    return {name: given.get(name, np.zeros(shape)) for name, shape in shapes.items()}


def whitened(V: np.ndarray, M: np.ndarray, names: str = "V and M") -> tuple[np.ndarray, np.ndarray]:
    """A factor Vh of the covariance V with no spare column, and the Mw for which M = Vh Mw."""
    Vh = square_factor(V)
    noisy = Vh.diagonal() > 0
    Vh = Vh[:, noisy]
    Mw = solve_triangular(Vh[noisy], M[noisy])
    if (abs(Vh @ Mw - M) > 1e-9 * (abs(Vh) @ abs(Mw) + abs(M))).any():
        raise ModelError(
            f"{names} put uncertainty in an equation that has no noise, so no lam is large enough. "
            "Give that equation some noise, or no uncertainty."
        )
    return Vh, Mw


def squared_norm(Mw: np.ndarray) -> float:
    """The largest eigenvalue of Mw' Mw, which for a whitened M is M' inv(V) M."""
    return float(np.linalg.eigvalsh(Mw.T @ Mw).max(initial=0.0))
