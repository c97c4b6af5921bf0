"""Factors of positive semidefinite matrices, singular ones included.

These prepare a filter's constants, so they work in float64. Ranks are decided on the matrix scaled to a unit
diagonal, and so do not depend on the units of its rows.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from ..arguments import real_array
from ..errors import ModelError
from .orthogonal import echelon

EPS = float(np.finfo(float).eps)
# How far a correlation may be off, and still be taken for rounding in the caller's computation.
ROUNDING = 1e-9
SINGLE_ROUNDING = 1e-6


def semidefinite(name: str, A: np.ndarray, rounding: float = ROUNDING) -> np.ndarray:
    """Return the symmetric part of A, a matrix or a stack of them, if it is a covariance up to rounding."""
    if not A.size or not _faults(A, rounding).any():
        return A / 2 + A.mT / 2
    # A variance that should be zero comes out of a computation as noise of either sign.
    noise = np.minimum(8 * A.shape[-1] * EPS * abs(A).max(axis=(-2, -1), keepdims=True), rounding)
    faulty = np.logical_or(*_faults(A, rounding))[..., None, None]
    live = ~(faulty & (abs(np.maximum(abs(A), abs(A.mT))) <= noise).all(axis=-1, keepdims=True))
    A = A * live * live.mT
    asymmetric, indefinite = _faults(A, rounding)
    if not (asymmetric | indefinite).any():
        return A / 2 + A.mT / 2
    index = tuple(np.argwhere(asymmetric | indefinite)[0])
    place, M = name + "".join(f"[{i}]" for i in index), A[index]
    if asymmetric[index]:
        i, j = np.unravel_index(np.argmax(abs(M - M.T)), M.shape)
        raise ModelError(
            f"{place} is not symmetric: entry ({i}, {j}) is {M[i, j]:.9g} and entry ({j}, {i}) is "
            f"{M[j, i]:.9g}. They must be equal."
        )
    lowest = min(np.linalg.eigvalsh(M)[0], M.diagonal().min())
    found = f"it has the eigenvalue {lowest:.3g}" if lowest < 0 else "it implies a correlation beyond 1"
    raise ModelError(
        f"{place} is not positive semidefinite: {found}. No direction may have a negative variance."
    )


def _faults(A: np.ndarray, rounding: float) -> np.ndarray:
    """For each matrix, whether it is asymmetric and whether it is indefinite."""
    scale = np.sqrt(abs(np.diagonal(A, axis1=-2, axis2=-1)))[..., None]
    bound = scale * scale.mT
    C = A / np.where(bound > 0, bound, 1.0)
    asymmetric = (abs(A - A.mT) > rounding * bound).any(axis=(-2, -1))
    indefinite = ((bound == 0) & (A != 0)).any(axis=(-2, -1))
    lifted = C / 2 + C.mT / 2 + rounding * A.shape[-1] * np.eye(A.shape[-1])
    try:
        np.linalg.cholesky(lifted)  # far quicker than eigenvalues, which are needed only to find a culprit
    except np.linalg.LinAlgError:
        indefinite |= np.linalg.eigvalsh(lifted)[..., 0] < 0
    return np.array([asymmetric, indefinite])


def pivoted_factor(P: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A factor of P with as many columns as P has rank, and the rows in which it is lower triangular."""
    n = len(P)
    scale = np.sqrt(np.maximum(P.diagonal(), 0.0))
    if not scale.any():
        return np.zeros((n, 0)), np.zeros(0, dtype=int)
    safe = np.where(scale > 0, scale, 1.0)
    C = P / safe[:, None] / safe
    np.fill_diagonal(C, scale > 0)
    L, order, rank, _ = lapack.dpstrf(C, tol=16 * n * EPS, lower=True)
    thin = np.empty((n, rank))
    thin[order - 1] = np.tril(L)[:, :rank]
    if rank < n:
        thin[abs(thin) < 4 * EPS] = 0.0
    return scale[:, None] * thin, order[:rank] - 1


def thin_factor(P: np.ndarray) -> np.ndarray:
    """A factor of P with as many columns as P has rank: the nonzero columns of `factor`."""
    S = square_factor(P)
    return S[:, S.diagonal() > 0]


def square_factor(P: np.ndarray) -> np.ndarray:
    """`factor`, for a matrix that has been checked."""
    thin, _ = pivoted_factor(P)
    if thin.size and thin.shape[1] == len(P):
        L, failed = lapack.dpotrf(P, lower=True)
        if not failed:
            return L
    post, independent = echelon(thin, 1e-13 * np.sqrt(np.maximum(P.diagonal(), 0.0)))
    S = np.zeros(P.shape)
    S[:, independent] = post[:, : len(independent)]
    return S


def square_factors(P: np.ndarray, steps: int) -> np.ndarray:
    """`square_factor` at each step, of a matrix that is constant or has a time axis."""
    S = square_factor(P) if P.ndim == 2 else np.array([square_factor(M) for M in P])
    return np.broadcast_to(S, (steps, *S.shape[-2:]))


def unit_factor(P: np.ndarray, *, upper: bool) -> tuple[np.ndarray, np.ndarray]:
    """A unit triangular U and weights d with P = U diag(d) U', for a matrix that has been checked."""
    S = square_factor(P[::-1, ::-1])[::-1, ::-1] if upper else square_factor(P)
    pivots = S.diagonal()
    U = S / np.where(pivots > 0, pivots, 1.0)
    np.fill_diagonal(U, 1.0)
    return U, pivots**2


def _checked(P: ArrayLike) -> np.ndarray:
    matrix = np.atleast_2d(real_array("P", P))
    if matrix.shape != (len(matrix),) * 2:
        raise ModelError(f"P has shape {matrix.shape}; it must be square.")
    return semidefinite("P", matrix)


def factor(P: ArrayLike) -> np.ndarray:
    """The lower triangular S with S S' = P, for any positive semidefinite P.

    It is the Cholesky factor when P is positive definite. A row of P that depends on those above it gets
    a column of zeros.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.linalg.factor([[0.25, 0.5], [0.5, 1.0]])
    array([[0.5, 0. ],
           [1. , 0. ]])
    """
    return square_factor(_checked(P))


def ud_factor(P: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The unit upper triangular U and the vector d >= 0 with P = U diag(d) U'."""
    return unit_factor(_checked(P), upper=True)
