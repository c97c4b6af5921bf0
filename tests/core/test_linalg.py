import kalman_arrays as ka
import numpy as np
import pytest
import scipy.linalg
from kalman_arrays import linalg
from kalman_arrays.arithmetic import floats
from kalman_arrays.linalg.orthogonal import echelon
from kalman_arrays.linalg.subspaces import column_basis, null_basis
from oracle import assert_close

ARITHMETICS = pytest.mark.parametrize(
    "arithmetic", [ka.FLOAT64, ka.Fixed(60, 48), ka.Float(48), ka.Exact(30)], ids=repr
)


@ARITHMETICS
@pytest.mark.parametrize("method", [None, "givens", "householder"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 3), (3, 6), (5, 2)])
def test_triangularisation_is_the_qr_factor(arithmetic, method, shape):
    A = np.random.default_rng(0).normal(size=shape)
    R = scipy.linalg.qr(A.T)[1].T
    R[:, : min(shape)] *= np.sign(R.diagonal())
    assert_close(floats(linalg.triangularise(arithmetic.array(A), method=method)), R, 1e-12)


@pytest.mark.parametrize("method", ["givens", "householder"])
def test_the_trace_replays_the_triangularisation(method):
    array = A = np.random.default_rng(1).normal(size=(3, 4))
    moves = linalg.trace(A, method=method)
    for move in moves:
        assert_close(move.theta @ move.theta.T, np.eye(4))
        array = array @ move.theta
        assert_close(move.array, array)
    assert_close(array, linalg.triangularise(A))
    assert sum(len(move.columns) > 1 for move in moves) == {"givens": 6, "householder": 3}[method]


@pytest.mark.parametrize("method", ["givens", "householder"])
@pytest.mark.parametrize("scale", [1 / 256, 4])
def test_no_entry_is_squared(method, scale):
    with ka.Tally() as tally:
        post = linalg.triangularise(ka.Fixed(16, 8).array([[3 * scale, 4 * scale]]), method=method)
    assert float(post[0, 0]) == pytest.approx(5 * scale, rel=0.01) and not tally.events


@ARITHMETICS
def test_solvers_agree_with_scipy(arithmetic):
    rng = np.random.default_rng(2)
    A, B = rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    A[0, 0] = 0  # needs a pivot
    P, M = A @ A.T + np.eye(4), arithmetic.array
    assert_close(floats(linalg.solve(M(A), B)), scipy.linalg.solve(A, B))
    assert_close(floats(linalg.solve(A, M(B[:, 0]))), scipy.linalg.solve(A, B[:, 0]))
    assert_close(floats(linalg.inverse(M(A))), scipy.linalg.inv(A))
    assert_close(floats(linalg.cholesky(M(P))), scipy.linalg.cholesky(P, lower=True))
    assert_close(floats(linalg.schur_complement(M(P), 1)), scipy.linalg.inv(scipy.linalg.inv(P)[1:, 1:]))
    for lower in (True, False):
        expected = scipy.linalg.solve_triangular(P, B, lower=lower)
        assert_close(floats(linalg.solve_triangular(M(P), B, lower=lower)), expected)
    with pytest.raises(ka.Breakdown):
        linalg.cholesky(M([[1, 2], [2, 1]]))


@pytest.mark.parametrize("seed", range(30))
def test_factors_find_the_rank_in_any_units(seed):
    rng = np.random.default_rng(seed)
    rank, units = seed % 6, 10.0 ** rng.integers(-12, 12, (5, 1))
    A = rng.normal(size=(5, rank))
    P = (units * A) @ (units * A).T
    S, (U, d) = linalg.factor(P), linalg.ud_factor(P)
    assert np.count_nonzero(S.diagonal()) == np.count_nonzero(d) == rank
    assert not np.triu(S, 1).any() and (np.tril(U) == np.eye(5)).all()
    assert_close(S @ S.T / units / units.T, A @ A.T)
    assert_close(U * d @ U.T / units / units.T, A @ A.T)


@pytest.mark.parametrize("seed", range(30))
def test_subspaces_have_the_right_dimension_in_any_units(seed):
    rng = np.random.default_rng(seed)
    rank, rows, columns = seed % 4, 2.0 ** rng.integers(-30, 30, (4, 1)), 2.0 ** rng.integers(-30, 30, 5)
    A = rng.normal(size=(4, rank)) @ rng.normal(size=(rank, 5))
    assert column_basis(rows * A * columns)[0].shape == (4, rank)
    N = null_basis(rows * A * columns) * columns[:, None]
    assert N.shape == (5, 5 - rank) and abs(A @ (N / abs(N).max(axis=0))).max() < 1e-10


def test_a_dependent_row_uses_no_column():
    A = np.array([[1.0, 2, 2], [2, 4, 4], [1, 0, 1]])
    post, independent = echelon(A, np.full(3, 1e-12))
    assert independent == [0, 2] and not post[:, 2].any()
    assert_close(post @ post.T, A @ A.T)


def test_bad_matrices_are_refused():
    with pytest.raises(ka.ModelError, match="square"):
        linalg.solve(np.ones((2, 3)), np.ones(2))
    with pytest.raises(ka.ModelError, match="semidefinite"):
        linalg.factor([[1, 2], [2, 1]])
    with pytest.raises(ka.ModelError, match="method"):
        linalg.triangularise(np.eye(2), method="qr")
