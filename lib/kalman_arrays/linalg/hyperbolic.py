"""Triangularisation by J-orthogonal operations on columns, for arrays in which some columns count negatively.

Each rotation takes two columns x and y with x[0] > |y[0]|, and returns two with y[0] = 0 and the same
x x' - y y'. The three are one transformation, and differ only in how they round.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import choice, real_array, whole_number
from ..arithmetic import Array, MachineArray, floats
from ..errors import Breakdown, ModelError
from .orthogonal import Move, rotate
from .solvers import operands


def direct(x: Array, y: Array) -> tuple[Array, Array]:
    """Multiply by the matrix [[1, -rho], [-rho, 1]] / c. Its errors grow like 1 / c."""
    rho, c = coefficients(x[0], y[0])
    return (x - rho * y) / c, (y - rho * x) / c


def mixed(x: Array, y: Array) -> tuple[Array, Array]:
    """Compute the new y from the new x. That step is an ordinary rotation, and keeps the errors small."""
    rho, c = coefficients(x[0], y[0])
    x = (x - rho * y) / c
    return x, c * y - rho * x


def orthogonal_diagonal(x: Array, y: Array) -> tuple[Array, Array]:
    """Turn to the asymptotes of the hyperbola, stretch along one, shrink along the other, and turn back."""
    t = np.sqrt((x[0] + y[0]) / (x[0] - y[0]))
    if not t:
        raise _failure(x[0], y[0])
    u, v = (x - y) * t * 0.5, (x + y) / t * 0.5
    return u + v, v - u


def coefficients(a: Array, b: Array) -> tuple[Array, Array]:
    """rho = b / a and c = sqrt(1 - rho^2), for the rotation that takes the row (a, b) to (c a, 0)."""
    rho = b / a
    square = (1 - rho) * (1 + rho)
    if not square > 0:
        raise _failure(a, b)
    return rho, np.sqrt(square)


ROTATIONS = {"mixed": mixed, "direct": direct, "orthogonal_diagonal": orthogonal_diagonal}


def hyperbolic_rotation(pre: Array, rotation: str = "mixed") -> Array:
    """Apply the one hyperbolic rotation that zeroes the top right entry of an array of two columns.

    ::

        [ a  b ]             [ r   0  ]        r^2 = a^2 - b^2
        [ x  y ]  Theta  =   [ x+  y+ ]        x+ x+' - y+ y+' = x x' - y y'

    Raises `Breakdown` unless ``|a| > |b|``.

    Examples
    --------
    >>> from kalman_arrays.linalg import hyperbolic_rotation
    >>> hyperbolic_rotation([[5, 3], [1, 1]])
    array([[4. , 0. ],
           [0.5, 0.5]])
    """
    (A,) = operands(pre, square=False)
    if A.shape[1] != 2 or not len(A):
        raise ModelError(f"pre has shape {A.shape}; it must have two columns and at least one row.")
    return j_triangularise(A, [1, -1], 1, rotation)


def j_triangularise(pre: Array, signs: ArrayLike, rows: int, rotation: str = "mixed") -> Array:
    """Make the leading rows of `pre` lower triangular, keeping pre J pre', where J = diag(signs).

    ::

          +  +  -  -               +  +  -  -
        [ x  x  x  x ]           [ +  0  0  0 ]
        [ x  x  x  x ]  Theta =  [ x  x  x  x ]        Theta J Theta' = J

    In each row, orthogonal operations gather the positive columns into the pivot a and the negative ones
    into a single entry b. One hyperbolic rotation then removes b.

    Parameters
    ----------
    pre : array
        The pre-array, in any arithmetic.
    signs : array_like
        +1 or -1 for each column. The first `rows` of them must be +1.
    rows : int
        The number of rows to triangularise. The rest are carried along.
    rotation : {"mixed", "direct", "orthogonal_diagonal"}

    Returns
    -------
    array
        The post-array, of the same shape and with the same signs.

    Raises
    ------
    Breakdown
        If ``|b| >= a`` in some row: the leading block of pre J pre' is not positive definite.

    Notes
    -----
    A row costs about 6 operations for each entry below its nonzeros. Theta can be arbitrarily large, so
    errors are small beside the pre-array but need not be small beside the post-array.

    Examples
    --------
    >>> from kalman_arrays.linalg import j_triangularise
    >>> j_triangularise([[3, 4, 3]], signs=[1, 1, -1], rows=1)
    array([[4., 0., 0.]])
    """
    A, signs, rows = _checked(pre, signs, rows, rotation)
    sweep(A, signs, rows, rotation)
    return A


def j_trace(pre: Array, signs: ArrayLike, rows: int, rotation: str = "mixed") -> list[Move]:
    """As `j_triangularise`, by rotations alone, returning every `Move`. The last holds the post-array.

    A move is hyperbolic when its two columns differ in sign.
    """
    A, signs, rows = _checked(pre, signs, rows, rotation)
    moves = []
    for row in range(rows):
        for columns, small in _clear_row(A, signs, row, rotation, reflect=False):
            theta = np.eye(A.shape[1])
            theta[np.ix_(columns, columns)] = floats(small() if callable(small) else small)
            moves.append(Move(row, columns, theta, floats(A) + 0.0))
    return moves


def sweep(A: Array, signs: np.ndarray | Sequence[float], rows: int, rotation: str) -> None:
    """`j_triangularise` in place, for arguments that have been checked."""
    for row in range(rows):
        for _ in _clear_row(A, signs, row, rotation, reflect=not isinstance(A, MachineArray)):
            pass


def _clear_row(
    A: Array, signs: np.ndarray | Sequence[float], row: int, rotation: str, reflect: bool
) -> Iterator[tuple[tuple[int, ...], Any]]:
    """Gather the row into its pivot, yielding the columns and the matrix of each move."""
    positive = [row]
    negative: list[int] = []
    for column in floats(A[row]).nonzero()[0].tolist():
        if column > row:
            (positive if signs[column] > 0 else negative).append(column)
    for columns in (positive, negative):
        if len(columns) > 2 and reflect:
            _reflect(A[row:], columns)
        elif len(columns) > 1:
            for column in columns[:0:-1]:
                yield (columns[0], column), rotate(A, row, columns[0], column)
    x = A[row:, row]
    if float(x[0]) < 0:
        x[:] = -x
        yield (row,), -1.0
    if negative:
        y = A[row:, negative[0]]
        a, b = x[0], y[0]
        if not (a > b if float(b) > 0 else a > -b):
            raise _failure(a, b)
        x[:], y[:] = ROTATIONS[rotation](x, y)
        y[0] = 0
        yield (row, negative[0]), lambda: _matrix(float(b) / float(a))


def _reflect(A: np.ndarray, columns: list[int]) -> None:
    """Gather the top row of these columns into the first of them, by one reflection in float64."""
    block = A[:, columns]
    v = block[0] / abs(block[0]).max()
    v[0] += np.copysign(np.sqrt(v @ v), v[0])
    block -= np.outer(block @ v, v * (2 / (v @ v)))
    block[0, 1:] = 0.0
    A[:, columns] = block


def _matrix(rho: float) -> np.ndarray:
    return np.array([[1, -rho], [-rho, 1]]) / np.sqrt((1 - rho) * (1 + rho))


def _failure(a: Array, b: Array) -> Breakdown:
    if not np.isfinite([float(a), float(b)]).all():
        return Breakdown("a hyperbolic rotation failed: the array is no longer finite")
    return Breakdown(
        f"a hyperbolic rotation failed: the pivot {float(a):.6g} does not exceed {abs(float(b)):.6g} "
        "by more than rounding"
    )


def read_signs(signs: ArrayLike, columns: int) -> np.ndarray:
    """Check a signature: +1 or -1 for each column."""
    signs = real_array("signs", signs)
    if signs.shape != (columns,) or (abs(signs) != 1).any():
        raise ModelError(f"signs is {signs.tolist()}; it must hold +1 or -1 for each of {columns} columns.")
    return signs


def _checked(pre: Array, signs: ArrayLike, rows: int, rotation: str) -> tuple[Array, np.ndarray, int]:
    (A,) = operands(pre, square=False)
    signs, rows = read_signs(signs, A.shape[1]), whole_number("rows", rows, 0, min(A.shape))
    if (signs[:rows] < 0).any():
        raise ModelError(f"signs starts {signs[:rows].tolist()}; the {rows} pivot columns must have +1.")
    choice("rotation", rotation, ROTATIONS)
    return A, signs, rows
