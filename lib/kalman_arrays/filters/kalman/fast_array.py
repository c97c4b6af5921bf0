"""The fast (Chandrasekhar) array of Sayed and Kailath (1994), which propagates the change in P and never P.

At step k, with P the predicted covariance and J = diag(signs), it holds::

    Reh Reh' = H P H' + R          Kp Reh' = F P H' + G C
    Kb  Reh' = P H'                L J L'  = P[k+1] - psi[k] P[k] psi[k]'

The width of L is the displacement rank. Where np.dot stands for @, it is quicker on arrays so thin.
"""

import numpy as np

from ...arithmetic import Array
from ...linalg import solve_triangular
from ...linalg.hyperbolic import sweep


def start(S: Array, H: Array, F: Array, Rh: Array, Wh: Array) -> tuple[Array, Array, Array, Array]:
    """One ordinary square-root step from P = S S', in O(n^3).

    ::

        [ Rh   H S ]             [ Reh   0  ]        [ Rh ] [ Rh ]'     [ R     C'G' ]
        [ Wh   F S ]  Theta  =   [ Kp    S+ ]        [ Wh ] [ Wh ]   =  [ G C   W    ]
        [ 0    S   ]             [ Kb    *  ]

    The first L is [S+, psi S] with the signs (+, -), compressed.
    """
    p, n = H.shape
    A = np.block([[Rh, H @ S], [Wh, F @ S], [np.zeros((n, Rh.shape[1])), S]])
    sweep(A, np.ones(A.shape[1]), p, "mixed")
    return _blocks(A, p, n)


def pre_array(Reh: Array, Kp: Array, Kb: Array, L: Array, H: Array, F: Array) -> Array:
    """The pre-array of `advance`, without its columns V and X."""
    gains, changes = np.concatenate([Reh, Kp, Kb]), np.concatenate([np.dot(H, L), F @ L, L])
    return np.concatenate([gains.T, changes.T]).T  # side by side, and stored by columns for the rotations


def advance(pre: Array, signs: np.ndarray, p: int, rotation: str = "mixed") -> tuple[Array, ...]:
    """Go from step k to step k + 1 by one J-orthogonal triangularisation, which overwrites `pre`.

    ::

          +             J          J_V  J_X
        [ Reh           H[k+1] L   V    0   ]             [ Reh+   0  ]
        [ psi[k+1] Kp   F[k+1] L   0    X   ]  Theta  =   [ Kp+    L+ ]
        [ psi[k] Kb     L          0    0   ]             [ Kb+    *  ]

    V and X are signed factors of R[k+1] - R[k] and W[k+1] - psi[k+1] W[k] psi[k+1]', and are absent when
    these vanish. `signs` are those of all columns after the first p. At rank r a step costs r products with
    F and H, 2 p with psi, and O(n p (p + r)) in rotations. The rotations are stable, but the recursion only
    adds changes: no later step removes a rounding error.
    """
    sweep(pre, [1.0] * p + signs.tolist(), p, rotation)
    return _blocks(pre, p, (len(pre) - p) // 2)


def leave_out(Reh: Array, Kp: Array, Kb: Array, used: np.ndarray) -> tuple[Array, Array, Array, Array]:
    """The gains for the sensors `used` alone, and the part D of Kp that belonged to the others.

    ::

        [ Reh[used] ]             [ Reh   0 ]
        [ Kp        ]  Theta  =   [ Kp    D ]
        [ Kb        ]             [ Kb    * ]

    P[k+1] is larger by D D' than if nothing were missing. So L takes the columns D with the sign +, and one
    step later psi D with the sign -. That is exact and needs no P, but each gap can raise the rank.
    """
    A, q = np.concatenate([Reh[used], Kp, Kb]), int(used.sum())
    sweep(A, np.ones(len(used)), q, "mixed")
    return _blocks(A, q, len(Kp))


def estimate(x: Array, y: Array, H: Array, F: Array, Reh: Array, Kp: Array, Kb: Array) -> tuple[Array, ...]:
    """From the prediction x: the whitened innovation, the filtered estimate and the next prediction."""
    e = y - np.dot(H, x)
    white = e / Reh if len(e) == 1 else solve_triangular(Reh, e)
    return white, x + np.dot(Kb, white), F @ x + np.dot(Kp, white)


def _blocks(post: Array, p: int, n: int) -> tuple[Array, Array, Array, Array]:
    return post[:p, :p], post[p : p + n, :p], post[p + n :, :p], post[p : p + n, p:]
