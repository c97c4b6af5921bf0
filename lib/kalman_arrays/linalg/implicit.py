"""What the equations A a + B b = 0 say of b, when a may be anything."""

import numpy as np

from .subspaces import Elimination, eliminate


def eliminate_unknowns(A: np.ndarray, B: np.ndarray) -> Elimination:
    """Let each equation in turn determine one unknown.

    The remainder spans the values that b can take. The last rows of the multipliers combine the equations
    into b, up to those values.
    """
    n = B.shape[1]
    return eliminate(np.vstack([np.hstack([A, B]), np.eye(n, A.shape[1] + n, A.shape[1])]), len(B))
