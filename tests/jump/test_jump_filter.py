import itertools

import kalman_arrays as ka
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jump_oracle import assert_same, enumerated, random_jumps
from oracle import assert_close, assert_matches_case, reference

REFERENCE = reference("jump.json")
ORDINARY = [{}, {"form": "conventional"}, {"form": "square_root"}, {"form": "paige"}]
ANY_SYSTEM = [*ORDINARY, {"form": "fast", "unstructured": True}]
EVERY_FORM = [*ANY_SYSTEM, {"form": "fast"}]
seeded = settings(max_examples=12, deadline=None, derandomize=True, database=None)
seeds, flags = st.integers(0, 10**6), st.booleans()


def label(value):
    return value.get("name") or "-".join(map(str, value.values())) or "default"


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=label)
def test_reference_cases_in_every_form_that_applies(case):
    matrices = [case[name][0] if len(case[name]) == 1 else case[name] for name in "FGHD"]
    system = ka.JumpSystem(*matrices, case["P"], case["pi0"])
    priors = [ka.Prior(m, np.dot(S, np.transpose(S))) for m, S in zip(case["m0"], case["S0"], strict=True)]
    fast = [{"form": "fast", "psi": case.get("Psi")}] if "Psi" in case or system.steps is None else []
    for options in ANY_SYSTEM + fast:
        est = ka.jump_filter(system, case["y"], priors, affine=case.get("affine", True), **options)
        assert_matches_case(est, case)


@pytest.mark.parametrize("options", EVERY_FORM, ids=label)
@pytest.mark.parametrize("name", REFERENCE["long_runs"])
def test_long_runs_of_the_papers(name, options):
    expected = REFERENCE["long_runs"][name]
    system, prior = ka.examples.andrade_jump() if name == "andrade" else ka.examples.jesus_jump()
    est = ka.jump_filter(system, np.zeros(130), prior, freeze_probabilities=name.endswith("held"), **options)
    values = np.linalg.svd(est.augmented.predicted_cov, compute_uv=False)
    assert_close(values[:31], expected["singular_values_0_30"], 1e-11)
    assert_close(values[-1], expected["steady_singular_values"], 1e-10)
    assert_close(est.augmented.predicted_cov[-1], expected["steady_Zt_pred"], 1e-10)
    for cov, key in ((est.cov, "rms_filt_0_30"), (est.predicted_cov, "rms_pred_0_30")):
        assert_close(np.sqrt(np.trace(cov[:31], axis1=1, axis2=2)), expected[key], 1e-11)
    assert system.mean_square_radius == pytest.approx(expected["ms_radius"], rel=1e-12)


@seeded
@given(seeds, flags, flags, flags)
def test_any_variation_agrees_with_the_enumeration_of_paths(seed, gaps, sparse, affine):
    q = random_jumps(seed, varying=True, gaps=gaps, sparse=sparse)
    expected = enumerated(q.system, q.y, q.priors, affine)
    for options in ANY_SYSTEM:
        assert_same(ka.jump_filter(q.system, q.y, q.priors, affine=affine, **options), expected)


@seeded
@given(seeds, flags, flags, st.sampled_from([None, 1, 3]), st.sampled_from(["mixed", "direct"]))
def test_the_fast_form_agrees_with_the_enumeration_of_paths(seed, gaps, sparse, restart, rotation):
    q = random_jumps(seed, structured=True, gaps=gaps, sparse=sparse, steps=5)
    est = ka.jump_filter(q.system, q.y, q.priors, form="fast", psi=q.psi, restart=restart, rotation=rotation)
    assert_same(est, enumerated(q.system, q.y, q.priors))


@pytest.mark.parametrize("seed", [12, 30, 78, 144])
def test_a_mode_that_becomes_impossible_leaves_no_trace_in_the_fast_form(seed):
    q = random_jumps(seed, varying=True, sparse=True, steps=6)
    est = ka.jump_filter(q.system, q.y, q.priors, form="fast", unstructured=True, affine=seed % 5 > 0)
    assert_same(est, ka.jump_filter(q.system, q.y, q.priors, affine=seed % 5 > 0))


@seeded
@given(seeds, flags)
def test_units_change_nothing(seed, sparse):
    q = random_jumps(seed, gaps=True, sparse=sparse, steps=6)
    s, rng = q.system, np.random.default_rng(seed)
    a, b = (10.0 ** rng.integers(-12, 13, (size, 1)) for size in (s.n, s.p))
    scaled = ka.JumpSystem(a * s.F / a.T, a * s.G, b * s.H / a.T, b * s.D, s.transition, s.initial)
    priors = [ka.Prior(a[:, 0] * prior.mean, a * prior.cov * a.T) for prior in q.priors]
    for run, options in [(ka.imm_filter, {})] + [(ka.jump_filter, options) for options in EVERY_FORM]:
        est, expected = run(scaled, q.y * b.T, priors, **options), run(s, q.y, q.priors, **options)
        assert_close(est.mean / a.T, expected.mean, 1e-7)
        assert_close(est.cov / a / a.T, expected.cov, 1e-7)


