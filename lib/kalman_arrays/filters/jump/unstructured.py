"""Variation that breaks the rules for psi: how it is recognised, and a fast array that is exact for it."""

from typing import Any

import numpy as np

from ...arithmetic import Array
from ...errors import ModelError
from ...linalg import lower_factor
from ...linalg.subspaces import cleaned
from ...models.jump import JumpSystem
from ...models.jump_moments import factored_step
from ...models.structure import require_rule
from ..running.innovation import Correction
from .constants import Step
from .driver import Problem
from .fast import Fast
from .fast_arrays import Signed, defect_columns, difference
from .totals import moved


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

    def _starts_in_float64(self) -> bool:
        return False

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
