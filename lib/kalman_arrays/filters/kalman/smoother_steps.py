"""The steps of the orthogonal smoother, in any arithmetic.

The square-root filter holds x = (estimate) + S eps, where eps has zero mean and unit covariance. Each of its
steps rotates eps into a new one. Rows [I] carried under the pre-array record how, so the old eps is a known
function of the new. The backward pass follows these functions from the last step to the first. It inverts
neither F nor a predicted covariance, and subtracts no covariance, so any of them may be singular.
"""

import numpy as np

from ...arithmetic import Array
from ...linalg import solve_triangular
from ...linalg.pivoted import gather, narrowed


def measurement_array(S: Array, H: Array, Rh: Array) -> Array:
    """The square-root filter's pre-array for a measurement, over rows that stand for eps.

    ::

        [ Rh   H S ]             [ Reh   0  ]
        [ 0    S   ]  Theta  =   [ Kb    S+ ]
        [ 0    I   ]             [ U     V  ]        eps = U inv(Reh) e + V eps+
    """
    n, p = len(S), len(H)
    return np.block([[Rh, H @ S], [np.zeros((n, p)), S], [np.zeros((n, p)), np.eye(n)]])


def condition(pre: Array, e: Array) -> tuple[Array, Array, Array]:
    """Learn that the first rows of `pre` took the values e.

    Returns the change in the other rows' mean, their new factor, and the first block column [Reh; Kb; U].
    """
    p = len(e)
    post = gather(pre, rows=p)
    return post[p:, :p] @ solve_triangular(post[:p, :p], e), post[p:, p:], post[:, :p]


def motion_array(S: Array, F: Array, Wh: Array) -> Array:
    """The square-root filter's pre-array for a move, over rows that stand for eps.

    ::

        [ F S   Wh ]             [ S+   0 ]
        [ I     0  ]  Theta  =   [ V    D ]        eps = V eps+ + D xi

    No later state depends on xi, so no later measurement tells anything of it.
    """
    n = len(S)
    return np.block([[F @ S, Wh], [np.eye(n), np.zeros((n, Wh.shape[1]))]])


def step_back(m: Array, Z: Array, offset: Array, V: Array, D: Array) -> tuple[Array, Array]:
    """From the smoothed mean m and factor Z of eps+, those of eps = offset + V eps+ + D xi.

    ::

        [ V Z   D ]  Theta  =  [ Z-   0 ]        m- = offset + V m

    The smoothed state is then (estimate) + S m-, with the factor S Z-. It costs O(n^3).
    """
    return offset + V @ m, narrowed(np.hstack([V @ Z, D])) if D.shape[1] else V @ Z
