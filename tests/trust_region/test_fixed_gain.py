"""The filter with a given gain, against the batch answer and simulation."""

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, random_problem


@pytest.mark.parametrize("singular", ["", "F", "QP"])
@pytest.mark.parametrize("seed", range(4))
def test_the_kalman_gains_give_the_kalman_filter(seed, singular):
    drawn = random_problem(seed, singular)
    kalman = ka.kalman_filter(drawn.model, drawn.y, drawn.prior, drawn.u)
    est = ka.fixed_gain_filter(drawn.model, drawn.y, drawn.prior, kalman.gain, u=drawn.u)
    for name in ("predicted_mean", "predicted_cov", "mean", "cov"):
        assert_close(getattr(est, name), getattr(drawn.expected, name))
    for name in ("gain", "innovation", "innovation_cov", *([] if singular else ["information"])):
        assert_close(getattr(est, name), getattr(kalman, name))
    assert est.log_likelihood is None


def test_cov_is_that_of_the_errors_really_made():
    model, prior = ka.examples.facanha_video(q=0.1)
    design, drawn = ka.trs_design(model, 5), ka.simulate(model, prior, 150, runs=4000, seed=0)
    est = ka.fixed_gain_filter(model, drawn.y, prior, design)
    for k in (0, 5, 149):
        assert_close(np.cov((drawn.x - est.mean)[:, k].T), est.cov[0, k], 0.07)
    assert_close(est.cov[0, -1], design.error_cov, 1e-6)


def test_runs_with_different_gaps():
    model, prior = ka.StateSpace(1, 1, 0, 1), ka.Prior(0, 1)
    est = ka.fixed_gain_filter(model, np.array([[4, None, 4], [4, 4, 4]])[:, :, None], prior, 0.5)
    assert_close(est.mean[:, :, 0], [[2, 2, 3], [2, 3, 3.5]])
    assert_close(est.gain[:, 1].ravel(), [0, 0.5])


def test_a_short_word_stops_short_of_the_target():
    model, prior = ka.StateSpace(1, 1, 0, 1), ka.Prior(0, 1)
    est = ka.fixed_gain_filter(model, np.ones(60), prior, 0.125, arithmetic=ka.Fixed(8, 4))
    assert est.mean[-1] == 0.75  # an eighth of the last 4 steps is half a step, which rounds to 0


def test_divergence_is_reported():
    model, prior = ka.StateSpace(1e3, 1, 1, 1), ka.Prior(1, 1)
    with pytest.raises(ka.Breakdown, match="no longer finite"):
        ka.fixed_gain_filter(model, np.zeros(120), prior, 0)
    est = ka.fixed_gain_filter(model, np.zeros(120), prior, 0, on_breakdown="record")
    assert (
        np.isnan(est.mean[:, 0]).argmax() == np.isnan(est.cov[:, 0, 0]).argmax() == est.events[-1].step == 103
    )
    assert est.cov[102] == np.inf


def test_bad_input():
    model, prior = ka.examples.facanha_video()
    for start, gain, message in [
        (prior, np.zeros((2, 4)), "transposed"),
        (prior, np.zeros((2, 4, 2)), "time axis"),
        (ka.Prior.diffuse(4), np.zeros((4, 2)), "diffuse"),
    ]:
        with pytest.raises(ka.ModelError, match=message):
            ka.fixed_gain_filter(model, np.zeros((3, 2)), start, gain)
