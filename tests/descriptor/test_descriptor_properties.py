"""Random systems against the whole-trajectory solution, and the filters against their special cases."""

import kalman_arrays as ka
import numpy as np
import pytest
from descriptor_oracle import random_data, random_system, trajectory
from kalman_arrays.filters.descriptor import fast_arrays
from oracle import assert_close

SEEDS = range(3)
INFORMATION = ["information", "information_inverse", "square_root_information"]
FORMS = [None, "conventional", *INFORMATION]
KINDS = [("filtered", shape) for shape in ("square", "singular", "wide", "tall")]
KINDS += [("predicted", "square"), ("predicted", "tall")]
FIELDS = ("mean", "cov", "predicted_mean", "predicted_cov", "gain", "innovation", "innovation_cov")


def assert_same(est, expected, tolerance=1e-8):
    assert_close(est.mean, expected.mean, tolerance)
    assert_close(est.cov, expected.cov, tolerance)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(("estimate", "shape"), KINDS)
def test_every_form_agrees_with_the_whole_trajectory(estimate, shape, robust, seed):
    rng = np.random.default_rng([seed, robust, *shape.encode()])
    system = random_system(rng, shape, robust, steps=5)
    y, prior = random_data(rng, system, 5, diffuse=seed % 2, gaps=0.4)
    lam = system.lam_bound * rng.uniform(1.1, 3, 5) if robust else None
    expected = trajectory(system, y, prior, estimate == "predicted", lam)
    finite = prior.cov is not None and not np.isnan(expected.mean).any()
    for form in FORMS:
        if form == "conventional" and not finite:
            with pytest.raises(ka.ModelError, match="infinite variance"):
                ka.descriptor_filter(system, y, prior, estimate=estimate, lam=lam, form=form)
        else:
            assert_same(
                ka.descriptor_filter(system, y, prior, estimate=estimate, lam=lam, form=form), expected
            )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["square", "singular", "wide"])
def test_exact_equations_need_no_form(shape, seed):
    rng = np.random.default_rng([seed, *shape.encode()])
    system = random_system(rng, shape, steps=5, exact_rows=True)
    y, prior = random_data(rng, system, 5, diffuse=seed % 2)
    est = ka.descriptor_filter(system, y, prior)
    agreed = min(
        (event.step for event in est.events), default=5
    )  # random data can contradict exact equations
    expected = trajectory(system, y, prior)
    assert_close(est.mean[:agreed], expected.mean[:agreed], 1e-8)
    assert_close(est.cov, expected.cov, 1e-8)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("estimate", ["filtered", "predicted"])
def test_the_eight_fast_arrays(estimate, robust, varying, seed):
    rng = np.random.default_rng([seed, robust, varying])
    seed_system = random_system(rng, "singular" if estimate == "filtered" else "tall", robust)
    psi = np.eye(seed_system.n) + 0.25 * rng.standard_normal((5, seed_system.n, seed_system.n))
    system = ka.structured(seed_system, psi, 5)
    if varying:
        Q, R = (M * rng.uniform(0.5, 2, (5, 1, 1)) for M in (system.Q, system.R))
        system = ka.DescriptorSystem(system.E, system.F, system.H, Q, R, system.uncertainty)
    y, prior = random_data(rng, system, 5, gaps=0)
    y[2, 1] = np.nan if varying else 1
    lam = system.lam_bound * rng.uniform(1.1, 3, 5 if varying else ()) if robust else None
    est = ka.descriptor_filter(system, y, prior, estimate=estimate, lam=lam, form="fast", psi=psi)
    assert_same(est, trajectory(system, y, prior, estimate == "predicted", lam))
    assert est.rank.max() <= system.n
    arrays = fast_arrays(system, y, prior, estimate=estimate, lam=lam, psi=psi)
    assert list(arrays) == [2, 3, 4]
    for pre, signs, post in arrays.values():
        assert_close(post * signs @ post.T, pre * signs @ pre.T)


def test_zero_information_gives_the_fast_form_a_low_rank():
    rng = np.random.default_rng(0)
    F = np.linalg.qr(rng.standard_normal((6, 6)))[0]
    system = ka.DescriptorSystem(np.eye(6), F, rng.standard_normal(6), np.eye(6), 1)
    problem = system, rng.standard_normal(20), ka.Prior.diffuse(6)
    for estimate in ("filtered", "predicted"):
        est = ka.descriptor_filter(*problem, estimate=estimate, form="fast")
        assert (est.rank[1:] == 1).all()
        assert_same(est, ka.descriptor_filter(*problem, estimate=estimate), 1e-6)


@pytest.mark.parametrize("form", [None, *INFORMATION])
def test_an_undetermined_state_that_enters_no_equation(form):
    system = ka.DescriptorSystem(np.eye(3), [[1, 1, 0], [2, 2, 1], [0, 0, 1]], [0, 0, 1], np.eye(3), 1)
    problem = system, np.array([[1.0], [2], [4]]), ka.Prior.diffuse(3)
    assert_same(ka.descriptor_filter(*problem, form=form), trajectory(*problem))
    with pytest.raises(ka.ModelError, match="fast form cannot"):
        ka.descriptor_filter(*problem, form="fast")


