"""One triangularisation a step: on LAPACK, or with many digits where float64 would lose too many."""

import decimal

import numpy as np
from scipy.linalg import lapack

from ....linalg.orthogonal import reflect
from .stacks import Steps, diagonals, each, sizes

DIGITS = 200
_decimals = np.frompyfunc(decimal.Decimal, 1, 1)


def post_arrays(S: np.ndarray, steps: Steps, count: int) -> np.ndarray:
    """The time and measurement updates together, for `count` steps from the filtered factor S.

    ::

        [ Rh   H F S   H Wh ]             [ Reh   0    0 ]
        [ 0    F S     Wh   ]  Theta  =   [ Kb    S+   0 ]

    Returns the post-arrays without their zero columns. Each row is right to within rounding of the terms that
    went into it, so a row that comes out much smaller than those has lost digits.
    """
    p, n = steps.H.shape[1:]
    arrays = np.zeros((count, p + n, p + n + steps.Wh.shape[-1]))
    arrays[:, :p, :p], arrays[:, :p, p + n :], arrays[:, p:, p + n :] = steps.Rh, steps.H @ steps.Wh, steps.Wh
    HF = np.empty((count, p + n, n))
    HF[:, :p], HF[:, p:] = steps.H @ steps.F, steps.F
    lower, work = np.tri(n), 32 * (p + n)
    for M, middle, array, S_next in zip(
        HF, arrays[:, :, p : p + n], arrays.mT, arrays[:, p:, p : p + n], strict=True
    ):
        middle[...] = M.dot(S)
        lapack.dgeqrf(array, work, True)  # in place; it leaves its reflections above the diagonal
        S = S_next * lower
    return _tidy(arrays[:, :, : p + n])


def precise_post_arrays(
    S: np.ndarray, steps: Steps, count: int, every_H: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`post_arrays` with `DIGITS` digits, rounded to float64 at the end.

    Also returns what `spreads` would, and the last factor unrounded, from which a later call can go on.
    """
    p, n = steps.H.shape[1:]
    posts, spread = np.empty((count, p + n, p + n)), np.empty((count, p + n, n + steps.Wh.shape[-1]))
    constants = [each(_decimals(M), count) for M in (steps.F, steps.Wh, steps.H, steps.Rh, every_H)]
    S, zeros = _decimals(S), _decimals(np.zeros((n, p)))
    with decimal.localcontext(decimal.Context(prec=DIGITS, traps=[])):
        for k, (F, Wh, H, Rh, H_all) in enumerate(zip(*constants, strict=True)):
            A = np.hstack([F @ S, Wh])
            array = np.block([[Rh, H @ A], [zeros, A]])
            for row in range(p + n):
                if array[row, row + 1 :].astype(float).any():
                    reflect(array, row, row)
            S = np.tril(array[p:, p : p + n])
            posts[k], spread[k] = array[:, : p + n], np.vstack([H_all @ A, A])
    posts[abs(posts) < 10.0 ** (10 - DIGITS) * sizes(posts)] = 0.0
    return _tidy(posts), spread, S


def spreads(S: np.ndarray, steps: Steps, every_H: np.ndarray) -> np.ndarray:
    """Factors of the predicted covariance of H x stacked on x, from the filtered factors of the steps before."""
    A = np.concatenate([steps.F @ S, each(steps.Wh, len(S))], axis=2)
    return np.concatenate([every_H @ A, A], axis=1)


def _tidy(posts: np.ndarray) -> np.ndarray:
    """The lower triangles, with nonnegative diagonals."""
    return np.tril(posts * np.where(diagonals(posts) < 0, -1.0, 1.0)[:, None]) + 0.0
