"""Façanha, Costa Filho and Barreto (2019). A is the dynamics, C the sensor, H the positive Hessian."""

from functools import cache
from types import SimpleNamespace

import kalman_arrays as ka
import numpy as np
import pytest
from errata.evidence import error, misprint, rank
from numpy.linalg import eigvalsh, inv, norm, pinv
from oracle import batch
from scipy.linalg import block_diag, null_space
from scipy.signal import place_poles

A = np.array([[0.9, 0.4, 0], [-0.2, 0.8, 0.3], [0.1, 0, 1.05]])
C, R = np.array([[1.0, 0.5, 0.5]]), np.array([[0.5]])
Q = np.array([[0.3, 0.1, 0], [0.1, 0.2, 0.05], [0, 0.05, 0.4]])
S, I, ONE = C.T @ inv(R) @ C, np.eye(3), np.eye(1)


def programme(M, N=2, A=A, Q=Q, W=None, own_term=1):
    """The matrix of equation (3.38), with M for C' inv(R) C + mu I, and what is read from its inverse."""
    n, Qi = len(A), inv(Q)
    W = Qi @ A if W is None else W
    signs = np.r_[[own_term] * (N - 1), 1]
    H = block_diag(*(M + signs[k] * Qi + (k > 0) * A.T @ Qi @ A for k in range(N)))
    H -= np.kron(np.eye(N, k=1), W) + np.kron(np.eye(N, k=-1), W.T)
    H11, H21 = inv(H)[:n, :n], inv(H)[n : 2 * n, :n]
    return SimpleNamespace(H=H, H11=H11, H21=H21, P=A @ H11 @ A.T + Q, Theta=Qi @ (H11 - A @ H21) @ A.T)


def kalman(A=A, C=C, Q=Q, R=R, N=2, start=None):
    """The gain at measurement N, and the covariances before and after that step, by batch conditioning."""
    answer = batch(
        ka.StateSpace(A, C, Q, R), np.zeros((N + 1, len(C))), np.zeros(len(A)), Q if start is None else start
    )
    return SimpleNamespace(
        K=answer.cov[N - 1] @ C.T @ inv(R), before=answer.predicted_cov[N - 1], P=answer.predicted_cov[N]
    )


def walk_gain(R, N, mu=0.0, start=0.01):
    model, prior = ka.examples.facanha_scalar(R).model, ka.Prior(0, start)
    return ka.trs_design(model, mu, N, prior=prior).gain.item()


@cache
def table_2_4(gamma, R, steps, start=0.01):
    """The gains of the H-infinity filter of the random walk."""
    P, gains = start, []
    for _ in range(steps):
        gains.append(P / (P + R))
        P = P / (1 + (1 / R - gamma**-2) * P) + 0.01
    return gains


def worst_gain(gains, R, updated=True):
    """The largest ratio of error to disturbance on the random walk: the norm of the map between them."""
    sources = np.eye(2 * len(gains) + 1)
    e, errors = 0.1 * sources[-1], []
    for k, K in enumerate(gains):
        after = (1 - K) * e - K * np.sqrt(R) * sources[2 * k]
        errors.append(after if updated else e)
        e = after + 0.1 * sources[2 * k + 1]
    return norm(errors, 2)


def gain_4_11(R, gamma, N, mu):
    step = programme((1 / R - gamma**-2 + mu) * ONE, N, ONE, 0.01 * ONE)
    return (1 - step.Theta).item(), step


def test_F1_the_inputs_of_table_3_2():
    def gains(R, start):
        return [round(walk_gain(R, N, mu, start), 4) for N, mu in ((18, 0), (2, 0), (2, 10), (2, 20))]

    stated = [gains(0.01, 1), gains(0.01, 0.01), gains(0.09, 1)]
    misprint(*stated, corrected=gains(0.09, 0.01), truth=[0.2824, 0.1743, 0.2782, 0.3542])


@pytest.mark.parametrize(("mu", "printed"), [(10, 0.2782), (20, 0.3542)])
def test_F2_whose_kalman_gain(mu, printed):
    gains = [kalman(ONE, ONE, 0.01 * ONE, R * ONE).K.round(4) for R in (0.09, 1 / (1 / 0.09 + mu))]
    misprint(gains[0], corrected=gains[1], truth=printed)


def test_F3_the_weight_Q():
    B, C, R = np.linalg.cholesky(Q), A.T, 0.5 * I
    found = [programme(C.T @ inv(R) @ C, Q=Q).P for Q in (C.T @ inv(R) @ C, B @ inv(R) @ B.T, B @ B.T)]
    misprint(*found[:2], corrected=found[2], truth=kalman(C=C, R=R).P)


