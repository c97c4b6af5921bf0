"""Square-root steps for a whole bank of filters at once. The mode is the first axis and the run the last.

LAPACK would take one small matrix at a time. Here each rotation is applied to all of them together.
"""

import numpy as np

from ...linalg.subspaces import cleaned

NEGLIGIBLE = 1e-13
DISAGREEMENT = 1e-6


def times(M: np.ndarray, S: np.ndarray) -> np.ndarray:
    """Each mode's matrix M times each of its runs' matrices S."""
    return (M @ S.reshape(*S.shape[:2], -1)).reshape(*M.shape[:2], *S.shape[2:])


def beside(*blocks: np.ndarray) -> np.ndarray:
    """Matrices side by side."""
    return np.concatenate(blocks, axis=-2)


def lengths(rows: np.ndarray) -> np.ndarray:
    """The length of each row."""
    return np.sqrt(np.einsum("...cr,...cr->...r", rows, rows))


def lower_factors(A: np.ndarray) -> np.ndarray:
    """The square, lower triangular L with L L' = A A', by modified Gram-Schmidt. A is overwritten."""
    N, n, _, runs = A.shape
    L = np.zeros((N, n, n, runs))
    for i in range(n):
        L[:, i, i] = length = lengths(A[:, i])
        q = A[:, i] / np.where(length > 0, length, 1.0)[:, None]
        L[:, i + 1 :, i] = np.einsum("jacr,jcr->jar", A[:, i + 1 :], q)
        A[:, i + 1 :] -= L[:, i + 1 :, i, None] * q[:, None]
    return L


def update(
    x: np.ndarray, S: np.ndarray, y: np.ndarray, H: np.ndarray, Rh: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The square-root measurement update, one entry of y after another.

    Returns x, a wide S, the log density of y, and the number of entries that a filter knew beforehand
    and had right. That number is minus infinity if it had one wrong.
    """
    (N, n, runs), p = x.shape, len(y)
    pre = np.zeros((N, p + n, p + n, runs))
    pre[:, :p, :p], pre[:, :p, p:], pre[:, p:, p:] = Rh[..., None], times(H, S), S
    centre = np.concatenate([H @ x, x], axis=1)
    size = abs(H) @ (abs(x) + lengths(S)) + lengths(Rh[..., None])
    log_density, hits = np.zeros((2, N, runs))
    for i in range(p):
        used, e = ~np.isnan(y[i]), y[i] - centre[:, i]
        if (exact := Rh[:, i, i, None] == 0).any():
            known = used & exact & (lengths(pre[:, i]) <= NEGLIGIBLE * size[:, i])
            hits += np.where(known, np.where(abs(e) <= DISAGREEMENT * size[:, i], 1.0, -np.inf), 0.0)
            used = used & ~known
            before = lengths(pre[:, p:])
        pre[:, i] *= used[..., None, :]
        column = _gather(pre[:, i:])
        deviation = np.where(used, column[:, 0], 1.0)
        white = np.where(used, e, 0.0) / deviation
        centre[:, i:] += column * white[:, None]
        log_density -= used * (0.5 * white**2 + np.log(np.sqrt(2 * np.pi) * deviation))
        if exact.any():  # what rounding leaves of a state now known exactly must not pass for doubt
            pre[:, p:] = cleaned(pre[:, p:], (exact[:, None] * before)[:, :, None])
    return centre[:, p:], pre[:, p:], log_density, hits


def _gather(A: np.ndarray) -> np.ndarray:
    """Rotate the first row of A into a new column, and return that column. A is changed in place."""
    pivot = np.zeros_like(A[:, :, 0])
    for j in np.flatnonzero(A[:, 0].any(axis=(0, 2))):
        a, b = pivot[:, :1], A[:, :1, j]
        r = np.sqrt(a * a + b * b)
        empty = r == 0
        c, s = (a + empty) / (r + empty), b / (r + empty)
        pivot, A[:, :, j] = c * pivot + s * A[:, :, j], c * A[:, :, j] - s * pivot
    return pivot
