"""Problems on which float64 alone would fail every family: huge priors, and knowledge that is exact."""

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close
from paige.paige_problems import error, hard_problem, long_oracle, solved
from properties.families import COVARIANCE_FORMS, ROBUST, SMOOTHER, jump

I2, I3 = np.eye(2), np.eye(3)
CAREFUL = ROBUST | SMOOTHER | {"jump": jump}
KALMAN_FORMS = {name: method for name, method in COVARIANCE_FORMS.items() if name.startswith("kalman")}
FACTORED = CAREFUL | {
    f"kalman {form}": KALMAN_FORMS[f"kalman {form}"] for form in ("square_root", "ud", "paige", "fast")
}
# Both sensors are exact, so they give the state. One of them is never news, and without it errors grow.
REDUNDANT = ka.StateSpace(
    [[0, -0.25], [0, -0.125]], [[0.75, -0.25], [-0.5, -1]], [[0.0625, 0.25], [0.25, 1]], 0 * I2
)


def assert_right(name, model, y, prior, tolerance):
    est, exact = CAREFUL[name](model, y, prior), long_oracle(model, y, prior.mean, prior.cov)
    expected = (exact.smoothed_mean, exact.smoothed_cov) if name == "smoother" else (exact.mean, exact.cov)
    assert error(est.mean, est.cov, *expected) < tolerance and not est.events


@pytest.mark.parametrize("name", CAREFUL)
@pytest.mark.parametrize(("P0", "R", "gap"), [(1e17, 1e-10, 0), (1e3, 1e-10, 0), (1e30, 1, 1)])
@pytest.mark.parametrize(
    ("F", "H"),
    [([[0.9, 0.3, 0.1], [0.2, 0.7, -0.4], [0.1, 0.5, 0.8]], [[0.3, 0.7, 0.2]]), (I3, [[0.25, 0.75, 0]] * 2)],
    ids=["coupled", "repeated sensor"],
)
def test_a_huge_prior_beside_precise_sensors(name, F, H, P0, R, gap):
    y = np.random.default_rng(0).normal(size=(6, len(H)))
    y[:gap] = np.nan
    model = ka.StateSpace(F, H, I3, R * np.eye(len(H)))
    assert_right(name, model, y, ka.Prior(np.zeros(3), P0 * I3), 1e-8)


@pytest.mark.parametrize("name", CAREFUL)
@pytest.mark.parametrize("P0", [1e-1, 1, 1e3])
def test_a_repeated_sensor_that_leaves_a_direction_unseen(name, P0):
    model = ka.StateSpace(I2, np.ones((2, 2)), I2, 1e-10 * I2)
    assert_right(name, model, [[1.0, 3.0]], ka.Prior([0, 0], P0 * I2), 1e-8)


def test_a_jump_system_far_from_the_origin():
    model, y = ka.StateSpace([[1, 1], [0, 1]], [1, 0], I2, 1), np.sin(np.arange(20.0))
    far = jump(model, y + 1e12, ka.Prior([1e12, 0], I2))
    assert_close(far.cov, ka.kalman_filter(model, y, ka.Prior([0, 0], I2)).cov, 1e-12)


@pytest.mark.parametrize("name", FACTORED)
def test_leaving_out_an_exact_sensor_lets_no_error_grow(name):
    prior = ka.Prior([0, 0], I2)
    truth = ka.simulate(REDUNDANT, prior, 60, runs=2, seed=0)
    est = FACTORED[name](REDUNDANT, truth.y, prior)
    assert_close(est.mean, truth.x, 1e-10)
    assert abs(est.cov).max() < 1e-10 and not est.events


@pytest.mark.parametrize("name", FACTORED)
def test_a_real_contradiction_is_reported(name):
    y = ka.simulate(REDUNDANT, prior := ka.Prior([0, 0], I2), 6, seed=0).y
    y[5, 1] += 1e-3
    assert [(event.step, event.kind) for event in FACTORED[name](REDUNDANT, y, prior).events] == [
        (5, "contradiction")
    ]


@pytest.mark.parametrize("name", CAREFUL)
def test_a_moving_average_that_is_not_invertible_keeps_its_exact_start(name):
    model = ka.StateSpace([[0, 0], [1, 0]], [1, 1.7], 1, 0, G=[1, 0])
    est = CAREFUL[name](model, np.zeros(90), ka.Prior([0, 0], [[1, 0], [0, 0]]))
    assert abs(est.cov).max() < 1e-10


def test_a_state_that_cancels_to_zero_is_no_contradiction():
    assert not solved(ka.kalman_filter, hard_problem(63), 8, 63).events


def test_a_row_of_zeros_stays_zero_in_a_signed_factor():
    L = np.random.default_rng(0).normal(size=(4, 3)) * [[0], [1e-12], [1e-12], [1e-12]]
    assert not ka.linalg.compress(L, [1, -1, 1])[0][0].any()
    assert not ka.linalg.signed_factor(L[[1, 0, 2, 3]] @ L[[1, 0, 2, 3]].T)[0][1].any()
