"""The step-by-step form behind the default: the square-root array, made to serve any problem.

A measurement that sees an undetermined direction is spent on that direction, by elimination, before the array
is triangularised. A step that would cost float64 its digits gets more; see `digits`.
"""

import numpy as np

from ...arithmetic import Array
from ...linalg import solve_triangular
from ...linalg.pivoted import triangularise_closely
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Motion, Sensor
from .digits import Careful
from .form import FactorForm
from .square_root import SquareRoot


class General(Careful, SquareRoot):
    start = FactorForm.start  # a diffuse prior is welcome

    def update(self, y: Array, sensor: Sensor) -> Correction | None:
        self.choose_digits(sensor.H, sensor.Rh)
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
        post = triangularise_closely(pre)
        Reh, Kb, self.S = post[:p, :p], post[p:, :p], post[p:, p : p + n]
        self.x = x + Kb @ solve_triangular(Reh, e)
        return None if self.undetermined else Correction.from_factor(Kb, Reh)

    def predict(self, motion: Motion, drive: Array | None) -> None:
        self.Wh = motion.Wh
        super().predict(motion, drive)
