"""Subspaces by Gaussian elimination, with rank decisions that do not depend on units.

An entry counts as zero when it is tiny *beside the terms that cancelled to give it*. Rescaling a row or
a column rescales both alike. A threshold on singular values has no such property.
"""

from dataclasses import dataclass

import numpy as np

CANCELLED = 1e-12


def cleaned(A: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """A with zeros where it is only what rounding left of terms of size `terms`."""
    return np.where(abs(A) > CANCELLED * terms, A, 0.0)


def product(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """A B, with exact zeros where the terms cancel."""
    return cleaned(A @ B, abs(A) @ abs(B))


@dataclass(frozen=True)
class Elimination:
    """The outcome of `eliminate`."""

    independent: np.ndarray  # for each leading row, whether it is independent of those above it
    multipliers: np.ndarray  # M, such that A - M A[:rows] is what elimination leaves of A
    remainder: np.ndarray  # what it leaves of the other rows, without the columns used as pivots
    pivots: list[int]  # those columns


def eliminate(A: np.ndarray, rows: int) -> Elimination:
    """Use each of the leading rows in turn to clear one column of all the rows below it."""
    A, terms = A.copy(), abs(A)
    operations = np.eye(len(A), rows)
    independent, pivots = np.zeros(rows, dtype=bool), []
    for i in range(rows):
        if not A[i].any():
            continue
        j = int(np.argmax(abs(A[i])))
        below = i + 1 + np.flatnonzero(A[i + 1 :, j])
        m = A[below, j, None] / A[i, j]
        terms[below] = np.maximum(terms[below], abs(m) * np.where(A[i] != 0, terms[i], 0.0))
        A[below] = cleaned(A[below] - m * A[i], terms[below])
        A[below, j] = 0.0
        operations[below] = cleaned(operations[below] - m * operations[i], abs(operations[below]))
        independent[i] = True
        pivots.append(j)
    remainder = np.delete(A[rows:], pivots, axis=1)
    return Elimination(independent, np.eye(len(A), rows) - operations, remainder, pivots)


def column_basis(A: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """A basis N of the range of A, and rows `free` such that N[free] is the identity."""
    A, terms = A.copy(), abs(A)
    free: list[int] = []
    unused = np.ones(A.shape[1], dtype=bool)
    used: list[int] = []
    while A[:, unused].any():
        i, j = map(int, np.unravel_index(np.argmax(abs(A) * unused), A.shape))
        terms[:, j] /= abs(A[i, j])
        A[:, j] /= A[i, j]
        others = np.flatnonzero(A[i])
        others = others[others != j]
        size = np.outer(np.where(A[:, j] != 0, terms[:, j], 0.0), abs(A[i, others]))
        terms[:, others] = np.maximum(terms[:, others], size)
        A[:, others] = cleaned(A[:, others] - np.outer(A[:, j], A[i, others]), terms[:, others])
        unused[j] = False
        used.append(j)
        free.append(i)
    return A[:, used], free


def image_basis(A: np.ndarray, N: np.ndarray, free: list[int]) -> tuple[np.ndarray, list[int]]:
    """`column_basis` of A, or the earlier basis (N, free) itself if it has the same range but for rounding.

    A subspace that a recursion maps onto itself must be held still. Computed afresh at every step, it would
    turn towards the fastest-growing mode, as in power iteration.
    """
    basis, rows = column_basis(A)
    if len(rows) == len(free) and not cleaned(A - N @ A[free], abs(A) + abs(N) @ abs(A[free])).any():
        return N, free
    return basis, rows


def null_basis(A: np.ndarray) -> np.ndarray:
    """A basis of the vectors that A sends to zero."""
    rows, free = column_basis(A.T)
    identity = np.eye(A.shape[1])
    return np.delete(identity - identity[:, free] @ rows.T, free, axis=1)


def eliminate_unknowns(A: np.ndarray, B: np.ndarray) -> Elimination:
    """What the equations A a + B b = 0 say of b, when a may be anything.

    The remainder spans the values that b can take. The last rows of the multipliers combine the equations
    into b, up to those values.
    """
    n = B.shape[1]
    return eliminate(np.vstack([np.hstack([A, B]), np.eye(n, A.shape[1] + n, A.shape[1])]), len(B))
