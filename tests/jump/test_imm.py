import kalman_arrays as ka
import numpy as np
import pytest
from filterpy.kalman import IMMEstimator, KalmanFilter
from jump_oracle import assert_same, paths, random_jumps
from oracle import assert_close
from scipy.stats import multivariate_normal


def test_weights_are_kept_in_logarithms():
    system = ka.JumpSystem(1, 0, 1, [1, 2], np.eye(2), [0.5, 0.5])
    est = ka.imm_filter(system, [100], ka.Prior(0, 1))
    assert est.mode_probabilities.tolist() == [[0, 1]] and est.mean.item() == pytest.approx(20)
    assert est.gain is None


def test_a_mode_whose_weight_underflowed_can_come_back():
    system = ka.JumpSystem(1, 0, [1, -1], 1, np.eye(2), [0.5, 0.5])
    est = ka.imm_filter(system, [100, -100, -100], ka.Prior(100, 0))
    assert_close(est.mode_probabilities, [[1, 0], [0.5, 0.5], [0, 1]])


@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_exact_posterior_when_the_first_mode_fixes_the_path(seed):
    q = random_jumps(seed, varying=True, gaps=seed % 2)
    s = q.system
    system = ka.JumpSystem(s.F, s.G, s.H, s.D, np.roll(np.eye(s.N), seed, axis=1), s.initial)
    values = np.hstack([np.full((4, s.n), np.nan), q.y]).ravel()
    seen, x = np.flatnonzero(~np.isnan(values)), 3 * (s.n + s.p) + np.arange(s.n)
    weights, means, covs = np.zeros(s.N), np.zeros((s.N, s.n)), np.zeros((s.N, s.n, s.n))
    for path, chance, mean, cov in paths(system, q.priors, 4):
        if chance:
            j, Re = path[-1], cov[np.ix_(seen, seen)]
            K = cov[np.ix_(x, seen)] @ np.linalg.inv(Re)
            weights[j] = chance * multivariate_normal(mean[seen], Re).pdf(values[seen])
            means[j], covs[j] = (
                mean[x] + K @ (values - mean)[seen],
                cov[np.ix_(x, x)] - K @ cov[np.ix_(seen, x)],
            )
    est, w = ka.imm_filter(system, q.y, q.priors), weights / weights.sum()
    spread = means - w @ means
    assert_close(est.mode_probabilities[-1], w)
    assert_close(est.mean[-1], w @ means)
    assert_close(est.cov[-1], np.einsum("j,jab->ab", w, covs) + spread.T * w @ spread)
    assert_close(est.log_likelihood, np.log(weights.sum()))


def test_it_agrees_with_filterpy_when_the_modes_share_their_dynamics():
    # filterpy mixes before it predicts. With one F and G the order does not matter.
    F, G, H = np.array([[1, 1], [0, 0.9]]), np.array([[0.5], [1]]), np.array([[[1, 0]], [[1, 1]]])
    transition = np.array([[0.9, 0.1], [0.3, 0.7]])
    system, prior = (
        ka.JumpSystem([F] * 2, [G] * 2, H, [1, 5], transition, [0.75, 0.25]),
        ka.Prior([0, 1], np.eye(2)),
    )
    y = ka.simulate(system, prior, 25, seed=0).y
    bank = [KalmanFilter(2, 1) for _ in range(2)]
    for peer, Hj, R in zip(bank, H, (1, 25), strict=True):
        peer.x, peer.F, peer.Q, peer.H, peer.R = prior.mean.copy(), F, G @ G.T, Hj, np.array([[R]])
    peer, est = IMMEstimator(bank, system.initial.copy(), transition), ka.imm_filter(system, y, prior)
    for k in range(25):
        peer.update(y[k])
        for found, expected in ((est.mean, peer.x), (est.cov, peer.P), (est.mode_probabilities, peer.mu)):
            assert_close(found[k], expected)
        peer.predict()


@pytest.mark.parametrize("D", [np.eye(2), [[1], [2]], np.zeros((2, 1))])
def test_with_one_mode_it_is_the_kalman_filter(D):
    F, G, H, prior = [[1, 1], [0, 1]], [[0.5], [1]], [[1, 0.5], [2, 1]], ka.Prior([1, 2], [[4, 2], [2, 3]])
    system, model = (
        ka.JumpSystem([F], [G], [H], [D], 1, 1),
        ka.StateSpace(F, H, 1, np.dot(D, np.transpose(D)), G),
    )
    y = ka.simulate(system, prior, 6, seed=0).y
    y[2, 0] = y[4] = np.nan
    est, expected = ka.imm_filter(system, y, prior), ka.kalman_filter(model, y, prior)
    assert_same(est, expected)
    for name in ("innovation", "innovation_cov", "log_likelihood"):
        assert_close(getattr(est, name), getattr(expected, name))
    if np.shape(D) == (2, 2):
        assert_close(est.information, expected.information)


def test_an_exact_prediction_settles_the_mode():
    system, prior = ka.JumpSystem(1, 0, 1, [0, 1], np.eye(2), [0.5, 0.5]), ka.Prior(0, 1)
    assert ka.imm_filter(system, [0.3, 0.3], prior).mode_probabilities[-1].tolist() == [1, 0]
    assert ka.imm_filter(system, [0.3, 0.4], prior).mode_probabilities[-1].tolist() == [0, 1]
    est = ka.imm_filter(ka.JumpSystem(1, 0, 1, 0, np.eye(2), [0.5, 0.5]), [0.3, 0.4], prior)
    assert [(event.step, event.kind) for event in est.events] == [(1, "contradiction")]
    assert_close(est.mean.ravel(), [0.3, 0.3])


def test_it_beats_the_linear_filter_on_the_turning_target():
    system, prior = ka.examples.turning_target()
    sim = ka.simulate(system, prior, 40, runs=1100, seed=0)
    sim.y[1050, 3, 1] = sim.y[7, 5] = np.nan
    imm, linear = (run(system, sim.y, prior) for run in (ka.imm_filter, ka.jump_filter))
    rms = [np.sqrt(2 * ((est.mean - sim.x)[:, 10:, :2] ** 2).mean()) for est in (imm, linear)]
    assert rms == pytest.approx([20.3, 24.3], abs=0.4)
    for run in (0, 7, 1050):
        assert_close(imm.cov[run], ka.imm_filter(system, sim.y[run], prior).cov)


def test_overflow_is_a_breakdown():
    with pytest.raises(ka.Breakdown, match="step 2"):
        ka.imm_filter(ka.JumpSystem(1e100, 1, 0, 1, 1, 1), np.zeros(5), ka.Prior(0, 1))
