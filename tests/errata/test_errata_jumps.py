"""Jump systems in Andrade (2017), Jesus and Andrade, and Jesus (2016), against the enumeration of paths."""

import kalman_arrays as ka
import numpy as np
import pytest
from errata.evidence import augmented_truth, jumps, misprint, rank
from kalman_arrays.linalg.signed import signed_factor
from numpy.linalg import cholesky, inv
from scipy.linalg import block_diag, rq, solve_discrete_are


def riccati(c, i, Zt, R):
    """Andrade's equation (37)."""
    F, H = c.Fz[i], c.Hz[i]
    return F @ Zt @ F.T - F @ Zt @ H.T @ inv(H @ Zt @ H.T + R) @ H @ Zt @ F.T + c.W[i]


def filtered(c, i, Z):
    """Andrade's equation (35), with Z in its gain."""
    H = c.Hz[i]
    return c.z[i] + Z @ H.T @ inv(H @ Z @ H.T + c.R[i]) @ (c.y[i] - H @ c.z[i])


def lyapunov(c, Z, U, turn=np.transpose):
    """The second moment of mode 0 at step 1. Z[j] enters the term of mode j."""
    F, G = c.F[0], c.G[0]
    return sum(c.P[j, 0] * (F[j] @ Z[j] @ turn(F[j]) + c.pi[0, j] * U * G[j] @ turn(G[j])) for j in (0, 1))


def paige(c, d, v_sign=-1, F_sign=-1, noise_sign=1):
    """Steps 0 to 5 of Jesus (2016), once. Returns the prediction, and the vector that holds b3 and d1."""
    I, Wh = np.eye(4), cholesky(c.W[0])
    K, C0 = np.linalg.qr(np.vstack([I, c.Hz[0]]), mode="complete")
    C = rq(K.T @ block_diag(cholesky(c.Zt[0]), noise_sign * np.sqrt(c.R[0])))[0]
    b = K.T @ np.r_[d, c.y[0]]
    b2 = b[:4] + C[:4, 4:] @ np.linalg.solve(C[4:, 4:], v_sign * b[4:])
    T, triangle = np.linalg.qr(np.block([[C0[:4], 0 * I], [F_sign * c.Fz[0], I]]))
    b3_d1, B = T.T @ np.r_[b2, np.zeros(4)], rq(T.T @ block_diag(C[:4, :4], Wh))[0][4:, 4:]
    factor = np.linalg.solve(triangle[4:, 4:], B)
    np.testing.assert_allclose(factor @ factor.T, c.Zt[1], atol=1e-12)
    return np.linalg.solve(triangle[4:, 4:], b3_d1[4:]), b3_d1


def test_A13_JA1_J7_the_root_of_the_probability():
    c = jumps()
    printed, corrected = (c.D[1].ravel() * weight * np.sqrt(c.V) for weight in (c.pi[1], np.sqrt(c.pi[1])))
    found = [riccati(c, 1, c.Zt[1], D @ D) for D in (printed, corrected)]
    misprint(found[0], corrected=found[1], truth=c.Zt[2])


def test_A14_JA2_the_tilde_in_the_gain():
    c = jumps()
    misprint(c.Fz[1] @ filtered(c, 1, c.Z[1]), corrected=c.Fz[1] @ filtered(c, 1, c.Zt[1]), truth=c.z[2])


def test_A15_JA3_the_index_of_F():
    c = jumps()
    z = filtered(c, 1, c.Zt[1])
    misprint(c.Fz[2] @ z, corrected=c.Fz[1] @ z, truth=c.z[2])


def test_A16_JA4_the_circular_start():
    c = jumps()
    as_written = solve_discrete_are(c.Fz[0].T, c.Hz[0].T, (c.W[0] + c.W[0].T) / 2, c.R[0])
    np.testing.assert_allclose(riccati(c, 0, as_written, c.R[0]), as_written, atol=1e-10)
    misprint(as_written, corrected=riccati(c, 0, c.Zt[0], c.R[0]), truth=c.Zt[1])


def test_A17_the_index_inside_the_sum():
    c = jumps()
    misprint(lyapunov(c, c.Zk[0, [0, 0]], c.U), corrected=lyapunov(c, c.Zk[0], c.U), truth=c.Zk[1, 0])


