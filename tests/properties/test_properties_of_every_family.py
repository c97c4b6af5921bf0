"""What must hold of every filter, on seeded random problems."""

import warnings
from contextlib import suppress
from functools import partial

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, batch
from properties.families import DEFAULTS, FILTERS, INITIAL, SMOOTHER, TRANSITION, seeded

STEPS = 5
DESCRIPTOR_FORMS = [
    None,
    "conventional",
    "information",
    "information_inverse",
    "square_root_information",
    "fast",
]
JUMP_FORMS = [None, "conventional", "square_root", "paige", "fast"]


def spread(rng, size):
    A = rng.normal(size=(size, size))
    return A @ A.T + np.eye(size) / 2


def problems(seed, decades=0, mixed=False):
    """One random problem of each family, with the states T x and the measurements S y.

    Returns T and a call for each filter. `seed` alone fixes the problems, whatever their coordinates.
    """
    rng = np.random.default_rng(seed)
    n, p = rng.integers(1, 4, 2)
    F, H, G, D = (rng.normal(size=(2, *shape)) for shape in ((n, n), (p, n), (n, n), (p, p)))
    F, D, E = F / 2, np.tril(D, -1) + np.eye(p), spread(rng, n)
    Q, R, P, mean = spread(rng, n), spread(rng, p), spread(rng, n), rng.normal(size=n)
    y = np.where(rng.random((STEPS, p)) < 0.2, np.nan, rng.normal(size=(STEPS, p)))
    M, N, L, K = (rng.normal(size=shape) / 3 for shape in ((n, 1), (1, n), (1, n), (n, p)))

    units, s = (10 ** (decades * rng.uniform(-1, 1, size)) for size in (n, p))
    T, S = units[:, None] * (spread(rng, n) if mixed else np.eye(n)), np.diag(s)
    Ti, y = np.linalg.inv(T / units[:, None]) / units, y * s
    F, H, G, D, E = T @ F @ Ti, S @ H @ Ti, T @ G, S @ D, T @ E @ Ti
    Q, R, prior = T @ Q @ T.T, S @ R @ S, ka.Prior(T @ mean, T @ P @ T.T)

    model, jump = ka.StateSpace(F[0], H[0], Q, R), ka.JumpSystem(F, G, H, D, TRANSITION, INITIAL)
    nominal = ka.DescriptorSystem(E, F[0], H[0], Q, R)
    robust = ka.DescriptorSystem(E, F[0], H[0], Q, R, ka.Uncertainty(Mf=T @ M, Nf=N @ Ti))
    calls = {("kalman", name): partial(method, model, y, prior) for name, method in FILTERS.items()}
    for name, system in (("nominal", nominal), ("robust", robust)):
        for estimate in ("filtered", "predicted"):
            call = partial(ka.descriptor_filter, system, y, prior, estimate=estimate)
            calls |= {(f"{name} {estimate}", form): partial(call, form=form) for form in DESCRIPTOR_FORMS}
    calls |= {("jump", form): partial(ka.jump_filter, jump, y, prior, form=form) for form in JUMP_FORMS}
    calls["smoother", None] = partial(ka.kalman_smoother, model, y, prior)
    calls["imm", None] = partial(ka.imm_filter, jump, y, prior)
    calls["hinf", None] = partial(ka.hinf_filter, model, y, prior, 12, L @ Ti)
    calls["fixed gain", None] = partial(ka.fixed_gain_filter, model, y, prior, T @ K / s)
    for variant in ("published", "measured", "place"):
        design = partial(ka.trs_design, model, 0, 3, variant=variant, prior=prior)
        calls["design", variant] = lambda design=design: ka.fixed_gain_filter(model, y, prior, design())
    return Ti, calls


def answers(seed, **coordinates):
    """Each filter's means and covariances, in the original coordinates."""
    Ti, calls = problems(seed, **coordinates)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a short design may be unstable
        found = {name: call() for name, call in calls.items()}
    assert not [name for name, est in found.items() if est.events]
    return {name: (est.mean @ Ti.T, Ti @ est.cov @ Ti.T) for name, est in found.items()}


