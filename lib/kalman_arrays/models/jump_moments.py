"""The second moments Z[j] = E(x x' 1{mode j}) of a jump system, and the noise of its augmented state.

The functions run in any arithmetic. A list, or a leading axis, has one entry for each of the N modes.
"""

from collections.abc import Sequence

import numpy as np

from ..arithmetic import Array, arithmetic_of
from ..linalg import lower_factor
from ..linalg.solvers import symmetric


def lyapunov(Z: Sequence[Array], F: Array, GG: Array, transition: Array) -> list[Array]:
    """One step of the coupled Lyapunov equations, in O(N n^3 + N^2 n^2). GG[j] is pi[j] G[j] G[j]'.

    ::

        Z+[l] = sum over j of transition[j, l] (F[j] Z[j] F[j]' + GG[j])
    """
    N, n, _ = F.shape
    moved = np.stack([symmetric(F[j] @ Z[j] @ F[j].T + GG[j]) for j in range(N)])
    return list((transition.T @ moved.reshape(N, n * n)).reshape(N, n, n))


def noise_cov(Z: Sequence[Array], Z_next: Sequence[Array], Fz: Array) -> Array:
    """The covariance W of the noise in z+ = Fz z + noise, by a subtraction that can leave it indefinite."""
    return symmetric(block_diagonal(Z_next) - Fz @ block_diagonal(Z) @ Fz.T)


def jump_factor(p: np.ndarray) -> np.ndarray:
    """The N x (N - 1) factor C of diag(p) - p p', found with no subtraction.

    That matrix is the covariance of the indicator of a mode drawn with the probabilities p. Column j is the
    choice between mode j and all the later ones.
    """
    tail = np.cumsum(p[::-1])[::-1]
    C = np.zeros((len(p), len(p) - 1))
    for j in np.flatnonzero(tail[1:]):
        C[j, j] = np.sqrt(p[j] / tail[j] * tail[j + 1])
        C[j + 1 :, j] = -C[j, j] * (p[j + 1 :] / tail[j + 1])
    return C


def lyapunov_arrays(A: Sequence[Array], B: Sequence[Array], root: Array) -> list[Array]:
    """A wide factor of each Z+[l]. `root` holds the square roots of the transition probabilities.

    ::

        [ root[0, l] A[0]  ...  root[N-1, l] A[N-1]    root[0, l] B[0]  ...  root[N-1, l] B[N-1] ]

    A[j] = F[j] U[j] with Z[j] = U[j] U[j]', and B[j] = sqrt(pi[j]) G[j].
    """
    modes = range(len(root))
    return [np.hstack([root[j, l] * M[j] for M in (A, B) for j in modes]) for l in modes]


def noise_factor(A: Sequence[Array], B: Sequence[Array], root: Array, C: Array) -> Array:
    """A wide factor Wh of the noise of z, with no subtraction. C[j] is the `jump_factor` of transition[j].

    ::

        [ C[0] (x) A[0]  ...  C[N-1] (x) A[N-1]    diag(root[0]) (x) B[0]  ...  diag(root[N-1]) (x) B[N-1] ]

    (x) is the Kronecker product, and A and B are as in `lyapunov_arrays`. The left part is the doubt about
    which block the state will land in, and the right part is the ordinary noise.
    """
    modes = range(len(root))
    jumps = [np.kron(C[j], A[j]) for j in modes]
    ordinary = [block_diagonal([r * B[j] for r in root[j]]) for j in modes]
    return np.hstack(jumps + ordinary)


def factored_step(U: Sequence[Array], F: Array, B: Array, root: Array, C: Array) -> tuple[list[Array], Array]:
    """The square-root form of `lyapunov`, in O(N^2 n^3). Returns each U+[l], and Wh."""
    A = [F[j] @ U[j] for j in range(len(F))]
    return [lower_factor(wide) for wide in lyapunov_arrays(A, B, root)], noise_factor(A, B, root, C)


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """Blocks of one shape along a diagonal, in their own arithmetic."""
    rows, columns = blocks[0].shape
    M = arithmetic_of(*blocks).zeros(len(blocks) * rows, len(blocks) * columns)
    for j, block in enumerate(blocks):
        M[j * rows : (j + 1) * rows, j * columns : (j + 1) * columns] = block
    return M
