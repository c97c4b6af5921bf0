"""The step-by-step form behind the default: the square-root array, with two additions to serve any problem.

A measurement that sees an undetermined direction is spent on that direction, by elimination, before the array
is triangularised. And where a measurement shrinks a standard deviation a thousandfold, float64 takes
rotations instead of reflections, because they keep the digits of the small result.
"""

import numpy as np

from ...arithmetic import FLOAT64, Array
from ...linalg import solve_triangular, triangularise
from ...models.prior import Prior
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Sensor
from .square_root import SquareRoot

SHRINKAGE = 1e-3


class General(SquareRoot):
    def start(self, prior: Prior, x: np.ndarray) -> None:
        self.x = constant("prior mean", x, self.arithmetic)
        self.S = constant("prior factor", prior._S, self.arithmetic)

    def update(self, y: Array, sensor: Sensor) -> Correction | None:
        H, x, S = sensor.rounded("H"), self.x, self.S
        p, n = H.shape
        pre = np.block([[sensor.rounded("Rh"), H @ S], [np.zeros((n, p)), S]])
        e = y - H @ x
        if self.undetermined:
            spent = self.undetermined.spend(sensor.H)
            M = constant("multipliers", spent.multipliers, self.arithmetic)
            left = np.concatenate([~spent.independent, np.ones(n, dtype=bool)])
            pre, x, e = (pre - M @ pre[:p])[left], x + M[p:] @ e, (e - M[:p] @ e)[left[:p]]
            p = len(e)
        post = triangularise(pre)
        if self.arithmetic is FLOAT64 and (post.diagonal() < SHRINKAGE * abs(pre).max(axis=1)).any():
            post = triangularise(pre, method="givens")
        Reh, Kb, self.S = post[:p, :p], post[p:, :p], post[p:, p : p + n]
        self.x = x + Kb @ solve_triangular(Reh, e)
        return None if self.undetermined else Correction.from_factor(Kb, Reh)
