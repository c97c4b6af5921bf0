"""The quadratic programme behind the trust-region filter: its Hessian, and the gains drawn from it.

M = H' inv(R) H + shift is the information that one step adds. The shift holds mu, and -L' L / gamma^2.
"""

import numpy as np

from ...arithmetic import Array
from ...errors import ModelError
from ...linalg.solvers import solve, symmetric


def block_hessian(F: np.ndarray, Wi: np.ndarray, M: np.ndarray, Y: np.ndarray, horizon: int) -> np.ndarray:
    """The Hessian of the dual programme, with the newest state first. Y is the prior's information.

    ::

        [ M + Wi   -Wi F                             ]
        [ -F' Wi   M + Wi + F' Wi F   -Wi F          ]        Wi = inv(W)
        [          -F' Wi             M + Y + F' Wi F ]
    """
    n = len(F)
    hessian = np.kron(np.eye(horizon), M)
    hessian[-n:, -n:] += Y
    link = np.block([[Wi, -Wi @ F], [-F.T @ Wi, F.T @ Wi @ F]])
    for k in range(horizon - 1):
        hessian[k * n : (k + 2) * n, k * n : (k + 2) * n] += link
    return symmetric(hessian)


def corner_step(P: Array, F: Array, W: Array, M: Array) -> tuple[Array, Array]:
    """One more step of horizon. Returns G11, the leading block of the Hessian's inverse, and the next P.

    G11 = inv(inv(P) + M), but neither P nor W is inverted, so both may be singular. N steps cost O(N n^3).
    The solve loses digits as I + P M grows ill-conditioned: a vague prior beside a very precise sensor.
    """
    G11 = symmetric(solve(np.eye(len(P)) + P @ M, P))
    return G11, symmetric(F @ G11 @ F.T + W)


def published_gain(G11: Array, MHplus: Array) -> Array:
    """K = G11 M pinv(H): the gain whose K H is nearest to G11 M."""
    return G11 @ MHplus


def corrected_gain(G11: Array, HtRi: Array, penalty: Array) -> Array:
    """The H-infinity gain. It first takes penalty = L' L / gamma^2 back out of the newest step."""
    return solve(np.eye(len(G11)) + G11 @ penalty, G11 @ HtRi)


def placed_gain(K: np.ndarray, F: np.ndarray, H: np.ndarray, target: np.ndarray) -> np.ndarray:
    """A gain near K that gives (I - K H) F the eigenvalues of `target`.

    A left eigenvector z for the pole s obeys (F - s I)' z = (H F)' g, with g = K' z. Each eigenvector of the
    target is moved, with its g, to the nearest pair that obeys this. With several sensors many gains have the
    same poles; this choice leaves K alone if it is one of them, and keeps independent subsystems apart.
    """
    n = len(F)
    poles, Z = np.linalg.eig(target.T)
    pairs = np.vstack([Z, K.T @ Z])
    for i, pole in enumerate(poles):
        rule = np.hstack([F.T - pole * np.eye(n), -(H @ F).T])
        pairs[:, i] -= np.linalg.lstsq(rule, rule @ pairs[:, i])[0]
    K = np.linalg.lstsq(pairs[:n].T, pairs[n:].T)[0].real
    wanted = np.poly(poles)
    for candidate in (K, ackermann(np.zeros_like(K), F, H, wanted), ackermann(K, F, H, wanted)):
        if abs(np.poly(F - candidate @ H @ F) - wanted).max() <= 1e-7 * abs(wanted).max():
            return candidate
    raise ModelError(
        "variant='place' found no gain with the poles asked for: H sees some mode of F too weakly, "
        "or too many poles coincide. Use variant='measured'."
    )


def ackermann(K: np.ndarray, F: np.ndarray, H: np.ndarray, polynomial: np.ndarray) -> np.ndarray:
    """K corrected by Ackermann's formula, through the sum of the sensors. It serves where poles cluster."""
    A, n = F - K @ H @ F, len(F)
    powers = np.array([np.linalg.matrix_power(A, i) for i in range(n + 1)])
    observability = (H @ F).sum(axis=0) @ powers[:n]
    return (
        K + np.tensordot(polynomial[::-1], powers, 1) @ np.linalg.lstsq(observability, np.eye(n)[:, -1:])[0]
    )


def steady_error_cov(K: np.ndarray, F: np.ndarray, H: np.ndarray, W: np.ndarray, R: np.ndarray) -> np.ndarray:
    """The error covariance at which a stable filter with the fixed gain K settles, after the measurement.

    ::

        X = (A F) X (A F)' + A W A' + K R K'        A = I - K H

    Each pass doubles the number of terms summed. Nothing is inverted, so the units do not matter.
    """
    A = np.eye(len(F)) - K @ H
    X, power = A @ W @ A.T + K @ R @ K.T, A @ F
    for _ in range(64):
        X, power = X + power @ X @ power.T, power @ power
        if not power.any():
            break
    return symmetric(X)
