from functools import partial

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close
from paige.paige_problems import error, hard_problem, long_oracle, solved

paige = partial(ka.kalman_filter, form="paige")


def check(problem, seed, tolerance):
    expected = problem.expected
    for decades in (0, 8):
        est = solved(paige, problem, decades, seed)
        assert error(est.mean, est.cov, expected.mean, expected.cov) < tolerance
        est = solved(ka.kalman_smoother, problem, decades, seed)
        assert error(est.mean, est.cov, expected.smoothed_mean, expected.smoothed_cov) < tolerance


@pytest.mark.parametrize("seed", range(80))
def test_singular_and_diffuse_problems_in_any_units(seed):
    check(hard_problem(seed, steps=5), seed, 1e-10)


@pytest.mark.parametrize("seed", range(100, 106))
def test_longer_runs(seed):
    check(hard_problem(seed, steps=30, oracle=long_oracle), seed, 1e-8)


@pytest.mark.parametrize("seed", range(200, 230))
def test_very_large_prior_variances(seed):
    check(hard_problem(seed, steps=5, prior_scale=2.0**54), seed, 1e-6)


@pytest.mark.parametrize("method", [ka.kalman_filter, paige, ka.kalman_smoother])
def test_a_hidden_mode_that_decays_fastest_stays_undetermined(method):
    modes = np.array([[1, 0.3], [0.7, -1.1]])
    seen = np.linalg.inv(modes)[0]
    model = ka.StateSpace(modes @ np.diag([1, 0.2]) @ np.linalg.inv(modes), seen, np.eye(2), 1)
    y = np.sin(np.arange(60.0))
    est = method(model, y, ka.Prior.diffuse(2))
    alone = method(ka.StateSpace(1, 1, seen @ seen, 1), y, ka.Prior.diffuse(1))
    assert np.isnan(est.mean).all()
    assert_close(est.log_likelihood, alone.log_likelihood)
