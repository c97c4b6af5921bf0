"""The four steps of Paige's algorithm, in any arithmetic.

Knowledge of the state is an equation, A x = d + B eps, in which eps has zero mean and unit covariance.
A prior is A = I, d = its mean, B = its factor. A zero row of B is exact knowledge, and A = 0 with B = I is
none. Equations may be mixed by an orthogonal matrix on the left, and the entries of eps by one on the right,
with no change in what they say. d and y have a column for each run.

The steps make no rank decision. They need L in step 2 to be invertible, which fails if an exact measurement
says nothing new, and [A; F] in step 3 to have independent columns, which fails if F erases a direction of
which nothing is known. `paige.Paige` hands them only equations that meet both conditions.
"""

import numpy as np

from ...arithmetic import Array
from ...linalg import lower_factor, solve_triangular
from ...linalg.pivoted import gather


def stack_measurement(A: Array, d: Array, B: Array, y: Array, H: Array, Rh: Array) -> tuple[Array, ...]:
    """Step 1: write H x = y + Rh v under the equation, and rotate x out of the last rows.

    ::

                [ A | d | B  0  ]     [ A+ | d0 | B0 ]        A+ is upper triangular
        Theta'  [ H | y | 0  Rh ]  =  [ 0  | d1 | B1 ]

    Returns A+, d0, B0, d1 and B1. With rotations and a triangular A it costs O(p n (n + p)).
    """
    n, runs = A.shape[1], d.shape[1]
    pre = np.block([[A, d, B, np.zeros((len(A), Rh.shape[1]))], [H, y, np.zeros((len(H), B.shape[1])), Rh]])
    post = gather(pre.T, rows=n).T
    A, d, B = post[:, :n], post[:, n : n + runs], post[:, n + runs :]
    return A[:n], d[:n], B[:n], d[n:], B[n:]


def resolve_noise(d0: Array, B0: Array, d1: Array, B1: Array) -> tuple[Array, Array]:
    """Step 2: the rows 0 = d1 + B1 eps hold no state, so they reveal part of the noise. Substitute it.

    ::

        [ B1 ]             [ L   0  ]        L v = -d1
        [ B0 ]  Theta  =   [ M   B+ ]        d+ = d0 + M v

    Returns d+ and B+, in O(p (n + p)^2). The filtered knowledge is A+ x = d+ + B+ eps.
    """
    p = len(B1)
    post = gather(np.vstack([B1, B0]), rows=p)
    L, M, B = post[:p, :p], post[p:, :p], post[p:, p:]
    return d0 + M @ solve_triangular(L, -d1), B


def eliminate_state(
    A: Array, d: Array, B: Array, F: Array, Wh: Array, drive: Array | None = None
) -> tuple[Array, Array, Array]:
    """Step 3: write x+ - F x = drive + Wh w under the equation, and rotate x out of the last rows.

    ::

                [  A  0 | d     | B  0  ]     [ *  *  | *  | * ]
        Theta'  [ -F  I | drive | 0  Wh ]  =  [ 0  A+ | d+ | X ]        A+ is upper triangular

    Some x satisfies the first rows whatever x+ is, so they say nothing of x+ and are dropped.
    Returns A+, d+ and X, in O(n^3). F is never inverted.
    """
    (m, n), runs = F.shape, d.shape[1]
    drive = np.zeros((m, runs)) if drive is None else drive
    known = np.hstack([A, np.zeros((n, m)), d, B, np.zeros((n, Wh.shape[1]))])
    moved = np.hstack([-F, np.eye(m), drive, np.zeros((m, B.shape[1])), Wh])
    post = gather(np.vstack([known, moved]).T, rows=n + m).T[n:, n:]
    return post[:, :m], post[:, m : m + runs], post[:, m + runs :]


def compress_noise(X: Array) -> Array:
    """Step 4: n equations need no more than n sources of noise.

    ::

        X Theta  =  [ B+  0 ]

    Returns B+, in O(n^3). The predicted knowledge is A+ x+ = d+ + B+ eps.
    """
    n, sources = X.shape
    return gather(X, rows=n)[:, :n] if sources >= n else lower_factor(X)


def solution(A: Array, d: Array, B: Array) -> tuple[Array, Array]:
    """The estimate inv(A) d and its covariance factor inv(A) B, for the triangular A that the steps leave."""
    return solve_triangular(A, d, lower=False), solve_triangular(A, B, lower=False)
