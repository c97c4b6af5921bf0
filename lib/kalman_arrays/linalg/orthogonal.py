"""Triangularisation by orthogonal operations on columns: from pre-array to post-array."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ..arguments import choice, whole_number
from ..arithmetic import Array, MachineArray, arithmetic_of, floats
from .solvers import operands


@dataclass(frozen=True)
class Move:
    """One rotation or reflection of a triangularisation.

    Attributes
    ----------
    row : int
        The row in which it made zeros.
    columns : tuple of int
        The columns that it mixed, the pivot first. A single column had its sign changed.
    theta : numpy.ndarray
        The orthogonal matrix by which it multiplied the array, on the right.
    array : numpy.ndarray
        The array afterwards.
    """

    row: int
    columns: tuple[int, ...]
    theta: np.ndarray
    array: np.ndarray


def givens(a: Array, b: Array) -> tuple[Array, Array]:
    """The cosine and sine of the rotation that takes the row (a, b) to (r, 0), with r >= 0.

    It works from the ratio of the smaller entry to the larger, so neither a nor b is ever squared.
    """
    swap = abs(float(b)) > abs(float(a))
    large, small = (b, a) if swap else (a, b)
    t = small / large if large else small
    c = (-1 if float(large) < 0 else 1) / (1 + t * t) ** 0.5
    return (c * t, c) if swap else (c, c * t)


def rotate(A: Array, row: int, pivot: int, column: int) -> Array:
    """Rotate two columns of A in place, from `row` down, to zero A[row, column]. Returns the rotation."""
    c, s = givens(A[row, pivot], A[row, column])
    if isinstance(A, MachineArray):
        theta: Array = MachineArray(np.array([[c.raw, (-s).raw], [s.raw, c.raw]], dtype=object), A.arithmetic)
    else:
        theta = np.array([[c, -s], [s, c]])
    A[row:, [pivot, column]] = A[row:, [pivot, column]] @ theta
    A[row, column] = 0
    return theta


def reflect(A: Array, row: int, pivot: int) -> tuple[Array, Array]:
    """Reflect the columns of A from `pivot` on, in place, to zero the rest of `row`.

    Returns v and tau of the Householder reflection I - tau v v'.
    """
    x = A[row, pivot:].copy()
    largest = x[int(np.argmax(abs(floats(x))))]
    scaled = x / largest  # so that the squares neither overflow nor vanish
    length = abs(largest) * np.sqrt(scaled @ scaled)
    image = length if x[0] < 0 else -length  # the sign that avoids cancellation in x[0] - image
    v = x / (x[0] - image)
    v[0] = 1
    tau = (image - x[0]) / image
    below = A[row + 1 :, pivot:]
    A[row + 1 :, pivot:] = below - np.outer(tau * (below @ v), v)
    A[row, pivot], A[row, pivot + 1 :] = image, 0
    return v, tau


def _clear_row(A: Array, row: int, pivot: int, method: str) -> Iterator[tuple[tuple[int, ...], Array]]:
    """Gather the row into a nonnegative pivot, yielding the columns and matrix of each move."""
    nonzero = pivot + 1 + np.flatnonzero(floats(A[row, pivot + 1 :]))
    if method == "givens":
        # From the right, so that a triangular block below stays triangular.
        for column in nonzero[::-1].tolist():
            yield (pivot, column), rotate(A, row, pivot, column)
    elif nonzero.size:
        v, tau = map(floats, reflect(A, row, pivot))
        yield tuple(range(pivot, A.shape[1])), np.eye(len(v)) - tau * np.outer(v, v)
    if A[row, pivot] < 0:
        A[row:, pivot] = -A[row:, pivot]
        yield (pivot,), -1.0


def _moves(A: Array, rows: int, method: str) -> Iterator[tuple[int, tuple[int, ...], Array]]:
    choice("method", method, ("givens", "householder"))
    for row in range(min(rows, A.shape[1])):
        for columns, theta in _clear_row(A, row, row, method):
            yield row, columns, theta


def triangularise(pre: Array, *, rows: int | None = None, method: str | None = None) -> Array:
    """Multiply `pre` on the right by an orthogonal matrix that makes it lower triangular.

    ::

        [ x x x x ]             [ + 0 0 0 ]
        [ x x x x ]  Theta  =   [ x + 0 0 ]        post post' = pre pre'
        [ x x x x ]             [ x x + 0 ]

    Parameters
    ----------
    pre : array
        The pre-array, in any arithmetic.
    rows : int, optional
        Only this many leading rows need to be triangular; the rest are carried along.
    method : {"givens", "householder"}, optional
        By default LAPACK's reflections in float64, and rotations in a simulated format.

    Returns
    -------
    array
        The post-array, of the same shape, with a nonnegative diagonal.

    Notes
    -----
    For r rows and c >= r columns, reflections cost about 2 r^2 (c - r/3) operations and rotations half as
    much again, less where entries are already zero. Both are backward stable, row by row.

    Examples
    --------
    >>> import kalman_arrays as ka
    >>> ka.linalg.triangularise([[3, 4], [0, 5]])
    array([[5., 0.],
           [4., 3.]])
    """
    (A,) = operands(pre, square=False)
    rows = len(A) if rows is None else whole_number("rows", rows, 0, len(A))
    if not A.size:
        return A
    if method in (None, "householder") and not isinstance(A, MachineArray):
        post = np.tril(lapack.dgeqrf(A.T, overwrite_a=True)[0].T)
        post[:, : min(A.shape)] *= np.where(post.diagonal() < 0, -1.0, 1.0)
        return post + 0.0  # no negative zeros
    for _ in _moves(A, rows, "givens" if method is None else method):
        pass
    return A


def trace(pre: Array, *, rows: int | None = None, method: str = "givens") -> list[Move]:
    """Triangularise `pre` and return every `Move` on the way. The last holds the post-array."""
    (A,) = operands(pre, square=False)
    rows = len(A) if rows is None else whole_number("rows", rows, 0, len(A))
    moves = []
    for row, columns, small in _moves(A, rows, method):
        theta = np.eye(A.shape[1])
        theta[np.ix_(columns, columns)] = floats(small)
        moves.append(Move(row, columns, theta, floats(A) + 0.0))
    return moves


def lower_factor(A: Array) -> Array:
    """The square, lower triangular L with L L' = A A', whatever the width of A."""
    post = triangularise(A)
    n, width = post.shape
    return post[:, :n] if width >= n else np.hstack([post, arithmetic_of(post).zeros(n, n - width)])


def echelon(pre: Array, negligible: np.ndarray) -> tuple[Array, list[int]]:
    """Triangularise the first len(negligible) rows, giving no column to a row that depends on those above.

    Row i counts as dependent when no entry left in it exceeds negligible[i]; those entries become zero.
    Returns the post-array and the independent rows, whose pivots are in columns 0, 1, 2 and so on.
    """
    (A,) = operands(pre, square=False)
    method = "givens" if isinstance(A, MachineArray) else "householder"
    independent: list[int] = []
    if method == "householder" and A.size:
        # Usually no row is dependent while columns remain, and one call to LAPACK is enough.
        post = triangularise(A)
        count = min(len(negligible), *A.shape)
        if (post.diagonal()[:count] > A.shape[1] ** 0.5 * negligible[:count]).all():
            return post, list(range(count))
    for row, tolerance in enumerate(negligible):
        pivot = len(independent)
        if abs(floats(A[row, pivot:])).max(initial=0.0) <= tolerance:
            A[row, pivot:] = 0
            continue
        for _ in _clear_row(A, row, pivot, method):
            pass
        independent.append(row)
    return A, independent
