"""The models of low displacement rank, and fast recursive least squares."""

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays.filters.kalman.fast_rls import fast_rls
from kalman_arrays.linalg.doubling import stationary_cov
from oracle import assert_agrees, assert_close
from scipy.linalg import toeplitz


def echo(steps, taps):
    rng = np.random.default_rng(0)
    u = rng.standard_normal(steps)
    return u, np.convolve(u, rng.standard_normal(taps))[:steps] + 0.1 * rng.standard_normal(steps)


def test_the_harmonic_tracker_has_rank_one():
    frequencies = [0.3, np.pi / 2, 2.0, np.pi]
    model, prior = ka.examples.harmonic_tracker(frequencies, 200)
    y = ka.simulate(model, prior, 200, seed=0).y
    est = ka.kalman_filter(model, y, prior, form="fast", psi=ka.examples.rotation_blocks(frequencies))
    assert set(est.rank) == {1}
    assert_agrees(est, ka.kalman_filter(model, y, prior), 1e-11)


@pytest.mark.parametrize("R", [0.5, 0])
def test_a_stationary_start_has_rank_one(R):
    model, prior = ka.examples.seasonal_ar(25, R=R)
    y = ka.simulate(model, prior, 100, seed=0).y
    est = ka.kalman_filter(model, y, prior, form="fast")
    assert set(est.rank) == {1}
    assert_agrees(est, ka.kalman_filter(model, y, prior), 1e-11)


@pytest.mark.parametrize("runs", [None, 2])
def test_a_large_sparse_model_with_a_gap_and_a_restart(runs):
    model, prior = ka.examples.seasonal_ar(64)
    y = ka.simulate(model, prior, 80, runs=runs, seed=0).y
    y[..., 30, :] = np.nan
    est = ka.kalman_filter(model, y, prior, form="fast", restart=50)
    assert_agrees(est, ka.kalman_filter(model, y, prior), 1e-11)


def test_each_gap_in_the_co2_record_raises_the_rank_by_two():
    (model, prior), y = ka.examples.trend_and_season(), ka.examples.co2().y[:600]
    est = ka.kalman_filter(model, y, prior, form="fast")
    edges = np.cumsum(np.diff(np.isnan(y), prepend=False))
    assert (model.n, est.rank[0], est.rank[-1]) == (53, 5, 43)
    assert est.rank.tolist() == (5 + edges).tolist()
    assert_agrees(est, ka.kalman_filter(model, y, prior), 1e-9)


@pytest.mark.parametrize(("taps", "forgetting"), [(1, 0.9), (5, 1.0), (5, 0.95)])
def test_fast_rls_minimises_its_cost(taps, forgetting):
    u, y = echo(40, taps)
    est = fast_rls(u, y, taps, forgetting=forgetting, delta=3)
    H, P0 = toeplitz(u, np.zeros(taps)), 3 * np.diag(forgetting ** np.arange(1, taps + 1))
    for k in range(40):
        weighted = H[: k + 1].T * forgetting ** np.arange(k, -1, -1)
        information = forgetting**k * np.linalg.inv(P0) + weighted @ H[: k + 1]
        assert_close(est.mean[k], np.linalg.solve(information, weighted @ y[: k + 1]), 1e-11)
        assert_close(est.cov[k], np.linalg.inv(information), 1e-11)


@pytest.mark.parametrize("padded", [False, True])
def test_fast_rls_is_a_kalman_filter_whose_psi_is_the_down_shift(padded):
    u, y = echo(25, 4)
    model, prior = ka.examples.rls(u, 4, forgetting=0.9, delta=2, padded=padded)
    shrink = 0.9 ** (np.arange(25) / 2)
    options = dict(form="fast", psi=np.eye(model.n, k=-1)) if padded else {}
    est, rls = (
        ka.kalman_filter(model, y / shrink, prior, **options),
        fast_rls(u, y, 4, forgetting=0.9, delta=2),
    )
    assert_close(est.mean[:, :4] * shrink[:, None], rls.mean)
    assert_close(est.predicted_cov[:, :4, :4], rls.predicted_cov)
    assert_close(est.gain[:, :4], rls.gain)
    assert_close(est.innovation * shrink[:, None], rls.innovation)
    assert_close(est.innovation_cov, rls.innovation_cov)
    assert not padded or set(est.rank) == set(rls.rank) == {2}


def test_fast_rls_breaks_down_under_forgetting_and_not_without():
    u, y = echo(1000, 8)
    assert not fast_rls(u, y, 8).events
    est = fast_rls(u, y, 8, forgetting=0.95, on_breakdown="record")
    (event,) = est.events
    # The error starts near 1e-14, and grows like 0.95^-k.
    assert event.kind == "breakdown"
    assert 500 < event.step < 750
    assert np.isfinite(est.mean[: event.step]).all()
    assert np.isnan(est.mean[event.step :]).all()


def test_fast_rls_in_fixed_point_with_many_runs():
    u, y = echo(30, 3)
    est = fast_rls(u, np.stack([y, -y])[:, :, None], 3, arithmetic=ka.Fixed(24, 16))
    error = abs(est.mean[1] + fast_rls(u, y, 3).mean).max()
    assert 1e-6 < error < 1e-2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(u=[1, 2]), "u has 2 steps"),
        (dict(u=np.ones((3, 2))), "u has shape"),
        (dict(y=[1, np.nan, 3]), r"y\[1\] is nan"),
        (dict(taps=0), "taps is 0"),
        (dict(forgetting=1.1), "forgetting is 1.1"),
        (dict(delta=0), "delta is 0"),
    ],
)
def test_fast_rls_refuses_bad_arguments(changes, message):
    with pytest.raises(ka.ModelError, match=message):
        fast_rls(**{"u": [1, 2, 3], "y": [1, 2, 3], "taps": 2, **changes})


@pytest.mark.parametrize("seed", range(5))
def test_doubling_solves_the_stationary_equation_in_any_units(seed):
    rng = np.random.default_rng(seed)
    F, Wh, d = rng.standard_normal((5, 5)), rng.standard_normal((5, 2)), 10.0 ** rng.integers(-9, 10, (5, 1))
    F *= 0.98 / abs(np.linalg.eigvals(F)).max()
    expected = np.linalg.solve(np.eye(25) - np.kron(F, F), (Wh @ Wh.T).ravel()).reshape(5, 5)
    assert_close(stationary_cov(d * F / d.T, d * Wh) / d / d.T, expected, 1e-11)


@pytest.mark.parametrize("pole", [1, -1, 1.01])
def test_doubling_refuses_an_unstable_mode_even_if_no_noise_reaches_it(pole):
    for Wh in (np.eye(2), np.eye(2, 1)):
        assert stationary_cov(np.diag([0.5, pole]), Wh) is None
