"""Faults that users of Kalman filters meet, each as one value and as a kind."""

import decimal

import kalman_arrays as ka
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close, batch, exact

COVARIANCE_FORMS = [None, "conventional", "joseph", "square_root", "ud", "paige", "fast"]
FORMS = [*COVARIANCE_FORMS, "information", "square_root_information"]
I2, TREND = np.eye(2), [[1, 1], [0, 1]]
seeded = settings(max_examples=40, derandomize=True, deadline=None, database=None)
seeds = st.integers(0, 2**32)


def close(found, expected):
    np.testing.assert_allclose(np.squeeze(found), expected, rtol=1e-6)


def assert_right(model, y, cov, tolerance=1e-8):
    """Against the textbook recursion with 900 digits, each entry relative to its own standard deviation."""
    est = ka.kalman_filter(model, y, ka.Prior(np.zeros(model.n), cov))
    F, H, G, Q, R, P = map(exact, (model.F, model.H, model.G, model.Q, model.R.diagonal(), cov))
    x, log_likelihood = exact(np.zeros(model.n)), 0.0

    def check(found_x, found_P):
        sigma = np.sqrt(abs(P.diagonal().astype(float))) + 1e-100
        assert (abs(found_P - P.astype(float)) <= tolerance * np.outer(sigma, sigma)).all()
        assert (abs(found_x - x.astype(float)) <= tolerance * (sigma + abs(x.astype(float)) + 1)).all()

    with decimal.localcontext(prec=900):
        for k, row in enumerate(np.reshape(y, (len(y), -1))):
            check(est.predicted_mean[k], est.predicted_cov[k])
            for i in np.flatnonzero(~np.isnan(row)):
                Re, e = H[i] @ P @ H[i] + R[i], decimal.Decimal(float(row[i])) - H[i] @ x
                x, P = x + P @ H[i] * e / Re, P - np.outer(P @ H[i], P @ H[i]) / Re
                log_likelihood -= 0.5 * (np.log(2 * np.pi * float(Re)) + float(e * e / Re))
            check(est.mean[k], est.cov[k])
            x, P = F @ x, F @ P @ F.T + G @ Q @ G.T
    assert est.log_likelihood == pytest.approx(log_likelihood, rel=tolerance)


@pytest.mark.parametrize("variance", [1e10, 1e17, 1e30, 1e300])
def test_a_huge_prior_variance(variance):
    est = ka.kalman_filter(ka.StateSpace(1, 1, 0, 1), [3, 5], ka.Prior(0, variance))
    close(est.mean, [3, 4])
    close(est.cov, [1, 0.5])


@pytest.mark.parametrize("variance", [1e8, 1e17, 1e30, 1e100])
@pytest.mark.parametrize(
    ("F", "H"),
    [
        ([[1, 0, 0], [1, 1, 0], [0.5, 1, 1]], [0, 0, 1]),
        ([[1, 0, 0], [0, -1, -1], [0, 1, 0]], [1, 1, 0]),
        (np.eye(3), [[0.3, 0.7, 0], [0.3, 0.7, 0]]),
        ([[0.3, 0.7, 0], [0, 1, 0], [0, 0, 1]], [0.3, 0.7, 0]),
    ],
    ids=["measured last", "seasonal", "never observed", "cancelled by F"],
)
def test_huge_prior_variances_of_several_states(F, H, variance):
    p = len(np.atleast_2d(H))
    y = np.random.default_rng(0).normal(size=(8, p))
    assert_right(ka.StateSpace(F, H, np.eye(3), np.eye(p)), y, variance * np.eye(3))


