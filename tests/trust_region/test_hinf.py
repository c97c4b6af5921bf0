"""The H-infinity filter, against reference values and the norm of its error operator."""

import pickle
import re

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, at, random_problem, reference

REFERENCE = reference("trust_region.json")


def error_norm(run_filter, model, prior, L, steps):
    """Feed the filter each unit disturbance as a run of its own, and take the norm of the errors it makes."""
    n, p = model.n, model.p
    width = p + model.Q.shape[-1]
    impulses = np.eye(n + steps * width)
    x, states, y = np.linalg.cholesky(prior.cov) @ impulses[:n], [], []
    for k in range(steps):
        C = np.zeros((width - p, p)) if model.C is None else at(model.C, k)
        root = np.linalg.cholesky(np.block([[at(model.R, k), C.T], [C, at(model.Q, k)]]))
        noise = root @ impulses[n + k * width :][:width]
        states.append(x.T)
        y.append((at(model.H, k) @ x + noise[:p]).T)
        x = at(model.F, k) @ x + at(model.G, k) @ noise[p:]
    errors = (np.stack(states, 1) - run_filter(np.stack(y, 1)).mean) @ L.T
    return np.linalg.norm(errors.reshape(len(impulses), -1), 2)


def problem(seed):
    """Time-varying, with correlated noise if the seed is odd."""
    drawn = random_problem(seed)
    model = ka.StateSpace(*(getattr(drawn.model, name) for name in "FHQRGC"))
    L = np.random.default_rng(seed).normal(size=(1 + seed % 3, model.n))
    return model, ka.Prior(np.zeros(model.n), drawn.prior.cov), L, np.isnan(drawn.y)


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_holds_and_the_smallest_gamma_is_sharp(seed):
    model, prior, L, _ = problem(seed)
    least, zeros = ka.smallest_gamma(model, prior, L=L), np.zeros((model.steps, model.p))
    for gamma in least * np.array([1 + 1e-7, 1.01, 1.2, 3]):
        norm = error_norm(
            lambda y, g=gamma: ka.hinf_filter(model, y, prior, g, L), model, prior, L, len(zeros)
        )
        assert least * (1 - 1e-9) <= norm <= gamma * (1 + 1e-12)
        gains = ka.hinf_filter(model, zeros, prior, gamma, L).gain
        assert ka.worst_case(model, prior, gains, L=L).gain == pytest.approx(norm, rel=1e-9)
    with pytest.raises(ka.Breakdown, match="smallest feasible"):
        ka.hinf_filter(model, zeros, prior, least * (1 - 1e-7), L)


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_is_sharp_with_gaps(seed):
    model, prior, L, gaps = problem(seed)
    holes = np.where(gaps, np.nan, 0)
    gamma = ka.smallest_gamma(model, prior, L=L, y=holes) * (1 + 1e-7)
    norm = error_norm(lambda y: ka.hinf_filter(model, y + holes, prior, gamma, L), model, prior, L, len(gaps))
    assert norm == pytest.approx(gamma, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_disturbance_has_unit_energy_and_attains_the_gain(seed):
    model, prior, L, _ = problem(seed)
    prior = ka.Prior(np.arange(model.n), prior.cov)
    K = np.random.default_rng(seed).normal(size=(model.n, model.p)) / 4
    worst = ka.worst_case(model, prior, K, L=L)
    energy = worst.initial_error @ np.linalg.solve(prior.cov, worst.initial_error)
    for noise, cov in zip(np.hstack([worst.v, worst.w]), model._joint_noise(), strict=True):
        energy += noise @ np.linalg.solve(cov, noise)
    error = (worst.x - ka.fixed_gain_filter(model, worst.y, prior, K).mean) @ L.T
    assert (energy, np.linalg.norm(error)) == pytest.approx((1, worst.gain), rel=1e-9)
    assert_close(worst.error, error)


@pytest.mark.filterwarnings("ignore:this design is unstable")
@pytest.mark.parametrize("case", REFERENCE["hinf_scalar"])
def test_the_monographs_examples(case):
    (model, prior), gamma, steps = ka.examples.facanha_scalar(case["R"]), case["gamma"], case["steps"]
    for name, L in (("eq_4_6", 1), ("V1", case["R"] ** -0.5)):
        design = ka.trs_design(model, case["mu"], case["horizon"], gamma=gamma, L=L)
        found = [
            design.gain.item(),
            *design.eigenvalues[[0, -1]],
            ka.worst_case(model, prior, design, steps).gain,
        ]
        assert found == pytest.approx([case[name]["K"], *case[name]["eig"], case[name]["worst"]], rel=1e-10)
    est = ka.hinf_filter(model, np.zeros(steps), prior, gamma, on_breakdown="record")
    if case["riccati_worst"] is None:
        assert np.isnan(est.mean).all() and "smallest feasible" in est.events[-1].detail
    else:
        found = [*est.gain[[case["horizon"] - 1, -1], 0, 0], ka.worst_case(model, prior, est.gain).gain]
        assert found == pytest.approx(
            [case[f"riccati_{name}"] for name in ("K_N", "K_T", "worst")], rel=1e-10
        )


@pytest.mark.parametrize("case", REFERENCE["hinf_scalar"][:2])
def test_the_smallest_gamma_of_the_monographs_examples(case):
    least = ka.smallest_gamma(*ka.examples.facanha_scalar(case["R"]), case["steps"])
    assert least == pytest.approx(case["gamma_min"], rel=1e-9)


def test_matrix_reference():
    case = REFERENCE["hinf_matrix"]
    model, prior = ka.StateSpace(*(case[name] for name in "FHQR")), ka.Prior(np.zeros(3), case["prior"])
    gamma, L, horizon, steps = (case[name] for name in ("gamma", "L", "horizon", "steps"))
    est = ka.hinf_filter(model, np.zeros((steps, 2)), prior, gamma, L)
    assert_close(est.gain[horizon - 1], case["K_N"], 1e-11)
    for variant, name in (("measured", "K_N"), ("published", "K_N_from_Theta")):
        assert_close(
            ka.trs_design(model, 0, horizon, variant=variant, gamma=gamma, L=L).gain, case[name], 1e-11
        )
    assert ka.smallest_gamma(model, prior, steps, L=L) == pytest.approx(case["gamma_min"], rel=1e-9)
    assert ka.worst_case(model, prior, est.gain, L=L).gain == pytest.approx(case["worst_gain"], rel=1e-11)
    true = ka.fixed_gain_filter(model, np.zeros((steps, 2)), prior, est.gain).cov
    assert np.linalg.eigvalsh(est.cov - true).min() > -1e-12


@pytest.mark.parametrize("singular", ["", "F", "Q", "R", "P", "QRP", "diffuse"])
@pytest.mark.parametrize("seed", range(3))
def test_a_large_gamma_gives_the_kalman_filter(seed, singular):
    diffuse = singular == "diffuse"
    drawn = random_problem(seed, singular, diffuse)
    est = ka.hinf_filter(drawn.model, drawn.y, drawn.prior, np.inf if diffuse else 1e8, u=drawn.u)
    for name in ("predicted_mean", "predicted_cov", "mean", "cov"):
        assert_close(getattr(est, name), getattr(drawn.expected, name))
    assert est.log_likelihood is None


@pytest.mark.filterwarnings("ignore:this design is unstable")
@pytest.mark.parametrize("variance", [1e3, 1e7])
def test_two_precise_sensors_of_one_sum(variance):
    model = ka.StateSpace(np.eye(2), np.ones((2, 2)), np.zeros((2, 2)), 1e-10 * np.eye(2))
    prior = ka.Prior([0, 0], variance * np.eye(2))
    assert_close(ka.hinf_filter(model, [[1, 3], [3, 5]], prior, 1e12).mean, [[1, 1], [1.5, 1.5]])
    assert_close(ka.trs_design(model, horizon=1, prior=prior, variant="measured").gain, 0.25)


def test_a_vague_prior():
    model = ka.StateSpace(1, 1, 0, 1)
    for prior in (ka.Prior(0, 1e17), ka.Prior.diffuse(1)):
        assert_close(ka.hinf_filter(model, [3, 5], prior, 1e9).mean.ravel(), [3, 4])
        assert ka.smallest_gamma(model, prior, 5) == pytest.approx(1)
    with pytest.raises(ka.ModelError, match="undetermined at step 0"):
        ka.hinf_filter(model, [None, 5], ka.Prior.diffuse(1), 10)


def test_an_infeasible_gamma_names_the_step_and_a_gamma_that_works():
    (model, prior), y = ka.examples.facanha_scalar(), np.ones(30)
    with pytest.raises(ka.Breakdown) as caught:
        ka.hinf_filter(model, y, prior, 0.28)
    error = caught.value
    assert isinstance(error, ka.ModelError) and str(pickle.loads(pickle.dumps(error))) == str(error)
    assert (
        ka.smallest_gamma(model, prior, error.step) < 0.28 < ka.smallest_gamma(model, prior, error.step + 1)
    )
    offered = float(re.search(r"is ([\d.]+)\.$", str(error))[1])
    assert 0 <= offered / ka.smallest_gamma(model, prior, 30) - 1 < 1e-4
    est = ka.hinf_filter(model, y, prior, 0.28, on_breakdown="record")
    assert np.isnan(est.mean[:, 0]).argmax() == est.events[-1].step == error.step
    with pytest.raises(ka.ModelError, match=f"step {error.step}: .*{offered}"):
        ka.trs_design(model, 0, 30, variant="measured", gamma=0.28)


@pytest.mark.filterwarnings("ignore:this design is unstable")
def test_existence_is_tested_at_every_step_and_not_only_the_last():
    model, prior = (
        ka.StateSpace([[0, 1], [-1, 0]], [1, 0], np.eye(2) / 10, 0.1),
        ka.Prior([0, 0], 100 * np.eye(2)),
    )
    assert ka.trs_design(model, prior=prior, gamma=1).eigenvalues[0] > 0
    with pytest.raises(ka.Breakdown, match="step 0"):
        ka.trs_design(model, prior=prior, gamma=1, variant="measured")


def test_units():
    model, prior, L, _ = problem(2)
    D, E = np.logspace(-9, 9, model.n)[:, None], np.logspace(7, -7, model.p)[:, None]
    scaled = ka.StateSpace(D * model.F / D.T, E * model.H / D.T, model.Q, E * model.R * E.T, G=D * model.G)
    wide, least = ka.Prior(prior.mean, D * prior.cov * D.T), ka.smallest_gamma(model, prior, L=L)
    assert ka.smallest_gamma(scaled, wide, L=1e-20 * L / D.T) * 1e20 == pytest.approx(least, rel=1e-8)
    y = ka.simulate(model, prior, model.steps, seed=0).y
    found = ka.hinf_filter(scaled, y * E.T, wide, 1.1 * least, L / D.T)
    assert_close(found.mean / D.T, ka.hinf_filter(model, y, prior, 1.1 * least, L).mean)


def test_any_arithmetic():
    model, prior = ka.examples.facanha_scalar()
    y = ka.simulate(model, prior, 30, seed=0).y
    exact = ka.hinf_filter(model, y, prior, 0.4).mean
    assert_close(ka.hinf_filter(model, y, prior, 0.4, arithmetic=ka.Exact(30)).mean, exact, 1e-13)
    assert (
        0 < abs(ka.hinf_filter(model, y, prior, 0.4, arithmetic=ka.Fixed(16, 10)).mean - exact).max() < 0.02
    )
    with pytest.raises(ka.Breakdown, match="feasible, but rounding"):
        ka.hinf_filter(ka.StateSpace(1, 1, 1, 1), y, ka.Prior(0, 1e4), 1.0001, arithmetic=ka.Float(6))


def test_bad_input():
    model, prior = ka.examples.facanha_scalar()
    for call, message in [
        (lambda: ka.hinf_filter(model, [1, 2], prior, 0), "positive"),
        (lambda: ka.hinf_filter(model, [1, 2], prior, 1, [1, 0]), "L is 1 x 2"),
        (lambda: ka.hinf_filter(model, [1, 2], prior, 1, np.ones((3, 1, 1))), "time axis"),
        (lambda: ka.smallest_gamma(model, prior), "steps is missing"),
        (lambda: ka.smallest_gamma(model, prior, 3, y=[1, 2]), "y has 2"),
        (lambda: ka.worst_case(model, prior, 0.5, 10**6), "error operator.*the limit"),
        (lambda: ka.worst_case(model, ka.Prior.diffuse(1), 0.5, 5), "diffuse"),
    ]:
        with pytest.raises(ka.ModelError, match=message):
            call()
