"""Which noise-free measurements of a jump system say nothing new."""

from collections.abc import Sequence

import numpy as np

from ...arithmetic import FLOAT64
from ...arithmetic.tally import report
from ...linalg.subspaces import column_basis, product
from ...models.jump_moments import lyapunov_arrays, noise_factor
from ...models.prior import Prior
from ..kalman.constants import Motion
from ..kalman.ranks import Uncertain
from ..running.belief import Belief
from .constants import Step


class UncertainBlocks(Uncertain):
    """The directions in which z is not known exactly. A jump adds doubt wherever a second moment reaches."""

    def __init__(self, z: np.ndarray, S: np.ndarray, U: Sequence[np.ndarray]) -> None:
        super().__init__(Prior._from_factor(z, S))
        self.ranges = [column_basis(Uj)[0] for Uj in U]
        self.largest = np.zeros((len(U[0]), 1))  # each state's size so far, which its rounding errors follow

    def news(self, y: np.ndarray, used: np.ndarray, step: Step, before: Belief) -> np.ndarray:
        """Which of the entries `used` are news. Reports any other that is not what it had to be."""
        N, z = len(self.ranges), before.x
        size = abs(z) + np.sqrt(abs(before.finite_cov().diagonal()))[:, None]
        self.largest = np.maximum(self.largest, size.reshape(N, -1, z.shape[1]).sum(axis=0))
        if not used.any():
            return used
        independent, redundant = self.measure(step.sensor(used))
        H, y = step.Hz[used], y[used]
        slack = 1e-6 * (abs(y) + abs(H) @ abs(z)) + 1e-12 * abs(H) @ np.tile(self.largest, (N, 1))
        if step.arithmetic is FLOAT64 and (abs(redundant @ (y - H @ z)) > abs(redundant) @ slack).any():
            report("contradiction", "a noise-free measurement disagrees with what is known, and was left out")
        news = used.copy()
        news[used] = independent
        return news

    def jump(self, step: Step) -> None:
        A, B = [product(F, U) for F, U in zip(step.F, self.ranges, strict=True)], list(step.B)
        self.ranges = [column_basis(wide)[0] for wide in lyapunov_arrays(A, B, step.root)]
        self.move(Motion(step.Fz, noise_factor(A, B, step.root, step.C), None, None, FLOAT64))
