import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays.filters.kalman import paige_steps as steps
from kalman_arrays.linalg.pivoted import gather
from oracle import (
    assert_agrees,
    assert_close,
    assert_matches_case,
    random_problem,
    reference,
    reference_problem,
)

REFERENCE = reference("kalman.json")
CASES = {case["name"]: case for case in REFERENCE["cases"]}


def paige(*arguments, **options):
    return ka.kalman_filter(*arguments, form="paige", **options)


def fixed_size_equations(case):
    """The four steps with no rank decision, from A = 0 for a diffuse prior. The filtered equations."""
    F, H, Wh, D = (np.array(case[name], dtype=float) for name in "FHGD")
    n, Rh = len(F), ka.linalg.lower_factor(D)
    A, d, B = np.eye(n), np.array(case["m0"])[:, None], ka.linalg.lower_factor(case["S0"])
    if case["diffuse"]:
        A, d, B = np.zeros((n, n)), np.zeros((n, 1)), np.eye(n)
    for y in np.array(case["y"]):
        A, *rows = steps.stack_measurement(A, d, B, y[:, None], H, Rh)
        d, B = steps.resolve_noise(*rows)
        yield A, d, B
        A, d, X = steps.eliminate_state(A, d, B, F, Wh)
        B = steps.compress_noise(X)


@pytest.mark.parametrize("name", CASES)
def test_the_bare_steps_fail_silently_in_just_two_cases(name):
    worst = max(
        abs(steps.solution(*equation)[0][:, 0] - expected["x_filt"]).max()
        for equation, expected in zip(fixed_size_equations(CASES[name]), CASES[name]["expected"], strict=True)
        if expected["x_filt"] is not None
    )
    assert worst > 1e-6 if name in ("diffuse, singular F", "duplicate exact sensor") else worst < 1e-12


@pytest.mark.parametrize("arithmetic", [ka.FLOAT64, ka.Exact(30)], ids=repr)
@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name, arithmetic):
    model, prior = reference_problem(CASES[name])
    assert_matches_case(paige(model, CASES[name]["y"], prior, arithmetic=arithmetic), CASES[name])


@pytest.mark.parametrize("case", REFERENCE["ill_conditioned"], ids=lambda case: str(case["d"]))
def test_an_ill_conditioned_update_loses_only_half_the_digits(case):
    model, prior = ka.examples.dyer_mcreynolds(case["d"])
    assert abs(paige(model, [[0, 0]], prior).cov[0] - case["P_filt"]).max() < 1e-14 / case["d"]


@pytest.mark.parametrize(
    ("arithmetic", "tolerance"),
    [(ka.Exact(40), 1e-12), (ka.Float(40), 1e-8), (ka.Fixed(64, 44), 1e-8)],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(3))
def test_every_arithmetic(seed, arithmetic, tolerance):
    for problem in random_problem(seed, "FQRP"), random_problem(seed, "FQR", diffuse=True):
        est = paige(problem.model, problem.y, problem.prior, problem.u, arithmetic=arithmetic)
        assert_agrees(est, problem.expected, tolerance)


def test_a_short_word_leaves_every_estimate_on_its_grid():
    model, prior = ka.StateSpace([[0.9, 0.3], [0, 0.7]], [1, 0], np.eye(2), 1), ka.Prior([0, 0], np.eye(2))
    y = ka.simulate(model, prior, 10, seed=0).y
    short = paige(model, y, prior, arithmetic=ka.Fixed(12, 6))
    assert (short.mean * 64 % 1 == 0).all()
    assert 1 / 128 < abs(short.mean - paige(model, y, prior).mean).max() < 0.5


@pytest.mark.parametrize("variance", [1e17, 1e40, 1e200])
def test_a_huge_prior_variance_acts_as_a_diffuse_prior(variance):
    model, y = ka.StateSpace([[1, 1], [0, 1]], [1, 0], np.eye(2), 1), [1, 3, 4, 8]
    est = paige(model, y, ka.Prior([0, 0], variance * np.eye(2)))
    assert_close(est.mean[1], [3, 2], 1e-13)
    assert_close(est.cov[1], [[1, 1], [1, 4]], 1e-13)
    assert_close(est.cov[-1], paige(model, y, ka.Prior.diffuse(2)).cov[-1], 1e-13)


def test_two_precise_sensors_against_a_vague_prior():
    est = paige(ka.StateSpace(1, [[1], [1]], 1, 1e-10 * np.eye(2)), [[1, 3]], ka.Prior(0, 1e7))
    np.testing.assert_allclose([est.mean.item(), est.cov.item()], [2, 5e-11], rtol=1e-7)


def test_an_unstable_model_keeps_its_digits_after_a_vague_start():
    model, y = ka.StateSpace(1.5, 1, 1, 1), np.sin(np.arange(150.0)) + 1
    prior = ka.Prior(0, 1e12)
    assert_close(paige(model, y, prior).mean, ka.kalman_filter(model, y, prior, form="square_root").mean)


def test_gain_and_many_runs():
    problem = random_problem(1, "QR", diffuse=True)
    y = ka.simulate(
        problem.model, ka.Prior(np.zeros(problem.model.n), np.eye(problem.model.n)), 6, 3, 0, problem.u
    ).y
    y[1, 2] = np.nan
    est, expected = (
        ka.kalman_filter(problem.model, y, problem.prior, problem.u, form=f) for f in ("paige", None)
    )
    for name in ("mean", "cov", "gain", "innovation", "innovation_cov", "log_likelihood"):
        assert_close(getattr(est, name), getattr(expected, name))


def test_gather_keeps_a_small_column_beside_a_large_one():
    post = gather(np.array([[1.0, 1e20], [0.0, 1e20]]), rows=1)
    np.testing.assert_allclose(abs(post), [[1e20, 0], [1e20, 1]], rtol=1e-14)
