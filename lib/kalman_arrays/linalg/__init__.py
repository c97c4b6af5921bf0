"""Matrix computations that run in any arithmetic."""

from .hyperbolic import hyperbolic_rotation, j_trace, j_triangularise
from .orthogonal import Move, givens, lower_factor, trace, triangularise
from .semidefinite import factor, ud_factor
from .signed import compress, signed_factor
from .solvers import cholesky, inverse, schur_complement, solve, solve_triangular

__all__ = [
    "Move",
    "cholesky",
    "compress",
    "factor",
    "givens",
    "hyperbolic_rotation",
    "inverse",
    "j_trace",
    "j_triangularise",
    "lower_factor",
    "schur_complement",
    "signed_factor",
    "solve",
    "solve_triangular",
    "trace",
    "triangularise",
    "ud_factor",
]