def assert_same(found, expected, name):
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(
            one, other, rtol=0, atol=1e-7 * (abs(other).max() + 1e-3), err_msg=str(name)
        )


@seeded(4)
def test_forms_agree_and_covariances_are_semidefinite(seed):
    found = answers(seed)
    model, y, prior = problems(seed)[1]["smoother", None].args
    exact = batch(model, y, prior.mean, prior.cov)
    first = {"kalman": (exact.mean, exact.cov), "smoother": (exact.smoothed_mean, exact.smoothed_cov)}
    for name, (mean, cov) in found.items():
        assert_same((mean, cov), first.setdefault(name[0], (mean, cov)), name)
        assert_close(cov, cov.mT, 1e-12)
        assert np.linalg.eigvalsh(cov).min() > 0, name


@pytest.mark.parametrize("mixed", [False, True], ids=["units", "mixtures"])
@seeded(3)
def test_a_change_of_coordinates_changes_nothing(mixed, seed):
    expected = answers(seed)
    for name, found in answers(seed, decades=9, mixed=mixed).items():
        assert_same(found, expected[name], name)


def hostile(seed):
    """Zeros, singular matrices and sizes from 1e-200 to 1e200, with data that need not fit the model."""
    rng = np.random.default_rng(seed)
    n, p = rng.integers(1, 3, 2)
    reach = rng.choice([0, 10, 100])

    def draw(*shape):
        return rng.integers(-1, 3, shape) * 10.0 ** (reach * rng.integers(-1, 2, (shape[0], 1)))

    Qh, Rh, S = draw(n, 1), draw(p, p), draw(n, n)
    y = np.where(rng.random((4, p)) < 0.2, np.nan, draw(4, p))
    return ka.StateSpace(draw(n, n), draw(p, n), Qh @ Qh.T, Rh @ Rh.T), y, ka.Prior(draw(n, 1), S @ S.T)


@seeded(20)
def test_no_nan_comes_without_a_word(seed):
    model, y, prior = hostile(seed)
    for name, method in (FILTERS | SMOOTHER).items():
        with (
            suppress(ka.ModelError, ka.Breakdown),
            warnings.catch_warnings(record=True, action="always") as said,
        ):
            est = method(model, y, prior)
            for field in ("mean", "cov", "predicted_mean", "predicted_cov", "gain", "log_likelihood"):
                value = getattr(est, field)
                assert value is None or est.events or said or not np.isnan(value).any(), (name, field)
    with suppress(ka.ModelError, ka.Breakdown), warnings.catch_warnings(action="ignore"):
        assert np.isfinite(ka.trs_design(model, prior=prior).gain).all()


@seeded(6)
def test_no_nan_comes_without_a_word_in_a_short_word(seed):
    arithmetic = [ka.Fixed(8, 3), ka.Fixed(8, 5, overflow="wrap"), ka.Float(4, 4)][seed % 3]
    for name, call in list(problems(seed)[1].items())[seed // 3 % 3 :: 3]:
        if name[0] != "design" and "imm" not in name:
            est = call(arithmetic=arithmetic, on_breakdown="record")
            assert est.events or not (np.isnan(est.mean).any() or np.isnan(est.cov).any()), name


def test_a_field_that_overflows_says_so():
    est = ka.kalman_filter(*hostile(165), form="fast")
    with pytest.warns(RuntimeWarning, match="cov holds NaN") as caught:
        assert np.isnan(est.cov).any()
    assert caught[0].filename == __file__


@seeded(20)
def test_no_default_returns_a_negative_variance(seed):
    model, y, prior = hostile(seed)
    for name, method in (DEFAULTS | SMOOTHER).items():
        with suppress(ka.Breakdown, *[ka.ModelError] * (name == "fixed gain")):
            cov = method(model, y, prior).cov
            cov = cov[np.isfinite(cov).all(axis=(1, 2))]
            size = np.sqrt(cov.diagonal(axis1=1, axis2=2))[:, None] + 1e-150
            assert (np.linalg.eigvalsh(cov / size / size.mT) > -1e-12).all(), name
