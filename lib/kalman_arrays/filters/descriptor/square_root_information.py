"""The square-root information form, which stores Yh and b with Y = Yh Yh' and eta = Yh b."""

import numpy as np

from ...arithmetic import Array
from ...linalg import triangularise
from ..kalman import square_root_information as kalman
from .equations import Equations
from .form import DescriptorForm
from .ranks import Ranks


def step(Yh: Array, b: Array, VhiA: Array, VhiB: Array, Vhic: Array) -> tuple[Array, Array]:
    """One step, by one orthogonal triangularisation of the whitened equations.

    ::

        [ Yh   (inv(Vh) A)' ]             [ Omegah   0     0 ]
        [ 0    (inv(Vh) B)' ]  Theta  =   [ Gamma    Yh+   0 ]
        [ b'   (inv(Vh) c)' ]             [ *        b+'   * ]

    With r equations it costs O(r n^2). It subtracts no information, and its numbers are roots of Y's.
    """
    a, n = len(Yh), VhiB.shape[1]
    pre = np.block([[Yh, VhiA.T], [np.zeros((n, a)), VhiB.T], [b.T, Vhic.T]])
    post = triangularise(pre, rows=a + n)
    return post[a : a + n, a : a + n], post[a + n :, a : a + n].T


def whitened_equations(equations: Equations) -> dict[str, np.ndarray]:
    """The equations with noise of unit covariance. The last matrix multiplies y."""
    Vhi = equations.whitener
    return {
        "inv(Vh) A": Vhi @ equations.A,
        "inv(Vh) B": Vhi @ equations.B,
        "inv(Vh)": Vhi[:, equations.sensors],
    }


class SquareRootInformation(DescriptorForm, kalman.SquareRootInformation):
    def advance(self, y: Array, equations: Equations, before: Ranks) -> None:
        VhiA, VhiB, Vhi = equations.derived(whitened_equations)
        kept, pinned = before.kept(equations), self.undetermined.pinned
        # Holding the free states at zero keeps a row that is only rounding error from using up a column.
        Yh, b = step(*kalman.restricted(self.Yh, self.b, kept), VhiA[:, kept], VhiB[:, pinned], Vhi @ y)
        if self.undetermined:
            spare = len(self.undetermined.free)
            Yh = np.hstack([self.undetermined.determined().T @ Yh, np.zeros((len(self.Yh), spare))])
            b = np.vstack([b, np.zeros((spare, b.shape[1]))])
        self.Yh, self.b = Yh, b
