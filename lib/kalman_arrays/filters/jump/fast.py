"""Running the fast arrays: their start, their steps and their restarts."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arithmetic import FLOAT64, Array, floats
from ...linalg import lower_factor, solve_triangular
from ...linalg.semidefinite import EPS
from ...linalg.signed import signed_factor
from ...models.jump_moments import factored_step
from ..kalman import square_root
from ..kalman.form import driven
from ..running.belief import Belief
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Step
from .driver import Problem
from .fast_arrays import Signed, difference, lmmse_step, lyapunov_step, pre_array
from .ordinary import FactoredMoments
from .totals import Total, moved


@dataclass(frozen=True)
class Previous:
    """What the arrays need to remember of the step before."""

    step: Step
    used: np.ndarray
    psiz: Array | None


class Fast:
    """The fast form. The arrays of step k give its gains and the increments from step k to step k + 1."""

    def __init__(
        self, problem: Problem, runs: int, psi: np.ndarray, restart: int | None, rotation: str
    ) -> None:
        self.arithmetic, self.psi, self.restart, self.rotation = problem.arithmetic, psi, restart, rotation
        self.z = self._rounded("prior mean", np.repeat(problem.z[:, None], runs, axis=1))
        self.P = Total(self._rounded("prior factor", lower_factor(problem.S)))
        self.Z = [Total(U) for U in FactoredMoments(problem.U, self.arithmetic).U]
        self.problem, self.cov = problem, self.P.cov
        self.ranks: list[int] = []

    def update(self, y: Array, step: Step, used: np.ndarray) -> Correction | None:
        k, H = len(self.ranks), step.sensor(used).rounded("H")
        psi = psiz = None
        if not np.array_equal(self.psi[k], np.eye(self.psi.shape[-1])):
            psi = self._rounded("psi", self.psi[k])
            psiz = self._rounded("psi", np.kron(np.eye(len(self.Z)), self.psi[k]))
        if k == 0 and self._starts_in_float64():
            L = self._prepared_start(used, psi)
        elif k == 0 or (self.restart and k % self.restart == 0) or (used != self.previous.used).any():
            L = self._start(step, used, psi, psiz)
        else:
            pre = self._pre_array(step, used, psi, psiz)
            self.Reh, self.Kp, self.Kb, L = lmmse_step(pre, len(H), self.rotation)
        self.z = self.z + self.Kb @ solve_triangular(self.Reh, y - H @ self.z)
        self.cov = self.P.cov - floats(self.Kb) @ floats(self.Kb).T
        self.L: Signed = self.P.add(psiz, L)
        self.previous: Previous = Previous(step, used, psiz)
        self.ranks.append(len(self.L.signs))
        return Correction.from_factor(self.Kb, self.Reh) if len(H) else None

    def predict(self, step: Step, drive: np.ndarray | None) -> None:
        self.z, self.cov = driven(step.rounded("Fz") @ self.z, drive), self.P.cov

    def belief(self) -> Belief:
        return Belief.read(self.z, P=self.cov)

    def fields(self) -> dict[str, list[Any]]:
        return {"rank": self.ranks}

    def _starts_in_float64(self) -> bool:
        return self.arithmetic is not FLOAT64 and self.arithmetic.spacing(1.0) >= EPS

    def _prepared_start(self, used: np.ndarray, psi: Array | None) -> Signed:
        """Round the first factors from float64. In a short word, rounding would hide their low rank."""
        problem = replace(self.problem, arithmetic=FLOAT64)
        first = Fast(problem, 0, self.psi, None, self.rotation)
        first.update(np.zeros((used.sum(), 0)), Step(problem.system, 0, problem.pi[0], FLOAT64), used)
        self.Reh, self.Kp, self.Kb = (
            self._rounded(name, getattr(first, name)) for name in ("Reh", "Kp", "Kb")
        )
        L, *M = (Signed(self._rounded("first increment", L), signs) for L, signs in (first.L, *first.M))
        self.M: list[Signed] = [Z.add(psi, Mj) for Z, Mj in zip(self.Z, M, strict=True)]
        return L

    def _start(self, step: Step, used: np.ndarray, psi: Array | None, psiz: Array | None) -> Signed:
        """Take one step of the square-root form. Each increment is the difference of two of its factors."""
        S, sensor, F = self.P.factor(), step.sensor(used), step.rounded("Fz")
        no_z, no_y = self.z[:, :0], self.arithmetic.zeros(len(sensor.H), 0)
        _, Sf, self.Kb, self.Reh = square_root.update(
            no_z, S, no_y, sensor.rounded("H"), sensor.rounded("Rh")
        )
        self.Kp = F @ self.Kb
        _, S_next = square_root.predict(no_z, Sf, F, self._start_moments(step, psi))
        return difference(S_next, moved(psiz, S))

    def _start_moments(self, step: Step, psi: Array | None) -> Array:
        U = [total.factor() for total in self.Z]
        U_next, Wh = factored_step(U, *step.for_factors())
        self.M = [Z.add(psi, difference(U_next[j], moved(psi, U[j]))) for j, Z in enumerate(self.Z)]
        return Wh

    def _pre_array(self, step: Step, used: np.ndarray, psi: Array | None, psiz: Array | None) -> Signed:
        sensor, before = step.sensor(used), self.previous.step.sensor(used)
        dR, signs = np.zeros((len(sensor.R), 0)), np.zeros(0)
        if (sensor.R != before.R).any():
            dR, signs = signed_factor(sensor.R - before.R, np.sqrt(np.maximum(sensor.R, before.R).diagonal()))
        return pre_array(
            self.Reh,
            moved(psiz, self.Kp),
            moved(self.previous.psiz, self.Kb),
            self.L,
            sensor.rounded("H"),
            step.rounded("Fz"),
            Signed(self._rounded("increment of R", dR), signs),
            self._noise_increment(step, psi, psiz),
        )

    def _noise_increment(self, step: Step, psi: Array | None, psiz: Array | None) -> Signed:
        dB = []
        for G, pi, change in zip(step.G, step.pi, step.pi - self.previous.step.pi, strict=True):
            columns = np.sqrt(abs(change)) * (G if abs(change) > 2 * EPS * pi else G[:, :0])
            dB.append(Signed(self._rounded("dB", columns), np.full(columns.shape[1], np.sign(change))))
        M, O = lyapunov_step(self.M, step.rounded("F"), dB, step.rounded("root"), step.rounded("C"))
        self.M = [Z.add(psi, Mj) for Z, Mj in zip(self.Z, M, strict=True)]
        return O

    def _rounded(self, name: str, values: np.ndarray) -> Array:
        return constant(name, values, self.arithmetic)
