"""`form="fast"` against the batch solution and the ordinary forms."""

import tracemalloc

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_agrees, assert_close, batch

FIELDS = ("mean", "cov", "predicted_mean", "predicted_cov", "gain", "innovation", "innovation_cov")


def structured_problem(seed, steps=7, varying=True, gaps=0.25):
    """Non-orthogonal time-varying psi, correlated noise and an input."""
    rng = np.random.default_rng(seed)
    n, p, m = rng.integers(1, 6), rng.integers(1, 4), rng.integers(1, 3)
    psi = np.eye(n) + 0.2 * rng.standard_normal((steps, n, n))

    def noise(size):
        root = rng.standard_normal((steps, size, size) if varying else (size, size))
        return root @ root.mT / 2 + np.eye(size)

    F, H, G, B = (rng.standard_normal(shape) / 2 for shape in ((n, n), (p, n), (n, m), (n, 1)))
    base = ka.StateSpace(F, H, noise(m), noise(p), G=G, C=rng.uniform(-0.4, 0.4, (m, p)), B=B)
    S = rng.standard_normal((n, rng.integers(n + 1)))
    model, prior = ka.structured(base, psi, steps), ka.Prior(rng.standard_normal(n), S @ S.T)
    u = rng.standard_normal((steps, 1))
    y = ka.simulate(model, prior, steps, seed=seed, u=u).y
    y[rng.random(y.shape) < gaps] = np.nan
    return model, y, prior, u, psi


def assert_same(found, expected, tolerance=1e-9):
    for name in (*FIELDS, "log_likelihood"):
        assert_close(getattr(found, name), getattr(expected, name), tolerance)


@pytest.mark.parametrize("seed", range(16))
def test_it_matches_the_batch_solution_with_every_rotation_and_restart(seed):
    model, y, prior, u, psi = structured_problem(seed, varying=seed % 2, gaps=0.3 * (seed % 4 > 1))
    expected, ordinary = batch(model, y, prior.mean, prior.cov, u=u), ka.kalman_filter(model, y, prior, u)
    for rotation, restart in (("mixed", None), ("direct", 3), ("orthogonal_diagonal", None), ("mixed", 1)):
        est = ka.kalman_filter(model, y, prior, u, form="fast", psi=psi, rotation=rotation, restart=restart)
        assert_agrees(est, expected, 1e-11)
        assert_same(est, ordinary, 1e-11)
        assert not est.events


@pytest.mark.parametrize("seed", range(8))
def test_the_rank_is_that_of_the_displacement(seed):
    model, y, prior, u, psi = structured_problem(seed, steps=4, varying=seed % 2)
    est = ka.kalman_filter(model, y, prior, u, form="fast", psi=psi)
    P = ka.kalman_filter(model, y, prior, u).predicted_cov
    change = P[1:] - psi[:-1] @ P[:-1] @ psi[:-1].mT
    assert est.rank[:-1].tolist() == np.linalg.matrix_rank(change, tol=1e-12).tolist()


def test_a_prior_that_is_not_stationary():
    est = ka.kalman_filter(ka.StateSpace(1, 1, 1, 1), [0, 0], ka.Prior(0, 10), form="fast")
    assert est.predicted_cov[1, 0, 0] == pytest.approx(21 / 11, rel=1e-14)


def test_a_wide_prior_is_not_mistaken_for_a_stationary_one():
    est = ka.kalman_filter(ka.StateSpace(1, 1, 1, 1), [0, 0], ka.Prior(0, 2e12), form="fast")
    assert est.predicted_cov[1, 0, 0] == pytest.approx(2, rel=1e-2)


def test_a_single_step():
    model, y, prior, u, psi = structured_problem(3, steps=1, gaps=0)
    assert_same(
        ka.kalman_filter(model, y, prior, u, form="fast", psi=psi), ka.kalman_filter(model, y, prior, u)
    )


def test_runs_with_their_own_gaps_and_inputs():
    model, _, prior, _, psi = structured_problem(5)
    rng = np.random.default_rng(0)
    u = rng.standard_normal((5, 7, 1))
    y = ka.simulate(model, prior, 7, runs=5, seed=0, u=u).y
    y[1, 2], y[3, 0, 0], y[4] = np.nan, np.nan, np.nan
    est = ka.kalman_filter(model, y, prior, u, form="fast", psi=psi)
    assert_same(est, ka.kalman_filter(model, y, prior, u))
    assert est.rank.shape == (5, 7)


