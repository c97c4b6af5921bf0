"""The default form in float64 against the step-by-step filter that it stands in for."""

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays.filters.kalman import default
from kalman_arrays.filters.kalman.driver import Problem, run
from kalman_arrays.filters.kalman.general import General
from kalman_arrays.filters.kalman.quick.record import Record
from kalman_arrays.filters.kalman.quick.stacks import factors
from kalman_arrays.filters.running.belief import Belief
from kalman_arrays.filters.running.estimates import assemble
from oracle import assert_close, random_problem

FIELDS = [
    "mean",
    "cov",
    "predicted_mean",
    "predicted_cov",
    "gain",
    "innovation",
    "innovation_cov",
    "log_likelihood",
]
TRACKER = ka.StateSpace([[1, 1], [0, 1]], np.eye(2), 0.1, [[4, 1], [1, 2]], G=[0.5, 1])
UNIT = ka.Prior([0, 0], np.eye(2))


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def agree(model, y, prior, u=None, fields=(*FIELDS, "information"), tolerance=1e-10):
    problem = Problem.read(model, y, prior, u, ka.FLOAT64, "raise")
    expected = assemble([run(General, problem, runs) for runs in problem.data.groups()], problem.data)
    est = ka.kalman_filter(model, y, prior, u)
    for name in fields:
        assert_close(getattr(est, name), getattr(expected, name), tolerance)
    assert est.events == expected.events


def steps_skipped(model, y, prior):
    problem = Problem.read(model, y, prior, None, ka.FLOAT64, "raise")
    record = Record(problem, np.arange(1), 0, Belief(prior.mean[:, None], S=prior._S))
    return sum(len(stretch.steps) - len(stretch.posts) for stretch in record.stretches)


@pytest.fixture
def no_fallback(monkeypatch):
    monkeypatch.setattr(default, "Unsuited", ())  # so that nothing catches it


def long_problem(seed, varying):
    rng, steps = np.random.default_rng(seed), 150
    n, p, m = rng.integers(1, 5, 3)

    def draw(name, *shape):
        return rng.normal(size=(steps, *shape) if name in varying else shape)

    root = draw("Q", m + p, 2 * (m + p))
    joint = root @ root.mT
    F, C = draw("F", n, n) / n**0.5, joint[..., :m, m:] if seed % 2 else None
    model = ka.StateSpace(
        F, draw("H", p, n), joint[..., :m, :m], joint[..., m:, m:], draw("G", n, m), C, draw("B", n, 2)
    )
    y = rng.normal(size=(steps, p))
    y[rng.random(y.shape) < 0.1 * (seed % 3)] = np.nan
    return model, y, rng.normal(size=(steps, 2))


@pytest.mark.parametrize("varying", ["", "H", "Q", "FHQGB"])
@pytest.mark.parametrize("seed", range(6))
def test_every_field_equals_the_step_by_step_one(seed, varying, no_fallback):
    model, y, u = long_problem(seed, varying)
    prior = ka.Prior.diffuse(model.n) if seed > 3 else ka.Prior(np.ones(model.n), np.eye(model.n))
    agree(model, y, prior, u, FIELDS)


@pytest.mark.parametrize("singular", ["", "Q", "R", "P", "FQRP"])
@pytest.mark.parametrize("seed", range(8))
def test_singular_problems_equal_the_step_by_step_ones(seed, singular):
    problem = random_problem(seed, singular)
    agree(
        problem.model, problem.y, problem.prior, problem.u, FIELDS if singular else (*FIELDS, "information")
    )


@pytest.mark.parametrize("runs", [3, 40])
def test_many_runs_with_their_own_inputs_and_gaps(runs, no_fallback):
    model, *_ = long_problem(1, "H")
    y = noise(runs, 150, model.p)
    y[1, 70] = np.nan
    agree(model, y, ka.Prior.diffuse(model.n), noise(runs, 150, 2))