@pytest.mark.parametrize("options", EVERY_FORM, ids=label)
def test_every_field_is_that_of_the_augmented_kalman_filter(options):
    q = random_jumps(3, gaps=True, steps=6)
    est, z = ka.jump_filter(q.system, q.y, q.priors, **options), q.system.augment(q.priors, 6)
    expected = ka.kalman_filter(z.model, q.y, z.prior)
    assert_same(est.augmented, expected)
    for name in ("innovation", "innovation_cov", "log_likelihood"):
        assert_close(getattr(est, name), getattr(expected, name))
    assert_close(est.gain, z.E @ expected.gain)
    assert_close(est.information[-1] @ est.cov[-1], np.eye(q.system.n))
    assert_close(est.mode_probabilities[3], q.system.initial @ np.linalg.matrix_power(q.system.transition, 3))
    assert (est.rank is None) == (options.get("form") != "fast")


@pytest.mark.parametrize("options", EVERY_FORM, ids=label)
def test_runs_with_their_own_gaps(options):
    system, prior = ka.examples.turning_target()
    y = ka.simulate(system, prior, 8, runs=4, seed=1).y
    y[1, 2, 0] = y[3, 0] = y[3, 4:7] = np.nan
    kept, est = y.copy(), ka.jump_filter(system, y, prior, **options)
    np.testing.assert_array_equal(y, kept)
    for run, name in itertools.product(range(4), ("mean", "cov", "log_likelihood", "mode_probabilities")):
        assert_close(getattr(est, name)[run], getattr(ka.jump_filter(system, y[run], prior), name))


def test_many_runs_share_one_covariance_and_it_is_their_true_error():
    system, prior = ka.examples.jesus_jump()
    sim = ka.simulate(system, prior, 30, runs=1000, seed=0)
    est = ka.jump_filter(system, sim.y, prior)
    assert est.cov.strides[0] == 0
    assert_close(((est.mean - sim.x) ** 2).mean(axis=(0, 1)), est.cov[0].mean(axis=0).diagonal(), 0.03)


@pytest.mark.parametrize("options", EVERY_FORM, ids=label)
def test_exact_sensors_that_repeat_each_other(options):
    F, H = [[[1, 0.5], [0, 1]], [[0.5, 0], [0.25, 1]]], [[[1, 0], [2, 0]], [[1, 1], [2, 2]]]
    system = ka.JumpSystem(F, [[[0], [1]]] * 2, H, np.zeros((2, 2, 1)), [[0.7, 0.3], [0.4, 0.6]], [1, 0])
    priors = [ka.Prior([1, 2], np.diag([0, 1]))] * 2
    y = ka.simulate(system, priors, 5, seed=0).y
    est = ka.jump_filter(system, y, priors, **options)
    assert_same(est, enumerated(system, y, priors))
    assert "contradiction" not in [event.kind for event in est.events]
    y[2, 1] += 1
    events = ka.jump_filter(system, y, priors, **options).events
    assert [event.step for event in events if event.kind == "contradiction"] == [2]


@pytest.mark.parametrize("seed", [24, 25, 32, 46, 56, 64, 114, 342, 1, 2, 3])
def test_systems_full_of_zeros(seed):
    rng = np.random.default_rng(seed)
    N, n, p = rng.integers(1, 4, 3)

    def draw(*shape):
        return rng.integers(-2, 3, shape) / 2 * (rng.random(shape) < 0.7)

    P = rng.integers(0, 3, (N, N)) + np.eye(N)[rng.integers(N, size=N)]
    pi = rng.integers(0, 2, N) + np.eye(N)[0]
    F, G, H, D = draw(N, n, n), draw(N, n, 1) * (seed % 2), draw(N, p, n), draw(N, p, 1) * (seed % 3 == 0)
    system, S = (
        ka.JumpSystem(F, G, H, D, P / P.sum(axis=1)[:, None], pi / pi.sum()),
        draw(n, rng.integers(n + 1)),
    )
    priors = [ka.Prior(draw(n), S @ S.T)] * N
    y = ka.simulate(system, priors, 4, seed=seed).y
    expected = enumerated(system, y, priors)
    assert not ka.imm_filter(system, y, priors).events
    for options in EVERY_FORM:
        est = ka.jump_filter(system, y, priors, **options)
        assert_same(est, expected, 1e-7)
        assert "contradiction" not in [event.kind for event in est.events]


