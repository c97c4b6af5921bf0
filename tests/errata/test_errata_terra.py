"""Terra, Ishihara and Padoan (2007). Each formula takes one step from the least-squares answer at i = 1."""

import kalman_arrays as ka
import numpy as np
import pytest
from errata.evidence import descriptor, misprint, scalar_min_max, scalar_robust_filter
from numpy.linalg import cholesky, inv
from scipy.linalg import block_diag

I = np.eye(3)


def lemma_2_1(c, predicted, Mh, Nb_sign=-1, lam_in_the_numerator=None):
    """x[2] by equation (21), with the identifications (68) if predicted and (66) if not."""
    x, j = c.x[1], 1 if predicted else 2

    def rows(F, E, H):
        return np.block([[-F[1], E[2]], [H[j], 0 * H[j]] if predicted else [0 * H[j], H[j]]])

    A, Na, H = rows(c.F, c.E, c.H), rows(c.Nf, c.Ne, c.Nh), block_diag(c.Mf[1], Mh)
    b = np.r_[c.F[1] @ x, c.y[j] - predicted * c.H[j] @ x]
    Nb = np.r_[c.Nf[1] @ x, predicted * Nb_sign * c.Nh[j] @ x]
    Q, W = block_diag(c.Y[1], 0 * I) + c.lam * Na.T @ Na, inv(block_diag(c.Q[1], c.R[j]))
    W = W + W @ H @ inv(c.lam * np.eye(2) - H.T @ W @ H) @ H.T @ W
    return (inv(Q + A.T @ W @ A) @ (A.T @ W @ b + (lam_in_the_numerator or c.lam) * Na.T @ Nb))[3:]


def robust_blocks(c):
    """K, the off-diagonal block and the printed lower right block of equation (53)."""
    K = c.Y[1] + c.lam * c.Nf[1].T @ c.Nf[1] + c.F[1].T @ c.Qi[1] @ c.F[1]
    corner = c.H[2].T @ c.Ri[2] @ c.H[2] + c.lam * (c.Nh[2].T @ c.Nh[2] + c.Ne[2].T @ c.Ne[2])
    return K, c.E[2].T @ c.Qi[1] @ c.F[1], corner


def test_T1_A1_the_sign_in_the_robust_state_update():
    c = descriptor()
    F, Qi, inner = c.F[1], c.Qi[1], inv(c.Y[1] + c.lam * c.Nf[1].T @ c.Nf[1])

    def equation_32(sign):
        carried = c.E[2].T @ Qi @ inv(I + sign * F @ inner @ F.T @ Qi) @ F @ inner @ c.Y[1] @ c.x[1]
        return carried + c.H[2].T @ c.Ri[2] @ c.y[2]

    misprint(equation_32(-1), corrected=equation_32(+1), truth=c.Y[2] @ c.x[2])


def test_T2_the_lower_right_block():
    c = descriptor()
    K, C, corner = robust_blocks(c)
    printed = corner - C @ inv(K) @ C.T
    misprint(printed, corrected=printed + c.E[2].T @ c.Qi[1] @ c.E[2], truth=c.Y[2])


def test_T3_the_index_of_Q():
    c = descriptor(robust=False)
    E, F, measured = c.E[2], c.F[1], c.H[2].T @ c.Ri[2] @ c.y[2]

    def equation_10(Q):
        return c.P[2] @ (E.T @ inv(Q + F @ c.P[1] @ F.T) @ F @ c.x[1] + measured)

    def equation_14(Qi):
        return E.T @ Qi @ F @ inv(F.T @ Qi @ F + c.Y[1]) @ c.Y[1] @ c.x[1] + measured

    misprint(equation_10(c.Q[2]), corrected=equation_10(c.Q[1]), truth=c.x[2])
    misprint(equation_14(c.Qi[2]), corrected=equation_14(c.Qi[1]), truth=c.Y[2] @ c.x[2])


def test_T4_the_sign_in_Nb():
    c = descriptor(predicted=True)
    misprint(lemma_2_1(c, True, c.Mh[1], +1), corrected=lemma_2_1(c, True, c.Mh[1], -1), truth=c.x[2])


@pytest.mark.parametrize(("predicted", "printed", "corrected"), [(False, 1, 2), (True, 2, 1)])
def test_T5_the_index_of_Mh(predicted, printed, corrected):
    c = descriptor(predicted=predicted)
    found = [lemma_2_1(c, predicted, c.Mh[j]) for j in (printed, corrected)]
    misprint(found[0], corrected=found[1], truth=c.x[2])