@pytest.mark.parametrize("seed", range(10))
def test_other_units_give_the_same_answer_and_rank(seed):
    model, y, prior, u, psi = structured_problem(seed, varying=seed % 2)
    rng = np.random.default_rng(seed)
    d, s = 10.0 ** rng.integers(-9, 10, (model.n, 1)), 10.0 ** rng.integers(-9, 10, (model.p, 1))
    F, H, R = d * model.F / d.T, s * model.H / d.T, s * model.R * s.T
    scaled = ka.StateSpace(F, H, model.Q, R, G=d * model.G, C=model.C * s.T, B=d * model.B)
    start = ka.Prior(d[:, 0] * prior.mean, d * prior.cov * d.T)
    for restart in (None, 3):
        est = ka.kalman_filter(model, y, prior, u, form="fast", psi=psi, restart=restart)
        other = ka.kalman_filter(scaled, y * s.T, start, u, form="fast", psi=d * psi / d.T, restart=restart)
        assert_close(other.mean / d.T, est.mean)
        assert_close(other.cov / d / d.T, est.cov)
        assert other.rank.tolist() == est.rank.tolist()


@pytest.mark.parametrize(
    ("arithmetic", "least", "most"),
    [(ka.Exact(30), 0, 1e-12), (ka.Float(24), 1e-9, 1e-4), (ka.Fixed(28, 18), 1e-7, 2e-3)],
)
@pytest.mark.parametrize("restart", [None, 3])
def test_a_simulated_arithmetic_errs_by_about_its_rounding(arithmetic, least, most, restart):
    for seed in (1, 3, 4):
        model, y, prior, u, psi = structured_problem(seed)
        expected = ka.kalman_filter(model, y, prior, u)
        est = ka.kalman_filter(
            model, y, prior, u, form="fast", psi=psi, restart=restart, arithmetic=arithmetic
        )
        assert_same(est, expected, most)
        assert abs(est.cov - expected.cov).max() >= least


@pytest.mark.parametrize(
    ("H", "R", "cov"),
    [
        ([[1, 0]], 0, np.eye(2)),
        ([[1, 0]], 0, np.zeros((2, 2))),
        ([[1, 0], [1, 0]], np.zeros((2, 2)), np.eye(2)),
        ([[1, 0], [0, 1]], np.diag([0, 1]), np.diag([0, 1])),
    ],
)
def test_sensors_without_noise(H, R, cov):
    model, prior = ka.StateSpace([[0.5, 1], [0, 0.75]], H, 1, R, G=[0, 1]), ka.Prior([1, 2], cov)
    y = ka.simulate(model, prior, 9, seed=0).y
    y[4, 0] = np.nan
    est = ka.kalman_filter(model, y, prior, form="fast")
    assert_agrees(est, batch(model, y, prior.mean, prior.cov))
    assert_same(est, ka.kalman_filter(model, y, prior))
    assert not est.events


def test_a_contradiction_is_reported():
    est = ka.kalman_filter(ka.StateSpace(1, 1, 0, 0), [3, 3, 4], ka.Prior(0, 1), form="fast")
    assert [(event.step, event.kind) for event in est.events] == [(2, "contradiction")]


def test_a_restart_clears_the_error_that_a_wide_prior_leaves():
    model, prior = ka.StateSpace([[1, 1], [0, 1]], [1, 0], np.eye(2), 1), ka.Prior([0, 0], 1e10 * np.eye(2))
    steady = ka.kalman_filter(model, np.zeros(60), prior).cov[-1]
    plain, restarted = (
        ka.kalman_filter(model, np.zeros(60), prior, form="fast", restart=k) for k in (None, 10)
    )
    assert abs(plain.cov[-1] - steady).max() > 1e-8
    assert abs(restarted.cov[-1] - steady).max() < 1e-12


def test_a_breakdown_has_its_step_and_may_be_recorded():
    model, prior = ka.StateSpace(1, 1, 0, 1e-3), ka.Prior(0, 100)
    options = dict(form="fast", arithmetic=ka.Fixed(12, 6))
    with pytest.raises(ka.Breakdown, match="step 1: a hyperbolic rotation failed"):
        ka.kalman_filter(model, [1, 1, 1], prior, **options)
    est = ka.kalman_filter(model, [1, 1, 1], prior, on_breakdown="record", **options)
    assert (est.events[-1].step, est.events[-1].kind) == (1, "breakdown")
    for name in (*FIELDS, "rank"):
        assert np.isfinite(getattr(est, name)[0]).all()
        assert np.isnan(getattr(est, name)[1:]).all()
    assert np.isnan(est.log_likelihood)


