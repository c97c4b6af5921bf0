"""Running the fast arrays: their conditions, their start, and their restarts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arithmetic import Array, floats
from ...errors import ModelError
from ...linalg import lower_factor, solve_triangular
from ...linalg.semidefinite import EPS
from ...linalg.signed import signed_factor
from ...linalg.subspaces import cleaned
from ...models.jump import JumpSystem
from ...models.jump_moments import factored_step
from ...models.structure import require_rule
from ..kalman import square_root
from ..running.belief import Belief
from ..running.innovation import Correction
from ..running.watch import constant
from .constants import Step
from .driver import Problem
from .fast_arrays import Signed, defect_columns, difference, lmmse_step, lyapunov_step, pre_array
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
        self.cov = self.P.cov
        self.ranks: list[int] = []

    def update(self, y: Array, step: Step, used: np.ndarray) -> Correction | None:
        k, H = len(self.ranks), step.sensor(used).rounded("H")
        psi = psiz = None
        if not np.array_equal(self.psi[k], np.eye(self.psi.shape[-1])):
            psi = self._rounded("psi", self.psi[k])
            psiz = self._rounded("psi", np.kron(np.eye(len(self.Z)), self.psi[k]))
        if k == 0 or (self.restart and k % self.restart == 0) or (used != self.previous.used).any():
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

    def predict(self, step: Step) -> None:
        self.z, self.cov = step.rounded("Fz") @ self.z, self.P.cov

    def belief(self) -> Belief:
        return Belief.read(self.z, P=self.cov)

    def fields(self) -> dict[str, list[Any]]:
        return {"rank": self.ranks}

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


class Unstructured(Fast):
    """The fast form for any variation. It needs the factors of P and of the second moments at every step."""

    def __init__(self, problem: Problem, runs: int, **options: Any) -> None:
        super().__init__(problem, runs, **options)
        self.U = [total.factor() for total in self.Z]

    def update(self, y: Array, step: Step, used: np.ndarray) -> Correction | None:
        S = self.P.factor()
        correction = super().update(y, step, used)
        self.S = S
        return correction

    def _start_moments(self, step: Step, psi: Array | None) -> Array:
        self.U, wide = factored_step(self.U, *step.for_factors())
        self.Wh = lower_factor(wide)
        return self.Wh

    def _noise_increment(self, step: Step, psi: Array | None, psiz: Array | None) -> Signed:
        before = moved(psiz, self.Wh)
        return difference(self._start_moments(step, psi), before)

    def _pre_array(self, step: Step, used: np.ndarray, psi: Array | None, psiz: Array | None) -> Signed:
        k, before = len(self.ranks), self.previous.step
        then, now = (np.kron(np.eye(len(self.Z)), M) for M in self.psi[k - 1 : k + 1])
        new = np.vstack([step.Hz[used] @ then, step.Fz @ then, then])
        old = np.vstack([before.Hz[used], now @ before.Fz, then])
        change = self._rounded("change in the model", cleaned(new - old, abs(old) / 100))
        extra = defect_columns(self._rounded("model", (new + old) / 2), change, self.S)
        pre = super()._pre_array(step, used, psi, psiz)
        return Signed(np.hstack([pre.L, extra.L]), np.concatenate([pre.signs, extra.signs]))


def require_structure(system: JumpSystem, psi: np.ndarray) -> None:
    """Refuse a system for which the fast arrays would not be exact."""
    way_out = "With unstructured=True the fast form takes any variation."
    P = system.transition
    if P.ndim == 3 and (P != P[0]).any():
        raise ModelError(f"transition varies with time; the fast form needs it constant. {way_out}")
    for j in range(system.N if len(psi) > 1 else 0):
        modal = (M[..., j, :, :] for M in (system.F, system.G, system.H))
        F, G, H = (np.broadcast_to(M, (len(psi), *M.shape[-2:])) for M in modal)
        try:
            require_rule("F[k+1] psi[k] = psi[k+1] F[k]", (F[1:], psi[:-1]), (psi[1:], F[:-1]))
            require_rule("G[k+1] = psi[k+1] G[k]", G[1:], (psi[1:], G[:-1]))
            require_rule("H[k+1] psi[k] = H[k]", (H[1:], psi[:-1]), H[:-1])
        except ModelError as error:
            raise ModelError(f"in mode {j}, {error} {way_out}") from None
