"""One triangularisation a step, on LAPACK."""

import numpy as np
from scipy.linalg import lapack

from .stacks import Steps, diagonals, each, sizes

NOISE = 4e-15


def post_arrays(S: np.ndarray, steps: Steps, count: int, exact_sensor: bool) -> np.ndarray:
    """The time and measurement updates together, for `count` steps from the filtered factor S.

    ::

        [ Rh   H F S   H Wh ]             [ Reh   0    0 ]
        [ 0    F S     Wh   ]  Theta  =   [ Kb    S+   0 ]

    Returns the post-arrays without their zero columns. Each row is right to within rounding of the terms that
    went into it, so a row that comes out much smaller than those has lost digits.

    An exact sensor leaves variances of zero. What rounding leaves in their place is cleared, because it would
    grow in a model such as a moving average that is not invertible.
    """
    p, n = steps.H.shape[1:]
    arrays = np.zeros((count, p + n, p + n + steps.Wh.shape[-1]))
    arrays[:, :p, :p], arrays[:, :p, p + n :], arrays[:, p:, p + n :] = steps.Rh, steps.H @ steps.Wh, steps.Wh
    HF = np.empty((count, p + n, n))
    HF[:, :p], HF[:, p:] = steps.H @ steps.F, steps.F
    lower, work = np.tri(n), 32 * (p + n)
    views = arrays[:, :, p : p + n], arrays.mT, arrays[:, p:, p : p + n]
    for M, middle, array, S_next in zip(HF, *views, strict=True):
        middle[...] = M.dot(S)
        noise = NOISE * sizes(array.T[p:]) if exact_sensor else None
        lapack.dgeqrf(array, work, True)  # in place; it leaves its reflections above the diagonal
        if noise is not None:
            S_next[abs(S_next) < noise] = 0.0
        S = S_next * lower
    return tidy(arrays[:, :, : p + n])


def spreads(S: np.ndarray, steps: Steps, every_H: np.ndarray) -> np.ndarray:
    """Factors of the predicted covariance of H x stacked on x, given the filtered factors before."""
    A = np.concatenate([steps.F @ S, each(steps.Wh, len(S))], axis=2)
    return np.concatenate([every_H @ A, A], axis=1)


def tidy(posts: np.ndarray) -> np.ndarray:
    """The lower triangles, with nonnegative diagonals."""
    return np.tril(posts * np.where(diagonals(posts) < 0, -1.0, 1.0)[:, None]) + 0.0