@pytest.mark.parametrize("run", [ka.jump_filter, ka.imm_filter])
@pytest.mark.parametrize("N", [1, 2, 3])
def test_hard_input_with_modes_that_are_alike(run, N):
    def filtered(H, D, P, y):
        I = np.eye(len(P))
        system = ka.JumpSystem([I] * N, [0 * I] * N, [H] * N, [D] * N, np.eye(N), np.ones(N) / N)
        return run(system, y, ka.Prior(np.zeros(len(P)), P))

    est = filtered(1, 1, [[1e17]], [3, 5])
    np.testing.assert_allclose([est.mean.ravel(), est.cov.ravel()], [[3, 4], [1, 0.5]], rtol=1e-6)
    est = filtered([[1], [1]], 1e-5 * np.eye(2), [[1e7]], [[1, 3]])
    np.testing.assert_allclose([est.mean.item(), est.cov.item()], [2, 5e-11], rtol=1e-6)
    assert_close(filtered(np.eye(2), np.eye(2), [[1, 0.5], [0.5, 1]], [[2, None]]).mean, [[1, 0.5]])
    assert filtered([1, 0], 2, [[4, 2], [2, 3]], [2]).log_likelihood == pytest.approx(-2.208659, abs=1e-6)


@pytest.mark.parametrize("run", [ka.jump_filter, ka.imm_filter])
def test_containers_of_data(run):
    system, prior = ka.examples.jesus_jump()
    expected = run(system, np.array([1.0, np.nan, 3.0]), prior)
    masked = np.ma.array([1, 7, 3], mask=[0, 1, 0])
    for y in ([1, None, 3], [[1], [None], [3]], masked, pd.Series([1, None, 3], dtype="Int64")):
        assert_same(run(system, y, prior), expected, 0)


def test_a_target_far_from_the_origin_needs_a_square_root():
    system, near = ka.examples.turning_target()
    prior, y = ka.Prior([1e8, 1e8, 100, 0], near.cov), np.zeros((20, 2))
    expected = ka.jump_filter(system, y, near).cov  # the modes move a position alike, so the origin is idle
    assert_close(ka.jump_filter(system, y, prior).cov, expected, 1e-7)
    lost = ka.jump_filter(system, y, prior, form="conventional", on_breakdown="record").cov
    assert not abs(lost - expected).max() < 1e-3 * expected.max()


def test_a_stationary_start_keeps_the_fast_form_at_one_column():
    rng = np.random.default_rng(0)
    F, G, H = 0.2 * rng.normal(size=(3, 10, 10)), rng.normal(size=(3, 10, 10)), rng.normal(size=(3, 1, 10))
    moving = ka.JumpSystem(F, G, H, 1, rng.dirichlet(np.ones(3), 3), [1, 0, 0])
    (system, priors), y = moving.stationary(), rng.normal(size=12)
    est = ka.jump_filter(system, y, priors, form="fast")
    assert est.rank.tolist() == [1] * 12
    assert_same(est, ka.jump_filter(system, y, priors), 1e-11)
    assert ka.jump_filter(system, y, priors, form="fast", arithmetic=ka.Fixed(24, 16)).rank.max() == 1
    assert ka.jump_filter(moving, y, priors, form="fast").rank.max() == 30


def test_restarts_let_the_fast_form_forget_a_large_prior():
    system, prior, y = ka.examples.andrade_jump().model, ka.Prior([0, 0], 1e10 * np.eye(2)), np.zeros(100)
    expected = ka.jump_filter(system, y, prior).cov[-1]
    errors = [
        abs(ka.jump_filter(system, y, prior, form="fast", restart=restart).cov[-1] - expected).max()
        for restart in (None, 10)
    ]
    assert errors[0] > 1e-8 and errors[1] < 1e-11


@pytest.mark.parametrize("options", EVERY_FORM, ids=label)
def test_second_moments_that_overflow_are_a_breakdown(options):
    system = ka.JumpSystem([1e20, 1], 1, 1, 1, np.full((2, 2), 0.5), [0.5, 0.5])
    with pytest.raises(ka.Breakdown):
        ka.jump_filter(system, np.zeros(30), ka.Prior(0, 1), **options)
    est = ka.jump_filter(system, np.zeros(30), ka.Prior(0, 1), on_breakdown="record", **options)
    assert est.events[-1].kind == "breakdown" and np.isnan(est.mean[-1]).all()
    assert est.cov[0] == pytest.approx(0.5)