def test_F4_F_is_not_the_filter_gain():
    F, K = pinv(C.T) @ (programme(S).Theta - A.T), kalman().K
    misprint(K.T, -K.T, corrected=-(A @ K).T, truth=F)


def test_F5_the_product_of_C_and_A():
    Theta, K = programme(S).Theta, kalman().K
    with pytest.raises(ValueError, match="mismatch"):
        C.T @ A
    np.testing.assert_allclose(pinv(C.T) @ (Theta - A.T), -(A @ K).T)
    np.testing.assert_allclose(place_poles(A.T, (C @ A).T, np.linalg.eigvals(Theta)).gain_matrix.T, K)


@pytest.mark.parametrize(("mu", "exists"), [(0, True), (5, False)])
def test_F6_the_test_for_existence(mu, exists):
    U1, wanted = null_space(C), programme(S + mu * I).Theta - A.T
    F = np.linalg.lstsq(C.T, wanted)[0]
    assert (error(C.T @ F, wanted) < 1e-9) == exists
    assert norm(U1.T @ C.T) < 1e-12, "so the printed test passes whether a gain exists or not"
    assert (norm(U1.T @ wanted) < 1e-9) == exists


def test_F7_the_poles_of_theta():
    def polynomials(C):
        Theta = programme(C.T @ C / 0.5 + 5 * I).Theta
        return np.poly(Theta), np.poly(A.T + C.T @ pinv(C.T) @ (Theta - A.T))

    assert error(*polynomials(C)) > 0.01
    assert error(*polynomials(A.T)) < 1e-9


def test_F8_positive_blocks_are_not_enough():
    for w in (2.0, 0.5):
        Pi = np.array([[1, w, 0], [w, 1, w], [0, w, 1]])
        second = 1 - w**2
        positive = eigvalsh(Pi)[0] > 0
        assert Pi.diagonal().min() > 0 and positive == (w == 0.5)
        assert (second > 0 and 1 - w**2 / second > 0) == positive


def test_F9_the_limit_of_a_large_mu():
    mu = 1e12
    H = programme(S + mu * I).H
    np.testing.assert_allclose(H[:3, 3:], -inv(Q) @ A)
    misprint(block_diag(H[:3, :3], H[3:, 3:]), corrected=np.eye(6) / mu, truth=inv(H))


def test_F10_the_three_hessians():
    gamma, L, P = 2.0, np.array([[1.0, 0, 0], [0, 0, 1]]), Q
    for _ in range(2):  # Table 2.4
        P = A @ P @ inv(I + (S - L.T @ L / gamma**2) @ P) @ A.T + Q
    printed = [(1 - gamma**-2) * S, S - C.T @ C / gamma**2, -S / gamma**2]
    misprint(*(programme(M).P for M in printed), corrected=programme(S - L.T @ L / gamma**2).P, truth=P)


def test_F11_the_hessian_is_positive_only_for_a_feasible_gamma():
    smallest = ka.smallest_gamma(*ka.examples.facanha_scalar(0.01), 3)
    below, above = (eigvalsh(gain_4_11(0.01, factor * smallest, 3, 0)[1].H)[0] for factor in (0.99, 1.01))
    assert below < 0 < above


def test_F12_the_gain_from_theta_breaks_the_bound():
    R, gamma = 0.01, 0.11
    printed, step = gain_4_11(R, gamma, 18, 0)
    corrected = (inv(ONE + step.H11 / gamma**2) @ step.H11 / R).item()
    misprint(printed, corrected=corrected, truth=table_2_4(gamma, R, 18)[-1])
    assert worst_gain([corrected] * 100, R) < gamma < worst_gain([printed] * 100, R)


def test_F13_the_gain_0_6180():
    assert table_2_4(1.25, 0.09, 18)[-1] == pytest.approx(0.2874, abs=5e-5)
    assert table_2_4(1.25, 0.09, 18, start=1.0)[-1] == pytest.approx(0.2874, abs=5e-5)
    assert gain_4_11(0.09, 1.25, 18, 0)[0] == pytest.approx(0.2754, abs=5e-5)
    assert gain_4_11(0.09, 1.25 * 0.3, 18, 0)[0] == pytest.approx(0.1807, abs=5e-5)  # V1, as R = 0.3^2
    assert walk_gain(0.01, 18) == pytest.approx(0.6180, abs=5e-5)


