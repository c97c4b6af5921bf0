"""The covariance side of the fast form, step by step: its start, its gaps and its restarts.

None of this depends on the data, only on where they are missing.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arithmetic import FLOAT64, Array, floats
from ...arithmetic.tally import report
from ...errors import Breakdown
from ...linalg.signed import compress
from ...models.matrices import at
from ..running.watch import constant
from .fast_array import advance, leave_out, pre_array, start
from .fast_constants import FastModel, difference

# L dies away in a stable filter, and would end among the subnormal numbers, on which processors crawl.
VANISHED = 1e-280


class Stage(NamedTuple):
    """What the fast array holds at one step. Reh, Kp and Kb are those of the entries used."""

    Reh: Array
    Kp: Array
    Kb: Array
    L: Array
    signs: np.ndarray
    whole_Reh: Array  # the factor for all p sensors, or None if their Re is singular
    S: Array  # at a start or restart, the factor of P from which it began; otherwise None


def stages(
    fast: FastModel,
    used: np.ndarray,
    singular: frozenset[int] = frozenset(),
    restart: int | None = None,
    rotation: str = "mixed",
) -> Iterator[Stage]:
    """Yield the stage of each step. `used` is (steps, p), and false where an entry is missing.

    The arrays are carried for all p sensors. At the steps in `singular` their Re has no inverse, so these
    steps and the next are ordinary ones.
    """
    p, native = fast.model.p, fast.arithmetic is FLOAT64
    past: list[Stage] = []  # since the latest start
    for k, complete in enumerate(np.all(used, axis=1).tolist()):
        S, owed = None, []
        if k == 0 or (restart and k % restart == 0) or k in singular or k - 1 in singular:
            sensors = used[k] if k in singular else np.ones(p, dtype=bool)
            S = _present_factor(fast, past, k) if k else fast.prior._S
            Reh, Kp, Kb, L, signs = _restart(fast, S, k, sensors) if k else _start(fast, sensors)
            past, D, changed = [], None, False
        else:
            pre = pre_array(Reh, fast.moved(k, Kp), fast.moved(k - 1, Kb), L, fast.H(k), fast.F(k))
            changes, change_signs = fast.changes(k)
            if changed := len(change_signs) > 0:
                pre, signs = np.hstack([pre, changes]), np.concatenate([signs, change_signs])
            Reh, Kp, Kb, L = advance(pre, signs, p, rotation)
            if not math.isfinite(Reh[-1, -1]):  # any other entry reaches it or the estimate when used
                raise Breakdown("the fast array is no longer finite")
            if native and k % 64 == 0:
                L[abs(L) < VANISHED] = 0.0
            if D is not None:
                owed.append((fast.moved(k, D), -1.0))

        gains, D = [Reh, Kp, Kb], None
        if not complete and k not in singular:
            *gains, D = leave_out(Reh, Kp, Kb, used[k])
            owed.append((D, 1.0))
        if owed or changed:
            L, signs = _widened(L, signs, owed, Kp)
        stage = Stage._make((*gains, L, signs, None if k in singular else Reh, S))
        if restart or singular:
            past.append(stage)
        yield stage


def _start(fast: FastModel, sensors: np.ndarray) -> tuple[Array, ...]:
    """The arrays of step 0, prepared in float64 and rounded once."""
    model, S = fast.model, fast.prior._S
    Rh, Wh = fast.noise_factors(0, sensors)
    Reh, Kp, Kb, following = start(S, at(model.H, 0)[sensors], at(model.F, 0), Rh, Wh)
    if fast.is_stationary(Wh):
        L, signs = compress(Kp, -np.ones(len(Reh)))
    else:
        L, signs = difference(following, fast.moved_exactly(0, S))
    named = {"Reh": Reh, "Kp": Kp, "Kb": Kb, "L": L}
    return *(constant(f"first {name}", M, fast.arithmetic) for name, M in named.items()), signs


def _restart(fast: FastModel, S: Array, k: int, sensors: np.ndarray) -> tuple[Array, ...]:
    """The arrays of step k from the factor S alone, in the arithmetic."""
    Rh, Wh = fast.noise_factors(k, sensors)
    Rh, Wh = constant("Rh", Rh, fast.arithmetic), constant("Wh", Wh, fast.arithmetic)
    Reh, Kp, Kb, following = start(S, fast.H(k)[sensors], fast.F(k), Rh, Wh)
    return Reh, Kp, Kb, *difference(following, fast.moved(k, S))


def _present_factor(fast: FastModel, past: list[Stage], k: int) -> Array:
    """A factor of P[k]: the latest start's, with every change since then added, in the arithmetic."""
    S = constant("prior factor", past[0].S, fast.arithmetic)
    signs = np.ones(S.shape[1])
    for j, stage in enumerate(past, k - len(past)):
        if len(signs) > 3 * len(S):
            S, signs = compress(S, signs)
        S, signs = np.hstack([fast.moved(j, S), stage.L]), np.concatenate([signs, stage.signs])
    size = np.linalg.norm(floats(S), axis=1, keepdims=True)
    S, signs = compress(S, signs)
    if (abs(floats(S)[:, signs < 0]) > 1e-4 * size).any():
        report("negative variance", "P had become indefinite, and the restart dropped its negative part")
    return S[:, signs > 0]


def _widened(
    L: Array, signs: np.ndarray, appended: list[tuple[Array, float]], Kp: Array
) -> tuple[Array, np.ndarray]:
    """Append blocks of columns, each with one sign, and compress.

    The standard deviations are not at hand, so the rows of Kp stand in for them.
    """
    wide = np.hstack([L, *(block for block, _ in appended)])
    signs = np.concatenate([signs, *(np.full(block.shape[1], sign) for block, sign in appended)])
    return compress(wide, signs, np.linalg.norm(floats(Kp), axis=1))
