"""The descriptor systems of the two papers. Both use the filtered estimate, and lam = 40.

Neither paper gives its starting information; the prior here has Y = I. The papers start their recursions
after the first measurement. To do the same, make y[0] missing.
"""

import numpy as np

from ..models.descriptor import DescriptorSystem, Uncertainty
from ..models.prior import Prior
from .kalman import Example

__all__ = ["andrade_descriptor", "terra_descriptor"]


def terra_descriptor(robust: bool = True) -> Example:
    """The example of Terra, Ishihara and Padoan (2007), equations (59) and (60). Its bound on lam is 32."""
    Q, R = 1 / np.array([7.70, 5.56, 7.14]), 1 / np.array([12.5, 33.33, 50])
    return _example(0.67, [0.11, 0.52, 0.31], Q, R, [0.002, 0.03, 0.002], robust)


def andrade_descriptor(robust: bool = True) -> Example:
    """The example of Andrade (2017), section 3.5. Its bound on lam is 33.8."""
    Q, R = np.array([0.04, 0.06, 0.05]), np.array([0.09, 0.04, 0.03])
    return _example(0.68, [0.11, 0.56, 0.32], Q, R, [0.01, 0.03, 0.01], robust)


def _example(
    f: float, H: list[float], Q: np.ndarray, R: np.ndarray, Nh: list[float], robust: bool
) -> Example:
    E = np.diag([1.14, 1.17, 0])
    F = [[0.97, 0, 0], [0.27, -0.78, 0], [0.12, 0.12, f]]
    uncertainty = Uncertainty(
        Mf=np.diag([0.5, 0.5, 1.3]),
        Mh=0.8 * np.eye(3),
        Ne=np.diag([0.1, 0, 0]),
        Nf=np.diag([0, 0.05, 0.3]),
        Nh=np.diag(Nh),
    )
    system = DescriptorSystem(E, F, np.diag(H), np.diag(Q), np.diag(R), uncertainty if robust else None)
    return Example(system, Prior(np.zeros(3), np.eye(3)))
