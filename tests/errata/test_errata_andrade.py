"""Andrade (2017): the state-space and descriptor arrays, and the appendices. His E[i] is E[i + 1] here."""

from functools import cache
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
import pytest
from errata.evidence import descriptor, misprint, rank, scalar_min_max, scalar_robust_filter
from kalman_arrays.linalg.hyperbolic import j_triangularise
from kalman_arrays.linalg.signed import signed_factor
from numpy.linalg import cholesky, inv
from oracle import batch

ZERO = np.zeros((3, 3))


@cache
def state_space(start=0.0):
    """Four states, one input correlated with the one sensor, and a G that varies. P[i] is predicted."""
    rng = np.random.default_rng(3)
    c = SimpleNamespace(
        F=rng.normal(size=(4, 4)) / 2, G=rng.normal(size=(3, 4, 1)), H=rng.normal(size=(1, 4))
    )
    c.Q, c.R, c.C, c.start = np.eye(1), np.eye(1), np.array([[0.5]]), start * np.eye(4)
    c.model = ka.StateSpace(c.F, c.H, c.Q, c.R, G=c.G, C=c.C)
    c.P = batch(c.model, np.zeros(3), np.zeros(4), c.start).predicted_cov
    return c


def riccati(c, i, P, GC):
    """Equation (3)."""
    K = c.F @ P @ c.H.T + GC
    return c.F @ P @ c.F.T - K @ inv(c.H @ P @ c.H.T + c.R) @ K.T + c.G[i] @ c.Q @ c.G[i].T


def definitions_108(c, i, Y=None, robust=True):
    """R_eps, K_p and K_f of step i of the predicted filter, and the terms of equation (18) that hold E."""
    E, F, H, Qi = c.E[i + 1], c.F[i], c.H[i], c.Qi[i]
    Ne, Nf, Nh = (robust * np.sqrt(c.lam) * N for N in (c.Ne[i + 1], c.Nf[i], c.Nh[i]))
    filtered = (c.Y[i] if Y is None else Y) + F.T @ Qi @ F + Nf.T @ Nf
    measured, C = H.T @ c.Ri[i] @ H + Nh.T @ Nh, E.T @ Qi @ F + Ne.T @ Nf
    Rh = cholesky(filtered + measured)
    Kf = E.T @ Qi @ F @ inv(cholesky(filtered)).T
    return SimpleNamespace(
        Rh=Rh, C=C, Kp=C @ inv(Rh).T, Kf=Kf, EQE=E.T @ Qi @ E + Ne.T @ Ne, measured=measured
    )


def increment(c, i):
    return c.Y[i + 1] - c.psi[i] @ c.Y[i] @ c.psi[i].T


def array_107(c, K=None, weights=None, difference=None, robust=True):
    """The pre-array that takes step 1 to step 2, and the signs of its columns."""
    now, weights = definitions_108(c, 1, robust=robust), weights or c
    L, S = signed_factor(increment(c, 1) if difference is None else difference)
    (V, M), (U, N) = (
        signed_factor(weights.Ri[2] - weights.Ri[1]),
        signed_factor(weights.Qi[2] - weights.Qi[1]),
    )
    top = [c.psi[1] @ now.Rh, L, c.H[2].T @ V, c.F[2].T @ U]
    bottom = [c.psi[2] @ (now.Kp if K is None else K), 0 * L, 0 * c.H[2].T @ V, c.E[3].T @ U]
    return np.block([top, bottom]), np.r_[np.ones(3), S, M, N]


def next_increment(pre, signs):
    """L S L' of the post-array: the Schur complement in pre J pre'."""
    gram = pre * signs @ pre.T
    return gram[3:, 3:] - gram[3:, :3] @ inv(gram[:3, :3]) @ gram[:3, 3:]


def test_A2_the_first_covariance():
    c = state_space()
    corrected = c.G[0] @ (c.Q - c.C @ inv(c.R) @ c.C.T) @ c.G[0].T
    misprint(c.G[1] @ c.Q @ c.G[1].T, c.G[0] @ c.Q @ c.G[0].T, corrected=corrected, truth=c.P[1])


def test_A3_the_gain_without_GC():
    c = state_space()
    misprint(riccati(c, 1, c.P[1], 0), corrected=riccati(c, 1, c.P[1], c.G[1] @ c.C), truth=c.P[2])


def test_A4_the_factor_gets_wider():
    """No factor as narrow as the last can hold the next increment, whose rank is higher."""
    c = state_space()
    model = ka.StateSpace(c.F, c.H, c.Q, c.R, G=c.G)
    P = batch(model, np.zeros(3), np.zeros(4), c.start).predicted_cov
    assert rank(P[2] - P[1]) > rank(P[1] - P[0])
    est = ka.kalman_filter(model, np.zeros(3), ka.Prior(np.zeros(4), c.start), form="fast")
    np.testing.assert_allclose(est.predicted_cov, P, atol=1e-12)
    assert list(est.rank[:2]) == [rank(P[1] - P[0]), rank(P[2] - P[1])]

    c = descriptor(predicted=True, cross=True)
    pre, signs = array_107(c)
    L = j_triangularise(pre, signs, 3)[3:, 3:]
    misprint(L[:, :3] * signs[3:6] @ L[:, :3].T, corrected=L * signs[3:] @ L.T, truth=increment(c, 2))


def test_A5_the_first_step():
    c = descriptor(predicted=True, cross=True)
    printed, corrected = (definitions_108(c, i, c.Y[0]) for i in (1, 0))
    misprint(
        printed.EQE - printed.Kp @ printed.Kp.T,
        corrected=corrected.EQE - corrected.Kp @ corrected.Kp.T,
        truth=c.Y[1],
    )


