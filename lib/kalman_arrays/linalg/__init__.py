"""Matrix computations that run in any arithmetic."""

from .orthogonal import Move, givens, lower_factor, trace, triangularise
from .semidefinite import factor, ud_factor
from .solvers import cholesky, inverse, schur_complement, solve, solve_triangular

__all__ = [
    "Move",
    "cholesky",
    "factor",
    "givens",
    "inverse",
    "lower_factor",
    "schur_complement",
    "solve",
    "solve_triangular",
    "trace",
    "triangularise",
    "ud_factor",
]
