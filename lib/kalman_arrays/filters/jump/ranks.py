"""Which noise-free measurements of a jump system say nothing new."""

from collections.abc import Sequence

import numpy as np

from ...arithmetic import FLOAT64, Arithmetic
from ...linalg.subspaces import column_basis, product
from ...models.jump_moments import lyapunov_arrays, noise_factor
from ...models.prior import Prior
from ..kalman.constants import Motion
from ..kalman.noise_free import NoiseFree
from ..running.belief import Belief
from .constants import Step


class NoiseFreeBlocks(NoiseFree):
    """`NoiseFree` for the augmented state. A jump adds doubt wherever a second moment reaches."""

    def __init__(self, prior: Prior, U: Sequence[np.ndarray], arithmetic: Arithmetic) -> None:
        super().__init__(prior, arithmetic)
        self.ranges = [column_basis(Uj)[0] for Uj in U]

    def jump(self, step: Step, after: Belief) -> np.ndarray | None:
        """Follow the move from the belief `after`. Returns any correction to add to it."""
        A, B = [product(F, U) for F, U in zip(step.F, self.ranges, strict=True)], list(step.B)
        self.ranges = [column_basis(wide)[0] for wide in lyapunov_arrays(A, B, step.root)]
        N, sizes = len(A), self.drift.largest
        # The blocks are mixed, so the rounding errors of each follow the size of all.
        self.drift.note(np.tile(sizes.reshape(N, -1, sizes.shape[1]).max(axis=0), (N, 1)))
        Wh = step.basis.rows(noise_factor(A, B, step.root, step.C))
        return self.drive(Motion(step.Fz, Wh, None, None, FLOAT64), after, None)
