"""Signed factors: a symmetric matrix that need not be definite, kept as L diag(signs) L'.

What is negligible is judged with each row divided by its typical size, and so does not depend on units.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import real_array
from ..arithmetic import Array, MachineArray, floats
from ..errors import Breakdown, ModelError
from .hyperbolic import read_signs, sweep
from .semidefinite import EPS, ROUNDING
from .solvers import operands

NEGLIGIBLE = 1e-14


def signed_factor(M: ArrayLike, scale: ArrayLike | None = None) -> tuple[np.ndarray, np.ndarray]:
    """A factor L and signs with M = L diag(signs) L', with as many columns as M has rank. In float64.

    Parameters
    ----------
    M : array_like
        A symmetric matrix.
    scale : array_like, optional
        A typical size for each row. If M is a difference of covariances, give their standard deviations,
        so that what rounding left of the subtraction is dropped.

    Returns
    -------
    L, signs : numpy.ndarray
        The positive columns come first.

    Examples
    --------
    >>> from kalman_arrays.linalg import signed_factor
    >>> signed_factor([[4, 0, 0], [0, 0, 0], [0, 0, -9]])
    (array([[2., 0.],
           [0., 0.],
           [0., 3.]]), array([ 1., -1.]))
    """
    M = np.atleast_2d(_finite("M", M))
    if M.shape != (len(M), len(M)):
        raise ModelError(f"M has shape {M.shape}; it must be square.")
    size = _equilibrated(M, _read_scale(scale, len(M)))
    C = M / size / size.T
    if (abs(C - C.T) > 1e3 * ROUNDING).any():
        raise ModelError("M is not symmetric; it must equal its transpose.")
    L, signs = _eigen_factor((C + C.T) / 2, float(np.linalg.norm(C)))
    return np.where(M.any(axis=1, keepdims=True), size * L, 0.0) + 0.0, signs


def compress(L: Array, signs: ArrayLike, scale: ArrayLike | None = None) -> tuple[Array, np.ndarray]:
    """Rewrite L diag(signs) L' with as few columns as it has rank, in the arithmetic of L.

    Float64 takes L = Q T and the eigenvectors of T diag(signs) T'. A simulated format takes rotations, which
    square nothing. For n rows and w columns either costs O(n w min(n, w)). Neither can break down.

    Parameters
    ----------
    L : array
    signs : array_like
        +1 or -1 for each column.
    scale : array_like, optional
        A typical size for each row, such as the standard deviations of the covariance that L updates.

    Returns
    -------
    L, signs
        The positive columns come first.

    Examples
    --------
    >>> from kalman_arrays.linalg import compress
    >>> L, signs = compress([[3, 5], [6, 10]], [1, -1])
    >>> abs(L), signs
    (array([[4.],
           [8.]]), array([-1.]))
    """
    (L,) = operands(L, square=False)
    signs, scale = read_signs(signs, L.shape[1]), _read_scale(scale, len(L))
    if not L.size:
        return L[:, :0], signs[:0]
    norms = np.hypot.reduce(_finite("L", floats(L)), axis=1, keepdims=True, initial=0.0)
    size = np.maximum(norms, scale)
    size[size == 0] = 1.0
    if isinstance(L, MachineArray):
        return _compress_by_rotations(L, signs, norms, size)
    Q, T = np.linalg.qr(L / size)
    V, signs = _eigen_factor((T * signs) @ T.T, (T * T).sum(axis=1).max())
    return np.where(norms > 0, size * (Q @ V), 0.0), signs  # a row of zeros has no size to hide an error in


def _eigen_factor(C: np.ndarray, terms: float) -> tuple[np.ndarray, np.ndarray]:
    """The signed factor of a scaled matrix, whose rounding errors are relative to `terms`."""
    values, vectors = np.linalg.eigh(C)
    kept = np.flatnonzero(abs(values) > NEGLIGIBLE * max(1.0, terms))[::-1]
    return vectors[:, kept] * np.sqrt(abs(values[kept])), np.sign(values[kept])


def _compress_by_rotations(
    L: Array, signs: np.ndarray, norms: np.ndarray, size: np.ndarray
) -> tuple[Array, np.ndarray]:
    """Split off one column at a time, pivoting on the largest entry of L J L', until only noise is left."""
    arithmetic, n = L.arithmetic, len(L)
    unit = arithmetic.spacing(size)
    noise = arithmetic.spacing(norms) * norms.T
    noise = np.maximum((noise + noise.T) / 2, unit * unit.T)
    found: list[tuple[float, Array]] = []
    while len(signs) and len(found) < n:
        # Pivots are chosen by looking at the machine's words; all that is kept is computed by the machine.
        words = L if arithmetic.spacing(1.0) < EPS else floats(L)
        M = floats((words * signs) @ words.T)
        C = np.where(abs(M) > noise, M, 0.0) / size / size.T
        if not C.any():
            break
        pivot = _pivot_row(L, C, size[:, 0])
        sign = 1.0 if floats(pivot) ** 2 @ signs > 0 else -1.0
        order = np.argsort(-sign * signs, kind="stable")
        A, signs = np.vstack([pivot, L])[:, order], signs[order]
        try:
            sweep(A, sign * signs, 1, "mixed")
        except Breakdown:  # the largest entry is lost in rounding, and so are the others
            break
        found.append((sign, A[1:, 0]))
        L, signs = A[1:, 1:], signs[1:]
    found.sort(key=lambda column: -column[0])
    columns = np.column_stack([column for _, column in found]) if found else arithmetic.zeros(n, 0)
    return columns, np.array([sign for sign, _ in found])


def _pivot_row(L: Array, C: np.ndarray, size: np.ndarray) -> Array:
    """The row of L with the largest signed square, or a sum of two rows if the diagonal of C is small."""
    i = int(np.argmax(abs(C.diagonal())))
    if abs(C[i, i]) >= abs(C).max() / 2:
        return L[i]
    i, j = sorted(divmod(int(np.argmax(abs(C))), len(C)), key=lambda row: size[row])
    return L[i] + float(size[i] / size[j]) * L[j]


def _equilibrated(M: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """A column of sizes, none below `scale`, that bring the largest entry in each row of M near 1."""
    M = abs(M)
    size = np.where(scale > 0, scale, np.sqrt(M.max(axis=1, keepdims=True, initial=0.0)))
    size[size == 0] = 1.0
    for _ in range(12):
        largest = (M / size / size.T).max(axis=1, keepdims=True, initial=0.0)
        before, size = size, np.maximum(size * np.sqrt(np.where(largest > 0, largest, 1.0)), scale)
        if (abs(np.log2(size / before)) < 0.5).all():
            break
    return size


def _read_scale(scale: ArrayLike | None, rows: int) -> np.ndarray:
    if scale is None:
        return np.zeros((rows, 1))
    sizes = _finite("scale", scale)
    if sizes.size not in (1, rows) or (sizes < 0).any():
        raise ModelError(f"scale has {sizes.size} entries; it needs {rows}, one for each row, none negative.")
    return np.broadcast_to(sizes.reshape(-1, 1), (rows, 1))


def _finite(name: str, values: ArrayLike) -> np.ndarray:
    """Inside a filter, a computed array that is not finite is a breakdown and no fault of the caller's."""
    if isinstance(values, np.ndarray) and values.dtype == float:
        if not np.isfinite(values).all():
            raise Breakdown(f"{name} of a signed factor is no longer finite")
        return values
    return real_array(name, values)