def test_the_steady_state_ends_at_a_gap_and_returns():
    y = noise(1800, 2)
    y[700], y[1000:1400, 1] = np.nan, np.nan
    agree(TRACKER, y, UNIT)
    assert steps_skipped(TRACKER, y, UNIT) > 1000


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_state_in_other_units_is_not_taken_for_steady(unit):
    def cov(d):
        D = np.diag([1, d * d])
        model, prior = ka.StateSpace(np.eye(2), np.eye(2), D * [1, 1e-3], D), ka.Prior([0, 0], D)
        assert steps_skipped(model, np.zeros((2000, 2)), prior) > 1000
        return ka.kalman_filter(model, np.zeros((2000, 2)), prior).cov[:, 1, 1] / d**2

    np.testing.assert_allclose(cov(unit), cov(1), rtol=1e-10)


@pytest.mark.parametrize("Q", [1e-4, 1e-6, 1e-10])
def test_a_filter_that_starts_near_its_slow_limit_is_followed(Q):
    P = (Q + (Q * Q + 4 * Q) ** 0.5) / 2 * (1 + 1e-8)
    est = ka.kalman_filter(ka.StateSpace(1, 1, Q, 1), np.zeros(20_000), ka.Prior(0, P))
    expected = []
    for _ in range(20_000):
        expected.append(P := P / (P + 1))
        P += Q
    np.testing.assert_allclose(est.cov.ravel(), expected, rtol=1e-10)


def test_a_hidden_rotation_is_not_taken_for_steady():
    model = ka.StateSpace([[0, 1], [-1, 0]], [0, 0], np.zeros((2, 2)), 1)
    agree(model, noise(200), ka.Prior([1, 2], np.diag([1, 4])))


def test_an_unstable_closed_loop_does_no_harm(no_fallback):
    model = ka.StateSpace(np.diag([0.5, 3]), [1, 1], np.diag([1, 0]), 1)
    agree(model, noise(900), ka.Prior([0, 0], np.diag([1, 0])), fields=FIELDS)


@pytest.mark.parametrize("theta", [0, 0.5, 1])
def test_an_arma_model_needs_no_sensor_noise(theta, no_fallback):
    model = ka.StateSpace([[0.6, 1], [0.2, 0]], [1, 0], 1, 0, G=[1, theta])
    y = noise(200)
    y[150:153] = np.nan
    agree(model, y, ka.Prior.stationary(model), fields=FIELDS)
    assert np.isinf(ka.kalman_filter(model, y, ka.Prior.stationary(model)).information[:150]).all()


@pytest.mark.parametrize("theta", [1.3, 2.7, -9.1])
def test_exact_knowledge_is_kept_where_rounding_errors_would_grow(theta, no_fallback):
    G = np.array([0.7, 0.7 * theta])
    model = ka.StateSpace([[0, 1], [0, 0]], [1, 0], 1, 0, G=G)
    assert not ka.kalman_filter(model, np.zeros(300), ka.Prior([0, 0], np.outer(G, G))).cov.any()


def test_a_sensor_that_is_always_very_precise_also_becomes_steady():
    model, y = ka.StateSpace([[1, 1], [0, 1]], [1, 0], np.eye(2), 1e-24), noise(400)
    np.testing.assert_allclose(ka.kalman_filter(model, y, UNIT).cov[:, 0, 0], 1e-24, rtol=1e-12)
    agree(model, y, UNIT, fields=FIELDS)
    assert steps_skipped(model, y, UNIT) > 200


@pytest.mark.parametrize("prior", [ka.Prior(0, 1), ka.Prior(1e300, 0)], ids=["covariance", "mean"])
def test_an_overflow_is_a_breakdown_with_its_step(prior):
    model, y = ka.StateSpace(1e100, 1, 0, 1), np.full(8, np.nan)
    step = 1 if prior.mean[0] else 4
    with pytest.raises(ka.Breakdown, match=f"step {step}"):
        ka.kalman_filter(model, y, prior)
    est = ka.kalman_filter(model, y, prior, on_breakdown="record")
    assert est.events[-1].step == step and np.isfinite(est.mean[:step]).all()


def test_a_stack_of_singular_matrices_is_factored_at_its_rank():
    roots = noise(200, 4, 2) * [[1e-9], [1], [1e9], [1]]
    P = roots @ roots.mT
    L, scale = factors(P), np.linalg.norm(roots, axis=2, keepdims=True)
    assert (abs(L @ L.mT - P) < 1e-13 * scale * scale.mT).all()
    assert (L.any(axis=1).sum(axis=1) == 2).all()
