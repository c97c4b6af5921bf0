"""Linear equations and Schur complements, in any arithmetic.

Float64 goes to LAPACK. A simulated format runs the textbook loop, so that every operation rounds.
"""

import numpy as np
from scipy.linalg import lapack

from ..arguments import whole_number
from ..arithmetic import FLOAT64, Array, MachineArray, arithmetic_of, floats
from ..errors import Breakdown, ModelError


def operands(A: Array, *right_sides: Array, square: bool = True) -> list[Array]:
    """Copies of a matrix and its right-hand sides in one arithmetic, their shapes checked."""
    arithmetic = arithmetic_of(A, *right_sides)
    A, *others = (arithmetic.array(M) for M in (A, *right_sides))
    if A.ndim != 2 or (square and len(A) != A.shape[1]):
        raise ModelError(f"the matrix has shape {A.shape}; it must be {'square' if square else '2-D'}.")
    for B in others:
        if B.ndim not in (1, 2) or len(B) != len(A):
            raise ModelError(f"the right-hand side has shape {B.shape}; it must have {len(A)} rows.")
    return [A, *others]


def solve(A: Array, B: Array) -> Array:
    """Solve A X = B by Gaussian elimination with partial pivoting.

    It takes no roots, so it goes on when a matrix that should be positive definite no longer is.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.linalg.solve(ka.Fixed(8, 4).array([[3.0]]), [1.0])
    Fixed(8, 4).array([0.3125])
    """
    A, B = operands(A, B)
    if not B.size:
        return B
    if not isinstance(A, MachineArray):
        *_, X, info = lapack.dgesv(A, B)
        if info:
            raise Breakdown("division by zero in solving with a singular matrix")
        return X
    n = len(A)
    both = np.hstack([A, B.reshape(n, -1)])
    for j in range(n - 1):
        pivot = j + int(np.argmax(abs(floats(both[j:, j]))))
        both[[j, pivot]] = both[[pivot, j]]
        multipliers = both[j + 1 :, j] / both[j, j]
        both[j + 1 :, j + 1 :] = both[j + 1 :, j + 1 :] - np.outer(multipliers, both[j, j + 1 :])
    return solve_triangular(both[:, :n], both[:, n:], lower=False).reshape(B.shape)


def inverse(A: Array) -> Array:
    """The explicit inverse of A. Prefer `solve`: a small inverse has few significant bits in fixed point."""
    (A,) = operands(A)
    return solve(A, np.eye(len(A)))


def solve_triangular(L: Array, B: Array, *, lower: bool = True) -> Array:
    """Solve L X = B by substitution, reading only the lower (or upper) triangle of L."""
    L, X = operands(L, B)
    if not X.size:
        return X
    if not isinstance(L, MachineArray):
        X, info = lapack.dtrtrs(L, X, lower=lower)
        if info:
            raise Breakdown("division by zero in solving with a singular triangular factor")
        return X
    n = len(L)
    for i in range(n) if lower else reversed(range(n)):
        known = slice(0, i) if lower else slice(i + 1, n)
        X[i] = (X[i] - L[i, known] @ X[known] if known.start < known.stop else X[i]) / L[i, i]
    return X


def cholesky(A: Array) -> Array:
    """The lower triangular L with L L' = A, read from the lower triangle of A.

    Raises `Breakdown` if a pivot is negative, or in float64 zero. `factor` takes singular matrices.
    """
    (A,) = operands(A)
    if not A.size:
        return A
    if arithmetic_of(A) is FLOAT64:
        L, info = lapack.dpotrf(A, lower=True)
        if info:
            raise Breakdown(
                f"square root of a negative number or zero: Cholesky pivot {info} is not positive"
            )
        return L
    L = np.zeros_like(A)
    for j in range(len(A)):
        column = A[j:, j] - L[j:, :j] @ L[j, :j] if j else A[:, 0]
        L[j, j] = np.sqrt(column[0])
        L[j + 1 :, j] = column[1:] / L[j, j]
    return L


def schur_complement(M: Array, size: int) -> Array:
    """What is left of M when its leading `size` rows and columns are eliminated.

    ::

        M = [ A  B ]    ->    D - C inv(A) B,    where A is size x size
            [ C  D ]

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.linalg.schur_complement([[4, 2], [2, 3]], 1)
    array([[2.]])
    """
    (M,) = operands(M, square=False)
    k = whole_number("size", size, 0, min(M.shape))
    return M[k:, k:] - M[k:, :k] @ solve(M[:k, :k], M[:k, k:])


def symmetric(A: Array) -> Array:
    """A with its lower triangle mirrored, as on a machine that stores one triangle. Nothing is rounded."""
    return np.where(np.tri(len(A), dtype=bool), A, A.T)
