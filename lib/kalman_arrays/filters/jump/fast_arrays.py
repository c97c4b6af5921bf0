"""The fast arrays of a jump system, which carry increments in place of covariances. With psiz = I (x) psi:

::

    Z[k+1][j] - psi[k] Z[k][j] psi[k]'  =  M[j] J M[j]'        for the second moments
    P[k+1] - psiz[k] P[k] psiz[k]'      =  L J L'              for the predicted covariance of z

Each factor comes with its own signs J. The functions run in any arithmetic.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arithmetic import Array, arithmetic_of, floats
from ...linalg.hyperbolic import j_triangularise
from ...models.jump_moments import lyapunov_arrays, noise_factor


class Signed(NamedTuple):
    """The symmetric matrix L diag(signs) L'."""

    L: Array
    signs: np.ndarray


def difference(plus: Array, minus: Array) -> Signed:
    """plus plus' - minus minus', with nothing subtracted."""
    return Signed(np.hstack([plus, minus]), np.repeat([1.0, -1.0], [plus.shape[1], minus.shape[1]]))


def lyapunov_step(
    M: Sequence[Signed], F: Array, dB: Sequence[Signed], root: Array, C: Array
) -> tuple[list[Signed], Signed]:
    """The fast Lyapunov array. Returns the next M[l], and the increment O of the noise covariance W.

    The increments obey the same linear recursion as the second moments, so these are the arrays of the
    square-root form, with each column keeping its sign. dB[j] is sqrt(|change in pi[j]|) G[j], with the sign
    of that change. The results are about N times as wide as M, and need compressing.
    """
    N = len(M)
    A, B = [F[j] @ M[j].L for j in range(N)], [dB[j].L for j in range(N)]
    signs = np.concatenate([each.signs for each in (*M, *dB)])
    noise_signs = [np.tile(each.signs, N - 1) for each in M] + [np.tile(each.signs, N) for each in dB]
    M = [Signed(wide, signs) for wide in lyapunov_arrays(A, B, root)]
    return M, Signed(noise_factor(A, B, root, C), np.concatenate(noise_signs))


def pre_array(
    Reh: Array, Kp: Array, Kb: Array, L: Signed, H: Array, F: Array, dR: Signed, O: Signed
) -> Signed:
    """The pre-array of the fast LMMSE step. Kp and Kb have been multiplied by their psiz.

    ::

        [ Reh   H L   dR   0 ]             [ Reh+   0  ]
        [ Kp    F L   0    O ]  Theta  =   [ Kp+    L+ ]
        [ Kb    L     0    0 ]             [ Kb+    *  ]

    dR is the increment of R. The last block row, which gives the filtered estimate, is not in the papers.
    """
    (p, d), r, o = H.shape, len(dR.signs), len(O.signs)
    zeros = arithmetic_of(H).zeros
    pre = np.block(
        [[Reh, H @ L.L, dR.L, zeros(p, o)], [Kp, F @ L.L, zeros(d, r), O.L], [Kb, L.L, zeros(d, r + o)]]
    )
    return Signed(pre, np.concatenate([np.ones(p), L.signs, dR.signs, O.signs]))


def lmmse_step(pre: Signed, p: int, rotation: str = "mixed") -> tuple[Array, Array, Array, Signed]:
    """Reh+, Kp+, Kb+ and L+ from the `pre_array`, by one J-orthogonal triangularisation of its p top rows.

    L+ takes every remaining column, and needs compressing. With r columns in L and none in O, the whole step
    costs O(d^2 r) for d entries of z. But O has full rank as long as the second moments move. Rounding
    errors are summed with the increments, and never forgotten.
    """
    post = j_triangularise(pre.L, pre.signs, p, rotation)
    d = (len(post) - p) // 2
    return post[:p, :p], post[p : p + d, :p], post[p + d :, :p], Signed(post[p : p + d, p:], pre.signs[p:])


def defect_columns(middle: Array, change: Array, S: Array) -> Signed:
    """The columns that make the pre-array exact when the model breaks the rules for psi.

    With P = S S' at step k, the pre-array holds Old P Old' where it should hold New P New':

    ::

        New = [ H[k+1]; F[k+1]; I ] psiz[k]        Old = [ H[k]; psiz[k+1] F[k]; psiz[k] ]

    `middle` is (New + Old) / 2 and `change` is New - Old. Let U pick the rows that changed. Then

    ::

        New P New' - Old P Old'  =  2 (U C' + C U')  =  (U + C)(U + C)' - (U - C)(U - C)'

    for C = middle P change' U / 2: two columns for each such row. It needs P itself, and so is not fast.
    """
    arithmetic, rows = arithmetic_of(S), np.flatnonzero(floats(change).any(axis=1))
    middle_S, change_S = middle @ S, change[rows] @ S
    C = middle_S @ change_S.T * 0.5
    # Make each column of U as long as that of C, against the rows' own sizes, so that little cancels.
    size = np.linalg.norm(floats(middle_S), axis=1)
    size[rows] += np.linalg.norm(floats(change_S), axis=1)
    length = np.linalg.norm(floats(C) / np.where(size > 0, size, 1.0)[:, None], axis=0)
    balance = arithmetic.array(np.sqrt(size[rows] * length))
    live = np.flatnonzero(floats(balance))
    U, C = arithmetic.zeros(len(C), len(live)), C[:, live] / balance[live]
    U[rows[live], np.arange(len(live))] = balance[live]
    return difference(U + C, U - C)