@seeded
@given(seeds)
def test_any_mixture_of_huge_and_tiny_variances(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(1, 5), rng.integers(1, 4)

    def sparse(*shape):
        return rng.normal(size=shape) * (rng.random(shape) < 0.6)

    Q, R, P = (
        np.diag(rng.choice(choices, size))
        for choices, size in (([0, 1e-12, 1, 1, 1e20], n), ([1e-12, 1, 1, 1e20], p), ([0, 1, 1e17, 1e30], n))
    )
    model = ka.StateSpace(np.eye(n) + sparse(n, n) / 2, sparse(p, n), Q, R)
    y = np.where(rng.random((10, p)) < 0.3, np.nan, rng.normal(size=(10, p)))
    assert_right(model, y, P)


def test_a_variance_that_grows_huge_in_a_gap():
    y = np.random.default_rng(0).normal(size=200)
    y[120:190] = np.nan
    assert_right(ka.StateSpace([[1.5, 0.3], [0.2, 0.9]], [0.3, 1], I2, 1), y, I2, 1e-6)


def test_a_huge_prior_with_a_sensor_that_has_no_noise():
    model = ka.StateSpace([[1, 0, 0], [1, 1, 0], [0.5, 1, 1]], [0, 0, 1], np.eye(3), 0)
    assert_right(model, [1, 3, 4, 8, 9], 1e30 * np.eye(3))


def test_a_huge_prior_with_two_copies_of_a_sensor_that_has_no_noise():
    F, y = [[1, 0, 0], [0, -1, -1], [0, 1, 0]], np.array([1, 3, 4, 8, 9])
    prior = ka.Prior(np.zeros(3), 1e30 * np.eye(3))
    once = ka.kalman_filter(ka.StateSpace(F, [1, 1, 0], np.eye(3), 0), y, prior)
    twice = ka.kalman_filter(ka.StateSpace(F, [[1, 1, 0]] * 2, np.eye(3), 0 * I2), np.c_[y, y], prior)
    assert_close(twice.mean, once.mean)
    assert_close(twice.cov[2:], once.cov[2:])
    assert not twice.events


def test_huge_variances_beside_an_infinite_one():
    model = ka.StateSpace([[1, 0, 0], [0, -1, -1], [0, 1, 0]], [1, 1, 0], np.eye(3), 1)
    y, prior = [1, 3, 4, 8, 9], ka.Prior.from_information(np.zeros(3), np.diag([0, 1e-30, 1e-30]))
    expected = batch(model, y, np.zeros(3), np.diag([0, 1e30, 1e30]), diffuse=[[1], [0], [0]])
    est = ka.kalman_filter(model, y, prior)
    assert_close(est.mean, expected.mean)
    assert_close(est.cov[2:], expected.cov[2:])


def test_two_precise_sensors():
    est = ka.kalman_filter(ka.StateSpace(1, [[1], [1]], 1, 1e-10 * I2), [[1, 3]], ka.Prior(0, 1e7))
    close(est.mean, 2)
    close(est.cov, 5e-11)


@pytest.mark.parametrize("form", FORMS)
def test_the_rest_of_a_row_with_a_gap_is_used(form):
    prior = ka.Prior([0, 0], [[1, 0.5], [0.5, 1]])
    close(ka.kalman_filter(ka.StateSpace(I2, I2, I2, I2), [[2, np.nan]], prior, form=form).mean, [1, 0.5])


@pytest.mark.parametrize("form", FORMS)
def test_a_correlated_prior(form):
    prior = ka.Prior([0, 0], [[4, 2], [2, 3]])
    est = ka.kalman_filter(ka.StateSpace(I2, [1, 0], I2, 4), [2], prior, form=form)
    close(est.mean, [1, 0.5])
    close(est.log_likelihood, -2.208659)


def test_no_prior():
    est = ka.kalman_filter(ka.StateSpace(TREND, [1, 0], I2, 1), [1, 3], ka.Prior.diffuse(2))
    close(est.mean[1], [3, 2])
    close(est.cov[1], [[1, 1], [1, 4]])


@pytest.mark.parametrize("form", COVARIANCE_FORMS)
def test_noise_of_rank_one(form):
    model = ka.StateSpace(I2, I2, [[0.25, 0.5], [0.5, 1]], I2)
    est = ka.kalman_filter(model, np.ones((2, 2)), ka.Prior([0, 0], I2), form=form)
    close(est.predicted_cov[1], [[0.75, 0.5], [0.5, 1.5]])


def test_the_fast_form_starts_from_any_prior():
    est = ka.kalman_filter(ka.StateSpace(1, 1, 1, 1), [0, 0], ka.Prior(0, 10), form="fast")
    close(est.predicted_cov[1], 21 / 11)


@seeded
@given(seeds, st.booleans(), st.booleans())
def test_other_units_give_the_same_answer(seed, diffuse, exact_sensor):
    rng = np.random.default_rng(seed)
    F, H, G, y = (rng.normal(size=shape) for shape in ((3, 3), (2, 3), (3, 2), (200, 2)))
    y[rng.integers(200, size=2), [0, 1]] = np.nan

    def answer(d, s):
        R = np.diag([1, not exact_sensor] * s**2)
        model = ka.StateSpace(d[:, None] * F / 2 / d, s[:, None] * H / d, I2, R, G=d[:, None] * G)
        prior = ka.Prior.diffuse(3) if diffuse else ka.Prior(d, np.diag(d**2))
        est = ka.kalman_filter(model, y * s, prior)
        return est.mean / d, est.cov / np.outer(d, d)

    scaled = answer(10 ** rng.uniform(-20, 20, 3), 10 ** rng.uniform(-20, 20, 2))
    for found, expected in zip(scaled, answer(np.ones(3), np.ones(2)), strict=True):
        assert_close(found, expected)


@pytest.mark.parametrize(
    "y",
    [
        [1, None, 4],
        (1, np.nan, 4),
        [[1], [None], [4]],
        np.ma.array([1, 99, 4], mask=[0, 1, 0]),
        np.array([1, np.nan, 4], dtype=np.float32),
        pd.Series([1, None, 4], index=[7, 8, 9]),
        pd.Series([1, pd.NA, 4], dtype="Int64"),
        pd.DataFrame({"y": [1, pd.NA, 4]}, dtype="Float64"),
    ],
)
def test_any_container_gives_the_answer_of_plain_floats(y):
    plain = ka.StateSpace(np.array(TREND, dtype=float), np.array([[1.0, 0.0]]), I2, np.eye(1))
    expected = ka.kalman_filter(plain, np.array([1.0, np.nan, 4.0]), ka.Prior(np.array([1.0, 2.0]), I2))
    model = ka.StateSpace(pd.DataFrame(TREND), pd.Series([1, 0]), np.eye(2, dtype=int), 1)
    est = ka.kalman_filter(model, y, ka.Prior([[1], [2]], [[1, 0], [0, 1]]))
    assert (est.mean == expected.mean).all() and (est.cov == expected.cov).all()


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones((2, 5)), {}, "transposed"),
        (np.ones((5, 2)), {"on_breakdown": "recrod"}, "Did you mean 'record'"),
        (np.ones((4, 2)), {}, "time axis of length 5, but y has 4"),
        (np.ones((5, 2)) * 1j, {}, "complex"),
        ([["1", "2"]] * 5, {}, "text"),
    ],
)
def test_bad_input_is_told_what_to_change(y, options, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.kalman_filter(ka.StateSpace(I2, [I2] * 5, I2, I2), y, ka.Prior([0, 0], I2), **options)


def test_a_covariance_that_is_off_by_rounding_is_accepted():
    Q = np.array([[0.25, 0.5 + 2e-16], [0.5, 1 - 3e-16]])
    est = ka.kalman_filter(ka.StateSpace(I2, I2, [Q, Q], I2), np.ones((2, 2)), ka.Prior([0, 0], I2))
    close(est.predicted_cov[1], [[0.75, 0.5], [0.5, 1.5]])
