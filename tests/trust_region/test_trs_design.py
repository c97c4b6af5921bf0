"""The trust-region gain, against reference values, SciPy's Riccati solver and the dense Hessian."""

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, batch, reference
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

REFERENCE = reference("trust_region.json")
pytestmark = pytest.mark.filterwarnings("ignore:this design is unstable")


def model_of(case):
    return ka.StateSpace(*(case[name] for name in "FHQR"))


def random_model(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    p = rng.integers(1, n)
    F, A, B = rng.normal(size=(n, n)), rng.normal(size=(n, n)), rng.normal(size=(p, p))
    F *= rng.uniform(0.5, 1.3) / abs(np.linalg.eigvals(F)).max()
    return ka.StateSpace(F, rng.normal(size=(p, n)), A @ A.T + 0.1 * np.eye(n), B @ B.T + 0.1 * np.eye(p))


@pytest.mark.parametrize("row", REFERENCE["table_3_2"]["rows"])
def test_table_3_2(row):
    model = ka.examples.facanha_scalar().model
    design = ka.trs_design(model, row["mu"], row["horizon"])
    low, high = design.eigenvalues[[0, -1]]
    found = dict(eig_max=high, eig_min=low, cond=design.condition, gain=design.gain.item())
    assert {name: round(value, 4) for name, value in found.items()} == row["printed"]
    assert found == pytest.approx(row["computed"], rel=1e-11)
    still = ka.fixed_gain_filter(ka.StateSpace(1, 1, 0, 0.09), np.zeros(100), ka.Prior(0, 0), design)
    assert [
        design.radius(1),
        design.P.item(),
        design.error_cov.item(),
        still.cov[-1].item(),
    ] == pytest.approx(
        [row[name] for name in ("radius", "P_N", "true_filtered_variance", "variance_if_w_is_zero")],
        rel=1e-11,
    )
    assert design.dominance == pytest.approx(row["dominance"], rel=1e-11)


def test_gains_with_known_values():
    table, model = REFERENCE["table_3_2"], ka.examples.facanha_scalar().model
    assert_close(ka.trs_design(model, table["best_mu_N2"]).gain, table["steady_gain"], 1e-11)
    golden = REFERENCE["printed_0_6180"]
    assert_close(ka.trs_design(model_of(golden["inputs_that_give_it"]), 0, 18).gain, golden["K"], 1e-11)


@pytest.mark.parametrize("case", REFERENCE["h2_cases"], ids=lambda case: case["name"])
def test_reference_designs(case):
    model = model_of(case)
    for run in case["runs"]:
        design = ka.trs_design(model, run["mu"], run["horizon"])
        measured = ka.trs_design(model, run["mu"], run["horizon"], variant="measured")
        found = dict(G11=design.G11, P_N=design.P, closed_loop_transposed=design.closed_loop.T)
        found |= dict(regulator_gain=-(model.F @ design.gain).T, rho_published=design.spectral_radius)
        for name, value in (found | dict(K_published=design.gain, K_measured=measured.gain)).items():
            assert_close(value, run[name], 1e-11)
        assert (design.defect, measured.defect) == pytest.approx((run["defect"], 0), abs=1e-12)
        if run["true_cov_published"] is None:
            assert design.error_cov is None
        else:
            assert_close(design.error_cov, run["true_cov_published"])
    steady = ka.trs_design(model, horizon=1000)
    assert_close(steady.gain, case["steady_K"], 1e-10)
    assert_close(steady.P, case["steady_P"], 1e-10)


@pytest.mark.parametrize("seed", range(25))
def test_mu_zero_agrees_with_scipy(seed):
    model = random_model(seed)
    F, H, Q, R = model.F, model.H, model.Q, model.R
    P = solve_discrete_are(F.T, H.T, Q, R)
    K = np.linalg.solve(H @ P @ H.T + R, H @ P).T
    design = ka.trs_design(model, horizon=400, variant=("published", "measured", "place")[seed % 3])
    assert_close(design.gain, K)
    assert_close(design.P, P)
    assert_close(design.error_cov, P - K @ H @ P)


@pytest.mark.parametrize("seed", range(15))
def test_what_mu_does(seed):
    model, horizon = random_model(seed), 1 + seed % 5
    F, H, Q, R, n, mu = model.F, model.H, model.Q, model.R, model.n, 0.7
    prior = ka.Prior(np.zeros(n), Q @ Q)
    published, measured, placed = (
        ka.trs_design(model, mu, horizon, variant=variant, prior=prior)
        for variant in ("published", "measured", "place")
    )
    assert_close(published.G11, np.linalg.inv(published.hessian)[:n, :n])
    trusting = ka.StateSpace(F, H, Q, np.linalg.inv(np.linalg.inv(R) + mu * np.linalg.inv(H @ H.T)))
    assert_close(measured.gain, ka.kalman_filter(trusting, np.zeros((horizon, model.p)), prior).gain[-1])
    assert_close(np.poly(placed.poles), np.poly(published.closed_loop))
    if published.stable:
        K = published.gain
        A = np.eye(n) - K @ H
        assert_close(published.error_cov, solve_discrete_lyapunov(A @ F, A @ Q @ A.T + K @ R @ K.T))


@pytest.mark.parametrize("seed", range(10))
def test_poles_are_placed_when_they_cluster(seed):
    design = ka.trs_design(random_model(seed), 1e6, variant="place")
    assert_close(np.poly(design.poles), np.poly(design.closed_loop), 1e-7)


def test_an_unstable_design_is_returned_with_a_warning():
    case, model = REFERENCE["destabilised_by_mu"], ka.examples.destabilised_by_mu().model
    for mu, radius in (case["rho"] | {case["critical_mu"]: 1}).items():
        assert ka.trs_design(model, float(mu), 200).spectral_radius == pytest.approx(radius, rel=1e-9)
    with pytest.warns(RuntimeWarning, match="unstable.*1.17802"):
        assert not ka.trs_design(model, 5, 200).stable
    assert ka.trs_design(model, 5, 200, variant="measured").stable


def test_singular_noise_has_a_gain_but_no_hessian():
    case = REFERENCE["singular_Q"]
    design = ka.trs_design(model_of(case), horizon=case["horizon"])
    assert_close(design.gain, case["K"], 1e-11)
    with pytest.raises(ka.ModelError, match="Hessian does not exist"):
        _ = design.hessian


def test_correlated_noise_and_repeated_sensors():
    model = ka.StateSpace([[1, 1], [0, 1]], [[1, 0], [2, 0]], 1, np.eye(2), G=[0.5, 1], C=[0.3, 0.2])
    prior = ka.Prior([0, 0], np.eye(2))
    kalman, design = (
        ka.kalman_filter(model, np.zeros((80, 2)), prior),
        ka.trs_design(model, 0, 80, prior=prior),
    )
    assert_close(design.gain, kalman.gain[-1])
    assert_close(design.error_cov, kalman.cov[-1])


@pytest.mark.parametrize("seed", range(10))
def test_units(seed):
    model, rng = random_model(seed), np.random.default_rng(seed)
    D, E = 10 ** rng.uniform(-8, 8, (model.n, 1)), 10 ** rng.uniform(-8, 8, (model.p, 1))
    for mu, d in ((0, D), (2, np.ones_like(D))):
        scaled = ka.StateSpace(d * model.F / d.T, E * model.H / d.T, d * model.Q * d.T, E * model.R * E.T)
        expected, found = ka.trs_design(model, mu, 30), ka.trs_design(scaled, mu, 30)
        assert_close(found.gain / d * E.T, expected.gain)
        assert found.spectral_radius == pytest.approx(expected.spectral_radius)
        if expected.stable:
            assert_close(found.error_cov / d / d.T, expected.error_cov, 1e-7)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize(
    ("H", "R", "variances"),
    [([1, 1], 1, [1e17, 1e17]), ([1, 0], 1, [1, 1e17]), ([1, 0.7], 1e-10, [1e7, 1e7])],
)
def test_a_vague_prior_or_a_precise_sensor_costs_no_digits(H, R, variances, horizon):
    model, prior = ka.StateSpace([[1, 1], [0, 1]], H, np.eye(2), R), ka.Prior([0, 0], np.diag(variances))
    gain = batch(model, np.eye(horizon)[-1], prior.mean, prior.cov).mean[-1]  # the response to a last y of 1
    assert_close(ka.trs_design(model, 0, horizon, prior=prior).gain[:, 0], gain)


@pytest.mark.parametrize("variant", ["published", "measured", "place"])
@pytest.mark.parametrize("gamma", [None, 6.0])
def test_a_vague_prior_against_high_precision(variant, gamma):
    model, prior = ka.StateSpace([[1, 1], [0, 1]], [1, 1], np.eye(2), 1), ka.Prior([0, 0], 1e14 * np.eye(2))
    options = dict(variant=variant, prior=prior, gamma=gamma, L=gamma and [1.5, 1.5])
    found, exact = (ka.trs_design(model, 2, 3, **options, arithmetic=a) for a in (ka.FLOAT64, ka.Exact(60)))
    for name in ("gain", "G11", "P"):
        assert_close(getattr(found, name), getattr(exact, name))


def test_any_arithmetic():
    model = model_of(REFERENCE["h2_cases"][0])
    exact = ka.trs_design(model, 3, 5).gain
    assert_close(ka.trs_design(model, 3, 5, arithmetic=ka.Exact(30)).gain, exact, 1e-13)
    short = ka.trs_design(model, 3, 5, arithmetic=ka.Fixed(14, 9)).gain
    assert (short * 512 % 1 == 0).all() and 0 < abs(short - exact).max() < 0.02
    overflow = ka.trs_design(model, 100, arithmetic=ka.Fixed(14, 9)).events[0]
    assert (overflow.kind, overflow.detail) == ("overflow", "M")


def test_a_singular_hessian_is_a_breakdown():
    model = ka.StateSpace(1, 1, 1, 1)
    with pytest.raises(ka.Breakdown, match="step 0"):
        ka.trs_design(model, mu=-2)
    design = ka.trs_design(model, mu=-2, on_breakdown="record")
    assert np.isnan(design.gain) and design.error_cov is None and design.events[-1].kind == "breakdown"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(variant="measure"), "Did you mean 'measured'"),
        (dict(horizon=0), "horizon"),
        (dict(mu=[1, 2]), "single number"),
        (dict(mu="5"), "text"),
        (dict(L=1), "Give gamma"),
        (dict(gamma=-1), "positive"),
        (dict(gamma=1, mu=-3, variant="measured"), "no information left"),
        (dict(prior=ka.Prior.diffuse(1)), "diffuse"),
        (dict(model=ka.StateSpace(1, 1, 1, 0)), "R is singular"),
        (dict(model=ka.StateSpace(np.ones((3, 1, 1)), 1, 1, 1)), "F varies"),
        (
            dict(model=ka.StateSpace(np.diag([1, 0.5]), [1, 0], np.eye(2), 1), mu=1, variant="place"),
            "no gain",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.trs_design(**dict(model=ka.StateSpace(1, 1, 1, 1)) | arguments)