def test_F14_mu_does_not_restore_the_bound():
    R, gamma = 0.01, 0.05
    gain, step = gain_4_11(R, gamma, 2, 400)
    assert eigvalsh(gain_4_11(R, gamma, 2, 0)[1].H)[0] < 0 < eigvalsh(step.H)[0]
    assert worst_gain([gain] * 100, R) > 2 * gamma
    assert min(worst_gain([K], R) for K in np.linspace(-1, 2, 61)) > gamma, "no gain serves even one step"


def test_F15_the_noise_input_of_the_tracker():
    model, B = ka.examples.facanha_video().model, np.eye(4, 2)
    with pytest.raises(np.linalg.LinAlgError):
        inv(0.001 * B @ B.T)
    found = programme(model.H.T @ inv(model.R) @ model.H, A=model.F, Q=model.Q).P
    assert error(found, kalman(model.F, model.H, model.Q, model.R).P) < 1e-9


def test_F16_the_output_uses_the_updated_state():
    gains = table_2_4(0.11, 0.01, 50)
    assert worst_gain(gains, 0.01) < 0.11 < worst_gain(gains, 0.01, updated=False)


def test_F17_the_riccati_row():
    truth = kalman()
    P = truth.before
    with pytest.raises(ValueError, match="mismatch"):
        C.T @ P @ C
    np.testing.assert_allclose(A @ P @ A.T - A @ P @ C.T @ inv(C @ P @ C.T + R) @ C @ P @ A.T + Q, truth.P)


def test_F18_the_transpose_in_the_cross_term():
    misprint(programme(S, W=inv(Q) @ (A + A.T) / 2).P, corrected=programme(S).P, truth=kalman().P)


def test_F19_the_transpose_in_the_proof():
    step = programme(S)
    printed, corrected = (inv(Q) @ (step.H11 @ X - A @ step.H21 @ A.T) for X in (A, A.T))
    misprint(printed, corrected=corrected, truth=(A - A @ kalman().K @ C).T)


def test_F20_the_sign_of_the_last_sum():
    """With an infinite gamma, equation (4.6) must give the Kalman filter."""
    misprint(programme(S, own_term=-1).P, corrected=programme(S).P, truth=kalman().P)


def test_F21_the_transpose_of_A_in_the_gain():
    Theta = programme(S).Theta
    misprint(pinv(C.T) @ (Theta - A), corrected=pinv(C.T) @ (Theta - A.T), truth=-(A @ kalman().K).T)


def test_F22_the_sensor_of_the_tracker():
    model, printed = ka.examples.facanha_video().model, np.array([[0, 0, 0, 4.0]])

    def seen(C):
        return rank(np.vstack([C @ np.linalg.matrix_power(model.F, k) for k in range(4)]))

    assert (len(printed), seen(printed)) == (1, 1)
    assert (len(model.H), seen(model.H)) == (len(model.R), 4)


def test_F23_the_headings_of_table_3_3():
    """Circumstantial: one order of the columns gives the same ratio four times."""
    kalman, third_and_fourth = (
        np.array([[9.5777, 11.9708], [18.0160, 22.9459]]),
        np.array([[1.6197, 2.0224], [3.0837, 3.9618]]),
    )
    as_headed, exchanged = kalman / third_and_fourth[:, ::-1], kalman / third_and_fourth
    assert (as_headed.min().round(1), as_headed.max().round(1)) == (4.5, 7.4)
    assert (exchanged.min().round(1), exchanged.max().round(1)) == (5.8, 5.9)


def test_F24_the_condition_for_the_perturbation_bound():
    H = programme(S).H
    assert norm(H, 2) * norm(inv(H), 2) > 1
    dH = np.random.default_rng(6).normal(size=H.shape)
    dH *= 0.5 / (norm(dH, 2) * norm(inv(H), 2))
    x = np.linalg.solve(H, np.ones(6))
    assert norm(np.linalg.solve(H + dH, np.ones(6)) - x) <= 0.5 / (1 - 0.5) * norm(x)


def test_F25_the_constraint_and_the_dual():
    """The least s^2 with h(s) = s - 1 = 0 is 1, at s = 1."""
    f, h, lam = np.poly1d([1, 0, 0]), np.poly1d([1, -1]), np.linspace(-10, 10, 41)
    assert h(1) == 0 != h.deriv()(1)
    stationary = -lam / 2
    lagrangian = f(stationary) + lam * h(stationary)
    misprint(lagrangian.min(), corrected=lagrangian.max(), truth=f(1))
