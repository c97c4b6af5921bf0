"""The state recursion, once the post-arrays are known.

::

    predicted[k] = F x[k-1] + drive[k]
    Reh white[k] = y[k] - H predicted[k]
    x[k]         = predicted[k] + Kb white[k]

Written out for many steps, these equations are one banded lower triangular system. Forward substitution on
it does the very operations of the step-by-step filter, so it is as accurate, and it forms no power of a
closed loop that may be unstable.
"""

import numpy as np
from scipy.linalg import blas, lapack

from .stacks import Steps, each

CHUNK = 512
WIDE = 100  # with more unknowns than this in a step, over all runs, matrix products are quicker


def substitute(z: np.ndarray, x: np.ndarray, steps: Steps, posts: np.ndarray) -> None:
    """Turn each z[k] from (drive, y, 0) into (predicted, white, x), given the x of the step before."""
    count, size, runs = z.shape
    p, n = steps.H.shape[1:]
    Reh, Kb = posts[:, :p, :p], posts[:, p:, :p]
    if size * runs > WIDE:
        constants = (each(M, count) for M in (steps.F, steps.H, Reh, Kb))
        for zk, F, H, Reh_k, Kb_k in zip(z, *constants, strict=True):
            predicted, white = zk[:n], zk[n:-n]
            predicted += F @ x
            white[...] = blas.dtrsm(1.0, Reh_k, (white - H @ predicted).T, side=1, lower=1, trans_a=1).T
            x = np.add(predicted, Kb_k @ white, out=zk[-n:])
        return
    chunk = count if len(posts) > 1 else min(count, CHUNK)
    band = np.ascontiguousarray(each(_band(steps.F, steps.H, Reh, Kb), chunk))
    for start in range(0, count, chunk):
        part = z[start : start + chunk]
        part[0, :n] += steps.F[0] @ x
        columns = band[: len(part)].reshape(len(part) * size, -1).T
        part[...] = lapack.dtbtrs(columns, part.reshape(-1, runs), uplo="L")[0].reshape(part.shape)
        x = part[-1, -n:]


def _band(F: np.ndarray, H: np.ndarray, Reh: np.ndarray, Kb: np.ndarray) -> np.ndarray:
    """The system as LAPACK stores it: band[k, j, d] lies d below the diagonal, in column j of step k."""
    n, p = Kb.shape[1:]
    band = np.zeros((len(Kb), 2 * n + p, max(n + p + 1, 2 * n)))
    band[:, :, 0], band[:, :n, n + p] = 1.0, -1.0
    F_next = np.roll(F, -1, axis=0)
    for j in range(n):
        band[:, j, n - j : n - j + p] = H[:, :, j]
        band[:, n + p + j, n - j : 2 * n - j] = -F_next[:, :, j]
    for j in range(p):
        band[:, n + j, : p - j] = Reh[:, j:, j]
        band[:, n + j, p - j : p - j + n] = -Kb[:, :, j]
    return band