def test_T6_the_rewriting_changes_the_problem():
    truth = scalar_min_max(lambda x0, x1: abs(x1 - x0) + abs(0.5 * x1 - 0.3 * x0))
    rewritten = scalar_robust_filter(Mf=[[1, 1]], Ne=[[0.5], [0]], Nf=[[0], [0.3]])
    assert scalar_robust_filter(Mf=1, Ne=0.5, Nf=0.3) == pytest.approx(truth, rel=1e-6)
    assert rewritten != pytest.approx(truth, rel=1e-2)

    c = descriptor(cross=True)
    K, C, corner = robust_blocks(c)
    corner, full = corner + c.E[2].T @ c.Qi[1] @ c.E[2], C + c.lam * c.Ne[2].T @ c.Nf[1]
    misprint(corner - C @ inv(K) @ C.T, corrected=corner - full @ inv(K) @ full.T, truth=c.Y[2])


def test_T7_the_extra_transpose():
    c = descriptor(robust=False, predicted=True)
    F, H, P = c.F[1], c.H[1], c.P[1]
    with pytest.raises(ValueError, match="mismatch"):
        F @ P @ H.T @ H.T
    gain = F @ P @ H.T @ inv(c.R[1] + H @ P @ H.T)
    weight = inv(c.Q[1] + F @ P @ F.T - gain @ H @ P @ F.T)
    np.testing.assert_allclose(
        c.P[2] @ c.E[2].T @ weight @ (F @ c.x[1] + gain @ (c.y[1] - H @ c.x[1])), c.x[2]
    )


def test_T8_the_hat_on_lambda():
    c = descriptor()
    best = ka.robust_cost(c.system, c.y, c.prior, 2, lam=c.lam).optimum()
    printed = lemma_2_1(c, False, c.Mh[2], lam_in_the_numerator=best)
    misprint(printed, corrected=lemma_2_1(c, False, c.Mh[2]), truth=c.x[2])


def test_T9_the_bracket():
    c = descriptor()
    K, C, corner = robust_blocks(c)
    EQE, FQF = c.E[2].T @ c.Qi[1] @ c.E[2], c.F[1].T @ c.Qi[1] @ c.F[1]
    # The brackets as read do not balance. Each way of supplying the missing one, short of moving the other:
    readings = [EQE - C @ (K - FQF) + inv(FQF) @ C.T, EQE - inv(C @ (K - FQF) + FQF) @ C.T]
    misprint(*(corner + X for X in readings), corrected=corner + EQE - C @ inv(K) @ C.T, truth=c.Y[2])


def test_T10_the_measurement_needs_padding():
    c = descriptor(predicted=True)
    E, F, H = (
        np.vstack([X[j], np.sqrt(c.lam) * N[j]])
        for X, N, j in ((c.E, c.Ne, 2), (c.F, c.Nf, 1), (c.H, c.Nh, 1))
    )
    Qi, Ri = block_diag(c.Qi[1], np.eye(2)), block_diag(c.Ri[1], np.eye(2))
    with pytest.raises(ValueError, match="mismatch"):
        H.T @ Ri @ c.y[1]
    inner = inv(c.Y[1] + H.T @ Ri @ H)
    known = c.Y[1] @ c.x[1] + H.T @ Ri @ np.r_[c.y[1], 0, 0]
    np.testing.assert_allclose(
        E.T @ Qi @ inv(np.eye(5) + F @ inner @ F.T @ Qi) @ F @ inner @ known, c.Y[2] @ c.x[2]
    )


def test_T11_the_index_of_E():
    c = descriptor(robust=False, predicted=True)
    Qh, Rh = cholesky(c.Qi[1]), cholesky(c.Ri[1])

    def from_array_50(E):
        pre = np.block(
            [[cholesky(c.Y[1]), c.F[1].T @ Qh, c.H[1].T @ Rh], [0 * I, E.T @ Qh, np.zeros((3, 2))]]
        )
        factor = np.linalg.qr(pre.T, mode="r").T[3:, 3:]
        return factor @ factor.T

    misprint(from_array_50(c.E[1]), corrected=from_array_50(c.E[2]), truth=c.Y[2])
