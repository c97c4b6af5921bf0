import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, batch, random_problem
from scipy.linalg import block_diag
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

TREND = [[1, 1], [0, 1]]


@pytest.mark.parametrize("variance", [1e6, 1e17, 1e60])
def test_a_straight_line_from_a_vague_prior(variance):
    model = ka.StateSpace(TREND, [1, 0], np.zeros((2, 2)), 1e-6)
    est = ka.kalman_smoother(model, [1, 2, 3, 4], ka.Prior([0, 0], variance * np.eye(2)))
    np.testing.assert_allclose(est.cov[:, 1, 1], 2e-7, rtol=1e-11)
    np.testing.assert_allclose(est.cov[:, 0, 0], [7e-7, 3e-7, 3e-7, 7e-7], rtol=1e-11)
    np.testing.assert_allclose(est.mean, [[1, 1], [2, 1], [3, 1], [4, 1]], rtol=1e-11)


@pytest.mark.parametrize(
    ("arithmetic", "tolerance"),
    [(ka.Exact(40), 1e-12), (ka.Float(40), 1e-8), (ka.Fixed(64, 44), 1e-8)],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(3))
def test_every_arithmetic(seed, arithmetic, tolerance):
    for problem in random_problem(seed, "FQRP"), random_problem(seed, "FQR", diffuse=True):
        est = ka.kalman_smoother(problem.model, problem.y, problem.prior, problem.u, arithmetic=arithmetic)
        assert_close(est.mean, problem.expected.smoothed_mean, tolerance)
        assert_close(est.cov, problem.expected.smoothed_cov, tolerance)


def test_a_short_word_rounds_and_leaves_no_negative_variance():
    model, prior = ka.StateSpace([[0.9, 0.3], [0, 0.7]], [1, 0], np.eye(2), 1), ka.Prior([0, 0], np.eye(2))
    y = ka.simulate(model, prior, 10, seed=0).y
    short = ka.kalman_smoother(model, y, prior, arithmetic=ka.Fixed(12, 6))
    assert (short.mean * 64 % 1 == 0).all() and (np.linalg.eigvalsh(short.cov) > 0).all()
    assert 1 / 128 < abs(short.mean - ka.kalman_smoother(model, y, prior).mean).max() < 0.5


def test_the_co2_record_agrees_with_statsmodels():
    angles = 2 * np.pi * np.array([1, 2]) / 52.1775
    F = block_diag(TREND, *([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]] for a in angles))
    H, Q, y = np.array([[1.0, 0] * 3]), np.diag([1e-2, 1e-7] + [1e-5] * 4), ka.examples.co2().y
    peer = KalmanSmoother(
        1, 6, design=H, transition=F, selection=np.eye(6), state_cov=Q, obs_cov=[[0.1]], tolerance=0
    )
    peer.bind(y.copy())
    prior = ka.Prior([315, 0, 0, 0, 0, 0], np.diag([4, 1e-2, 4, 4, 1, 1]))
    peer.initialize_known(prior.mean.copy(), prior.cov.copy())
    expected, est = peer.smooth(), ka.kalman_smoother(ka.StateSpace(F, H, Q, 0.1), y, prior)
    assert_close(est.mean, expected.smoothed_state.T)
    assert_close(est.cov, expected.smoothed_state_cov.T, 1e-7)


def test_the_other_fields_are_the_filters():
    problem = random_problem(1, diffuse=True)
    arguments = problem.model, problem.y, problem.prior, problem.u
    est, filtered = ka.kalman_smoother(*arguments), ka.kalman_filter(*arguments)
    for name in ("predicted_mean", "predicted_cov", "gain", "innovation", "innovation_cov", "log_likelihood"):
        assert_close(getattr(est, name), getattr(filtered, name))
    assert_close(est.information, np.linalg.inv(problem.expected.smoothed_cov))


def test_many_runs_with_their_own_gaps_and_inputs():
    model, rng = random_problem(1).model, np.random.default_rng(0)
    y, u = rng.normal(size=(3, 6, model.p)), rng.normal(size=(3, 6, 1))
    y[1, :2] = np.nan
    est, n = ka.kalman_smoother(model, y, ka.Prior.diffuse(model.n), u), model.n
    for run in range(3):
        expected = batch(model, y[run], np.zeros(n), np.eye(n), np.eye(n), u[run])
        assert_close(est.mean[run], expected.smoothed_mean)
        assert_close(est.cov[run], expected.smoothed_cov)


@pytest.mark.parametrize("rate", [0.01, 100])
def test_a_state_that_is_never_seen_does_not_spoil_the_other(rate):
    y = np.sin(np.arange(200.0))
    model = ka.StateSpace([[1, 0], [1, rate]], [1, 0], [[1, 0.3], [0.3, 0.7]], 1)
    est = ka.kalman_smoother(model, y, ka.Prior.diffuse(2))
    alone = ka.kalman_smoother(ka.StateSpace(1, 1, 1, 1), y, ka.Prior.diffuse(1))
    assert np.isnan(est.mean[:, 1]).all()
    assert_close(est.mean[:, :1], alone.mean)
    assert_close(est.cov[:, :1, :1], alone.cov)


def test_a_breakdown_is_raised_or_recorded():
    arguments = ka.StateSpace(100, 1, 1, 1), np.full(6, np.nan), ka.Prior(0, 1)
    with pytest.raises(ka.Breakdown, match="step 3"):
        ka.kalman_smoother(*arguments, arithmetic=ka.Float(11, 5))
    est = ka.kalman_smoother(*arguments, arithmetic=ka.Float(11, 5), on_breakdown="record")
    assert (est.events[-1].step, est.events[-1].kind) == (3, "breakdown")
    assert np.isnan(est.mean).all() and np.isnan(est.cov).all() and np.isnan(est.information).all()