def test_A6_the_side_on_which_psi_is_transposed():
    c = descriptor(predicted=True, cross=True)
    psi, Y = c.psi[2], c.Y[2]
    misprint(
        c.Y[3] - psi.T @ Y @ psi, corrected=c.Y[3] - psi @ Y @ psi.T, truth=next_increment(*array_107(c))
    )


def test_A7_the_block_W():
    c = descriptor(predicted=True, cross=True)
    step, moved = definitions_108(c, 2), c.psi[2] @ c.Y[2] @ c.psi[2].T
    rest = step.EQE - step.Kp @ step.Kp.T
    misprint(rest - c.Y[2] + step.measured, corrected=rest - moved, truth=increment(c, 2))


def test_A8_the_post_array():
    c = descriptor(predicted=True, cross=True)
    (pre, signs), step, (L, S) = array_107(c), definitions_108(c, 2), signed_factor(increment(c, 2))
    printed = np.block([[c.psi[1] @ step.Rh, L], [c.psi[2] @ step.Kp, ZERO]])
    corrected, J = np.block([[step.Rh, ZERO], [step.Kp, L]]), np.r_[np.ones(3), S]
    misprint(printed * J @ printed.T, corrected=corrected * J @ corrected.T, truth=pre * signs @ pre.T)


def test_A9_the_missing_psi():
    c = descriptor(robust=False, predicted=True)
    printed = c.Y[2] + next_increment(*array_107(c, difference=c.Y[2] - c.Y[1], robust=False))
    corrected = c.psi[2] @ c.Y[2] @ c.psi[2].T + next_increment(*array_107(c, robust=False))
    misprint(printed, corrected=corrected, truth=c.Y[3])
    step = definitions_108(c, 2, robust=False)
    misprint(step.EQE - step.C @ step.C.T, corrected=step.EQE - step.Kp @ step.Kp.T, truth=c.Y[3])


def test_A10_the_filtered_gain_in_a_predicted_array():
    c = descriptor(predicted=True, cross=True)
    printed = next_increment(*array_107(c, K=definitions_108(c, 1).Kf))
    misprint(printed, corrected=next_increment(*array_107(c)), truth=increment(c, 2))


def test_A11_corrected_weights_in_a_nominal_array():
    c, hatted = descriptor(robust=False, predicted=True), descriptor(predicted=True)
    printed = next_increment(*array_107(c, weights=hatted, robust=False))
    misprint(printed, corrected=next_increment(*array_107(c, robust=False)), truth=increment(c, 2))


def test_A12_the_transformation_is_not_unitary():
    c = descriptor(predicted=True, cross=True)
    pre, signs = array_107(c)
    unitary, L = np.linalg.qr(pre.T, mode="r").T[3:, 3:], j_triangularise(pre, signs, 3)[3:, 3:]
    printed = [unitary @ unitary.T, unitary * signs[3:6] @ unitary.T]
    misprint(*printed, corrected=L * signs[3:] @ L.T, truth=increment(c, 2))


def test_A22_the_radicand():
    a, b = 3, 5
    rho = a / b
    rotated = [a, b] @ np.array([[1, -rho], [-rho, 1]]) / np.sqrt(1 - rho**2)
    with pytest.raises(FloatingPointError), np.errstate(invalid="raise"):
        np.sqrt(a**2 - b**2)
    assert rotated == pytest.approx([0, np.sqrt(b**2 - a**2)])


def test_A23_the_inverse_on_the_prior():
    c = state_space(start=2.0)
    GC = c.G[0] @ c.C
    misprint(riccati(c, 0, inv(c.start), GC), corrected=riccati(c, 0, c.start, GC), truth=c.P[1])


def test_A24_the_filter_has_no_Me():
    def min_max(Me):
        return scalar_min_max(lambda x0, x1: abs(x1 - x0) + abs(Me * 0.5 * x1 - 0.3 * x0))

    estimate = scalar_robust_filter(Mf=1, Ne=0.5, Nf=0.3)
    assert estimate == pytest.approx(min_max(Me=1), rel=1e-6)
    assert estimate != pytest.approx(min_max(Me=2), rel=1e-2)


def test_A25_the_block_that_vanishes():
    A, B, C, D = np.random.default_rng(4).normal(size=(4, 3, 3))
    I, schur = np.eye(3), D - C @ inv(A) @ B
    left, right = np.block([[I, ZERO], [-C @ inv(A), I]]), np.block([[I, -inv(A) @ B], [ZERO, I]])
    product = left @ np.block([[A, B], [C, D]]) @ right
    misprint(np.block([[A, B], [ZERO, schur]]), corrected=np.block([[A, ZERO], [ZERO, schur]]), truth=product)


def test_A26_the_scale_of_the_hyperbolic_rotation():
    rho = 3 / 5
    rotated, scale = [5, 3] @ np.array([[1, -rho], [-rho, 1]]), np.sqrt(1 - rho**2)
    misprint(rotated * scale, corrected=rotated / scale, truth=[4, 0])
    assert (rotated * scale)[0] == pytest.approx(2.56)


def test_A27_JA9_the_largest_number():
    """Sixteen bits reach 32767 or 32768 steps. No step that is a power of 2, or a short decimal, fits."""
    steps = np.r_[2.0 ** -np.arange(16), np.arange(1, 10_000) * 1e-6]
    assert abs(np.outer(steps, [32767, 32768]) - 65.543).min() > 0.0005
    assert np.asarray(ka.Fixed(16, step=0.002).array(100.0), dtype=float) == pytest.approx(65.534)