@pytest.mark.parametrize(("mean", "variance"), [(1, 0), (0, 1)])
def test_growth_beyond_float64_is_a_breakdown(mean, variance):
    model = ka.StateSpace(np.diag([0.5, 1e60]), [1, 0], np.diag([1, 0]), 1)
    with pytest.raises(ka.Breakdown, match="no longer finite"):
        ka.kalman_filter(model, np.zeros(9), ka.Prior([0, mean], np.diag([1, variance])), form="fast")


@pytest.mark.parametrize(
    ("name", "rule"), [("H", r"H\[k\] = "), ("F", r"F\[k\+1\] psi"), ("G", r"G\[k\+1\] C")]
)
def test_a_broken_rule_is_named_with_its_step(name, rule):
    model, y, prior, u, psi = structured_problem(0)
    matrices = {letter: np.array(getattr(model, letter)) for letter in "FHQRGCB"}
    matrices[name][4, 0, 0] *= 1 + 1e-6
    with pytest.raises(ka.ModelError, match=rf"rule {rule}.* psi at step k = 3"):
        ka.kalman_filter(ka.StateSpace(**matrices), y, prior, u, form="fast", psi=psi)


def test_without_correlation_the_noise_may_enter_anywhere():
    rng = np.random.default_rng(0)
    model = ka.StateSpace(np.eye(3, k=1), [1, 1, 0], 1, 1, G=rng.standard_normal((6, 3, 1)))
    y, prior = rng.standard_normal(6), ka.Prior(np.zeros(3), np.eye(3))
    assert_agrees(ka.kalman_filter(model, y, prior, form="fast"), batch(model, y, prior.mean, prior.cov))


@pytest.mark.parametrize(
    ("H", "prior", "psi", "message"),
    [
        (1, ka.Prior.diffuse(1), None, "prior is diffuse"),
        (1, ka.Prior(0, 1), np.eye(2), "psi is 2 x 2"),
        (1, ka.Prior(0, 1), np.ones((2, 1, 1)), "psi has a time axis of length 2"),
        (1, ka.Prior(0, 1), "shift", "psi holds text"),
        (1, ka.Prior(0, 1), 2, "psi at step k = 0"),
        ([[[1]], [[1]], [[2]]], ka.Prior(0, 1), None, "psi at step k = 1"),
    ],
)
def test_what_it_cannot_serve_is_refused(H, prior, psi, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.kalman_filter(ka.StateSpace(1, H, 1, 1), [1, 2, 3], prior, form="fast", psi=psi)


def test_no_covariance_is_kept_unless_asked_for():
    (model, prior), steps = ka.examples.seasonal_ar(100), 300
    tracemalloc.start()
    est = ka.kalman_filter(model, np.ones(steps), prior, form="fast")
    assert np.isfinite(est.mean).all()
    assert np.isfinite(est.log_likelihood)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < steps * model.n**2 * 8 / 5


def test_a_structured_model_is_its_base_in_a_moving_frame():
    rng = np.random.default_rng(0)
    base = ka.StateSpace(rng.standard_normal((3, 3)) / 2, rng.standard_normal(3), np.eye(3), 1)
    psi, y, prior = (
        np.eye(3) + rng.standard_normal((3, 3)) / 5,
        rng.standard_normal(6),
        ka.Prior([1, 2, 3], np.eye(3)),
    )
    T = np.array([np.linalg.matrix_power(psi, k) for k in range(6)])
    still, moving = ka.kalman_filter(base, y, prior), ka.kalman_filter(ka.structured(base, psi, 6), y, prior)
    assert_close(moving.cov, T @ still.cov @ T.mT)
    assert_close(moving.log_likelihood, still.log_likelihood)


@pytest.mark.parametrize(
    ("model", "psi", "steps", "message"),
    [
        (np.eye(2), 1, 3, "model is of type ndarray"),
        (ka.StateSpace(1, 1, 1, 1), 0, 3, "psi is singular"),
        (ka.StateSpace(1, 1, 1, 1), 1, 0, "steps is 0"),
        (ka.StateSpace(1, 1, 1, 1), 1e100, 5, "range of float64 at step 4"),
        (ka.StateSpace(np.ones((3, 1, 1)), 1, 1, 1), 1, 3, "F already varies"),
    ],
)
def test_structured_refuses_bad_arguments(model, psi, steps, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.structured(model, psi, steps)