def test_A18_JA5_the_factors_get_wider():
    """No factor as narrow as the last can hold the next increment, whose rank is higher."""
    rng, y, prior = np.random.default_rng(5), np.zeros((3, 1)), ka.Prior(np.zeros(3), np.zeros((3, 3)))
    F, H = rng.normal(size=(2, 3, 3)) / 2, rng.normal(size=(2, 1, 3))
    system = ka.JumpSystem(F, [rng.normal(size=(3, 1))] * 2, H, 1, [[0.7, 0.3], [0.4, 0.6]], [0.2, 0.8])
    truth = augmented_truth(system, [prior] * 2, y)
    for moments in (truth.Z[:, :3, :3], truth.Zt):
        assert rank(moments[2] - moments[1]) > rank(moments[1] - moments[0])
    est = ka.jump_filter(system, y, prior, form="fast")
    np.testing.assert_allclose(est.augmented.predicted_cov, truth.Zt, atol=1e-12)
    assert list(est.rank[:2]) == [rank(step) for step in np.diff(truth.Zt, axis=0)]


def test_A19_JA6_the_last_transpose():
    c = jumps()
    O, E = signed_factor(c.W[1] - c.W[0])
    misprint(O * E @ O, corrected=O * E @ O.T, truth=c.W[1] - c.W[0])


def test_A20_JA7_the_blocks_are_not_transposed():
    """The jump is from mode 0 to mode 1, with no input."""
    c, x = jumps(), np.array([1.0, 2.0])

    def next_state(F):
        M = np.block([[((k == 1) - c.P[j, k]) * F[j] for j in (0, 1)] for k in (0, 1)])
        return (c.Fz[0] + M) @ np.r_[x, 0, 0]

    misprint(next_state(c.F[0].mT), corrected=next_state(c.F[0]), truth=np.r_[0, 0, c.F[0, 0] @ x])


def test_A21_the_covariance_of_the_input():
    c = jumps()
    misprint(lyapunov(c, c.Zk[0], 1), corrected=lyapunov(c, c.Zk[0], c.U), truth=c.Zk[1, 0])


def test_JA8_J3_the_lemma_needs_full_rank():
    J = np.diag([1.0, 1, -1])
    A, B = np.array([[1.0, 0, 0], [0, 1, 1]]), np.array([[1.0, 0, 0], [0, 0, 0]])
    assert (A @ J @ A.T == B @ J @ B.T).all() and (A @ J @ A.T).any()
    assert rank(A) > rank(B), "so that A = B Xi for no Xi"

    # With a product of full rank, Xi maps B and the row J-orthogonal to it to those of A.
    A, B = np.array([[5.0, 0, 3], [0, 1, 0]]), np.array([[4.0, 0, 0], [0, 1, 0]])
    Xi = inv(np.vstack([B, [0, 0, 4]])) @ np.vstack([A, [3, 0, 5]])
    assert rank(A @ J @ A.T) == 2
    np.testing.assert_allclose([Xi @ J @ Xi.T], [J], atol=1e-12)
    np.testing.assert_allclose(B @ Xi, A, atol=1e-12)


def test_J1_the_prior_mean():
    c = jumps()
    misprint(paige(c, np.zeros(4))[0], corrected=paige(c, c.z[0])[0], truth=c.z[1])


def test_J2_the_probabilities_move():
    (system, prior), y = ka.examples.jesus_jump(), np.zeros((4, 1))
    frozen, moving = (ka.jump_filter(system, y, prior, freeze_probabilities=f) for f in (True, False))
    truth = augmented_truth(system, [prior] * 2, y).Zt[3]
    misprint(frozen.augmented.predicted_cov[3], corrected=moving.augmented.predicted_cov[3], truth=truth)
    assert system.initial @ system.transition == pytest.approx([0.14, 0.86])


def test_J4_the_sign_of_b1():
    c = jumps()
    misprint(paige(c, c.z[0], v_sign=+1)[0], corrected=paige(c, c.z[0])[0], truth=c.z[1])
    # The sign lost from equation (16) does not matter.
    np.testing.assert_allclose(paige(c, c.z[0], noise_sign=-1)[0], c.z[1])


def test_J5_the_sign_of_F():
    c = jumps()
    misprint(paige(c, c.z[0], F_sign=+1)[0], corrected=paige(c, c.z[0])[0], truth=c.z[1])


def test_J6_the_transposes():
    c = jumps()
    printed = lyapunov(c, c.Zk[0], c.U, turn=np.asarray)
    misprint(printed, corrected=lyapunov(c, c.Zk[0], c.U), truth=c.Zk[1, 0])


def test_J8_the_lengths_of_b3_and_d1():
    c = jumps()
    (N, n), (prediction, b3_d1) = c.F.shape[1:3], paige(c, c.z[0])
    assert len(b3_d1) == 2 * N * n != 2 * n
    np.testing.assert_allclose(prediction, c.z[1])
