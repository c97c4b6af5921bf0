"""Triangularisation that keeps the digits of small columns beside large ones."""

import numpy as np
from scipy.linalg import lapack

from ..arithmetic import Array, MachineArray
from .orthogonal import triangularise


def gather(pre: Array, rows: int) -> Array:
    """Multiply `pre` on the right by an orthogonal matrix that makes its first `rows` rows lower triangular.

    The other rows are only carried along. A reflection onto a small pivot smears the rounding errors of large
    columns over small ones, so in float64 the columns are first put in the order that Gaussian elimination
    with partial pivoting would choose. That order does not depend on the units of the rows. A simulated
    format uses rotations, which need no pivoting.
    """
    if isinstance(pre, MachineArray):
        return triangularise(pre, rows=rows)
    post = np.array(pre, dtype=float)
    rows = min(rows, post.shape[1])
    if not rows:
        return post
    swaps = lapack.dgetrf(post[:rows].T)[1]
    columns = lapack.dlaswp(post.T, swaps, overwrite_a=True)
    reflections, tau, *_ = lapack.dgeqrf(columns[:, :rows])
    if rows < len(post):
        columns[:, rows:] = lapack.dormqr("L", "T", reflections, tau, columns[:, rows:], 64 * len(post))[0]
    columns[:, :rows] = np.triu(reflections)
    columns[:rows] *= np.copysign(1.0, reflections.diagonal())[:, None]
    return columns.T + 0.0  # no negative zeros


def narrowed(A: Array) -> Array:
    """A lower triangular L with L L' = A A', and no more columns than rows."""
    return gather(A, rows=len(A))[:, : len(A)]


def triangularise_closely(pre: Array) -> Array:
    """`triangularise`, by rotations if a row shrinks a thousandfold: they keep what reflections lose."""
    post = triangularise(pre)
    if not isinstance(pre, MachineArray) and (post.diagonal() < 1e-3 * abs(pre).max(axis=1)).any():
        return triangularise(pre, method="givens")
    return post