@pytest.mark.parametrize("seed", SEEDS)
def test_with_the_identity_for_E_it_is_the_kalman_filter(seed):
    rng = np.random.default_rng(seed)
    drawn = random_system(rng, steps=6, exact_rows=seed % 3 == 2)
    matrices = drawn.F, drawn.H, drawn.Q, drawn.R
    system, model = ka.DescriptorSystem(np.eye(drawn.n), *matrices), ka.StateSpace(*matrices)
    _, prior = random_data(rng, system, 6, diffuse=seed % 2)
    y = ka.simulate(model, ka.Prior(prior.mean, np.eye(drawn.n)), 6, runs=3, seed=seed).y
    y[rng.random(y.shape) < 0.2] = np.nan
    expected, est = ka.kalman_filter(model, y, prior), ka.descriptor_filter(system, y, prior)
    for name in (*FIELDS, "log_likelihood"):
        assert_close(getattr(est, name), getattr(expected, name), 1e-8)
    ahead = ka.descriptor_filter(system, y, prior, estimate="predicted")
    assert_close(ahead.mean, expected.predicted_mean, 1e-8)
    for name in (*FIELDS[2:], "log_likelihood"):
        assert_close(getattr(ahead, name), getattr(expected, name), 1e-8)


@pytest.mark.parametrize("form", [*FORMS, "fast"])
def test_sayeds_filter_follows_his_recursion(form):
    F, H, Q, R = np.array([[0.98, 0.02], [0, 0.98]]), np.array([[1.0, -1]]), np.diag([2.0, 1]), np.eye(1)
    M, N, y = np.array([[0.2], [0]]), np.array([[0, 0.5]]), np.random.default_rng(0).standard_normal((6, 1))
    system = ka.DescriptorSystem.sayed(F, H, Q, R, M, N)
    est = ka.descriptor_filter(system, y, ka.Prior([0, 0], np.eye(2)), form=form)
    inv, lam = np.linalg.inv, 1.5 * (H @ M).item() ** 2
    x, P, corrected_R = np.zeros(2), np.eye(2), R
    for k in range(6):
        K = P @ H.T @ inv(corrected_R + H @ P @ H.T)
        x, P = x + K @ (y[k] - H @ x), P - K @ H @ P
        assert_close(est.mean[k], x)
        assert_close(est.cov[k], P)
        corrected_P, corrected_R = inv(inv(P) + lam * N.T @ N), R - H @ M @ M.T @ H.T / lam
        x, P = F @ (x - lam * corrected_P @ N.T @ N @ x), F @ corrected_P @ F.T + Q


@pytest.mark.parametrize("seed", SEEDS)
def test_the_optimal_lam_minimises_the_cost_of_each_run(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, "singular", robust=True)
    y, prior = rng.standard_normal((2, 4, 2)), random_data(rng, system, 4)[1]
    est = ka.descriptor_filter(system, y, prior, lam="optimal")
    for run in range(2):
        lam = est.lam[run]
        G = ka.robust_cost(system, y[run], prior, lam=lam)
        assert G(lam[-1]) <= G(G.bound * (1 + np.logspace(-7, 7, 29))).min() * (1 + 1e-9)
        at, h = 2 * G.bound, 1e-5 * G.bound
        assert G.slope(at) == pytest.approx((G(at + h) - G(at - h)) / (2 * h), rel=1e-5)
        assert_close(est.mean[run], trajectory(system, y[run], prior, lam=lam).mean, 1e-6)


def test_an_optimum_on_the_bound_is_clamped():
    system = ka.DescriptorSystem(1, 1, 1, 1, 1, ka.Uncertainty(Mf=1, Nf=2))
    est = ka.descriptor_filter(system, [None, 0.5], ka.Prior(1, 0.01), lam="optimal")
    assert est.lam[1] == pytest.approx(1 + 1e-8, abs=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", [None, "information", "square_root_information", "fast"])
def test_units_do_not_matter(form, seed):
    rng = np.random.default_rng(seed)
    s = random_system(rng, "singular", robust=True)
    y, prior = random_data(rng, s, 6, diffuse=seed % 2)
    x, row, sensor = (10.0 ** rng.integers(-9, 10, (size, 1)) for size in (s.n, s.m, s.p))
    d = s.uncertainty
    doubt = ka.Uncertainty(row * d.Mf, sensor * d.Mh, d.Ne / x.T, d.Nf / x.T, d.Nh / x.T)
    E, F, H, Q, R = (
        row * s.E / x.T,
        row * s.F / x.T,
        sensor * s.H / x.T,
        row * s.Q * row.T,
        sensor * s.R * sensor.T,
    )
    start = prior if prior.cov is None else ka.Prior(x[:, 0] * prior.mean, x * prior.cov * x.T)
    est = ka.descriptor_filter(ka.DescriptorSystem(E, F, H, Q, R, doubt), y * sensor.T, start, form=form)
    expected = ka.descriptor_filter(s, y, prior)
    assert_close(est.mean / x.T, expected.mean, 1e-7)
    assert_close(est.cov / x / x.T, expected.cov, 1e-7)


@pytest.mark.parametrize(
    ("H", "R", "P0", "y", "mean", "cov"),
    [
        (1, 1, 1e17, [3, 5], [3, 4], [1, 0.5]),
        ([[1], [1]], 1e-10 * np.eye(2), 1e7, [[1, 3]], [2], [5e-11]),
        (1, 1e20, 1e-20, [3, 5], [3e-40, 8e-40], [1e-20, 1e-20]),
    ],
)
def test_variances_far_apart(H, R, P0, y, mean, cov):
    est = ka.descriptor_filter(ka.DescriptorSystem(1, 1, H, 0, R), y, ka.Prior(0, P0))
    np.testing.assert_allclose(est.mean.ravel(), mean, rtol=1e-9)
    np.testing.assert_allclose(est.cov.ravel(), cov, rtol=1e-9)


def test_an_exact_equation_that_fails_is_reported():
    est = ka.descriptor_filter(ka.DescriptorSystem(1, 1, 1, 0, 0), [3, 3, 4], ka.Prior(0, 1))
    assert [(event.step, event.kind) for event in est.events] == [(2, "contradiction")]
    assert_close(est.mean.ravel(), [3, 3, 3])
