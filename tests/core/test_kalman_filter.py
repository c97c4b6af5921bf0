import pickle

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import (
    assert_agrees,
    assert_close,
    assert_matches_case,
    batch,
    random_problem,
    reference,
    reference_problem,
)
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

COVARIANCE_FORMS = [None, "conventional", "joseph", "square_root", "ud"]
INFORMATION_FORMS = ["information", "square_root_information"]
FORMS = COVARIANCE_FORMS + INFORMATION_FORMS
REFERENCE = reference("kalman.json")
LEVEL = ka.StateSpace(1, 1, 1469.1, 15099)


def check(problem, forms, tolerance=1e-9, **options):
    for form in forms:
        est = ka.kalman_filter(problem.model, problem.y, problem.prior, u=problem.u, form=form, **options)
        assert_agrees(est, problem.expected, tolerance)
        # The forms that store P may round a zero variance to a negative one.
        assert form in ("conventional", "joseph") or not est.events


@pytest.mark.parametrize("singular", ["", "F"])
@pytest.mark.parametrize("seed", range(12))
def test_every_form_agrees_with_the_batch_solution(seed, singular):
    check(random_problem(seed, singular), FORMS)


@pytest.mark.parametrize("singular", ["Q", "R", "P", "FQRP"])
@pytest.mark.parametrize("seed", range(12))
def test_covariance_forms_take_singular_matrices(seed, singular):
    check(random_problem(seed, singular), COVARIANCE_FORMS, 1e-7)


@pytest.mark.parametrize("singular", ["", "F", "Q"])
@pytest.mark.parametrize("seed", range(12))
def test_information_forms_start_from_nothing(seed, singular):
    check(random_problem(seed, singular, diffuse=True), [None, *INFORMATION_FORMS], 1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_the_default_form_takes_everything_at_once(seed):
    check(random_problem(seed, "FQR", diffuse=True), [None])


@pytest.mark.parametrize(
    ("arithmetic", "tolerance"),
    [(ka.Exact(40), 1e-12), (ka.Float(40), 1e-8), (ka.Fixed(64, 44), 1e-8)],
    ids=repr,
)
@pytest.mark.parametrize("seed", range(3))
def test_every_form_runs_in_every_arithmetic(seed, arithmetic, tolerance):
    check(random_problem(seed), FORMS, tolerance, arithmetic=arithmetic)
    check(random_problem(seed, "Q", diffuse=True), [None, *INFORMATION_FORMS], 1e-6, arithmetic=arithmetic)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["name"])
def test_reference_cases(case):
    model, prior = reference_problem(case)
    forms = [None] if case["diffuse"] else COVARIANCE_FORMS
    if case["name"] in ("regular", "singular Q", "singular F", "diffuse", "diffuse, singular F"):
        forms = forms + INFORMATION_FORMS
    for form in forms:
        assert_matches_case(ka.kalman_filter(model, case["y"], prior, form=form), case, 1e-9)


@pytest.mark.parametrize("case", REFERENCE["ill_conditioned"], ids=lambda case: str(case["d"]))
def test_factors_lose_half_the_digits_that_the_conventional_form_loses(case):
    model, prior = ka.examples.dyer_mcreynolds(case["d"])

    def error(form):
        cov = ka.kalman_filter(model, [[0, 0]], prior, form=form, on_breakdown="record").cov[0]
        return abs(cov - case["P_filt"]).max()

    assert max(error(None), error("square_root"), error("ud")) < 1e-14 / case["d"]
    assert not error("conventional") < 10 * error("square_root")


@pytest.mark.parametrize("form", [None, *INFORMATION_FORMS])
def test_likelihood_of_the_nile(form):
    est = ka.kalman_filter(LEVEL, ka.examples.nile().y, ka.Prior.diffuse(1), form=form)
    assert est.log_likelihood == pytest.approx(-632.5456251, abs=1e-7)
    assert np.isnan(est.predicted_mean[0]) and np.isnan(est.innovation[0])
    assert est.gain[0] == pytest.approx(1)


@pytest.mark.parametrize("form", FORMS)
def test_every_field_agrees_with_statsmodels(form):
    F, H = np.array([[0.9, 0.3], [-0.2, 0.7]]), np.array([[1.0, 0.5], [0.0, 2.0]])
    Q, R = np.diag([0.3, 0.1]), np.array([[1.0, 0.4], [0.4, 2.0]])
    model, prior = ka.StateSpace(F, H, Q, R), ka.Prior([1, -1], np.diag([2.0, 3.0]))
    y = ka.simulate(model, prior, 20, seed=1).y.copy()
    peer = KalmanFilter(
        2, 2, design=H, transition=F, selection=np.eye(2), state_cov=Q, obs_cov=R, tolerance=0
    )
    peer.bind(y)
    peer.initialize_known(prior.mean.copy(), prior.cov.copy())
    expected, est = peer.filter(), ka.kalman_filter(model, y, prior, form=form)
    assert_close(F @ est.gain, np.moveaxis(expected.kalman_gain, -1, 0))
    assert_close(est.innovation, expected.forecasts_error.T)
    assert_close(est.innovation_cov, expected.forecasts_error_cov.T)
    assert_close(est.information, np.linalg.inv(expected.filtered_state_cov.T))
    assert est.log_likelihood == pytest.approx(expected.llf_obs.sum())


@pytest.mark.parametrize("form", [None, *INFORMATION_FORMS])
def test_a_prior_may_know_only_some_directions(form):
    model = ka.StateSpace([[1, 1], [0, 1]], [1, 0], np.eye(2), 1)
    prior, y = ka.Prior.from_information([1, 2], [[4, 4], [4, 4]]), [np.nan, 3, 4, 7]
    expected = batch(model, y, [1, 2], np.diag([0.25, 0]), diffuse=[[1], [-1]])
    assert_agrees(ka.kalman_filter(model, y, prior, form=form), expected)


@pytest.mark.parametrize("form", [None, *INFORMATION_FORMS])
def test_a_state_that_is_never_seen_stays_undetermined(form):
    model = ka.StateSpace(np.diag([1, 0.3]), [1, 0], [[1, 0.3], [0.3, 0.7]], 1)
    est = ka.kalman_filter(model, np.ones(200), ka.Prior.diffuse(2), form=form)
    assert np.isnan(est.mean[:, 1]).all()
    assert_close(est.information[-1], np.diag([(1 + 5**0.5) / 2, 0]))


@pytest.mark.parametrize("form", FORMS)
def test_many_runs_equal_single_runs(form):
    problem = random_problem(1)
    u = np.random.default_rng(0).normal(size=(4, 6, 1))
    y = ka.simulate(problem.model, problem.prior, 6, runs=4, seed=0, u=u).y
    y[[0, 2], 3, 0] = np.nan
    together = ka.kalman_filter(problem.model, y, problem.prior, u=u, form=form)
    for run in range(4):
        alone = ka.kalman_filter(problem.model, y[run], problem.prior, u=u[run], form=form)
        for name in ("mean", "cov", "predicted_cov", "gain", "innovation", "information", "log_likelihood"):
            assert_close(getattr(together, name)[run], getattr(alone, name))


def test_runs_without_gaps_share_one_covariance():
    assert ka.kalman_filter(LEVEL, np.ones((50, 4, 1)), ka.Prior(0, 1)).cov.strides[0] == 0


def test_estimates_are_immutable_and_can_be_pickled():
    y = np.array([1.0, np.nan, 2.0])
    est = ka.kalman_filter(LEVEL, y, ka.Prior(0, 1))
    y[:] = 0
    assert np.isnan(est.innovation[1]) and est.gain[1] == 0 and est.lam is None
    with pytest.raises(ValueError, match="read-only"):
        est.mean[0] = 1
    with pytest.raises(AttributeError):
        est.mean = 0
    assert_close(pickle.loads(pickle.dumps(est)).cov, est.cov)


def test_exact_sensors_that_disagree_are_reported():
    model = ka.StateSpace(1, [[1], [1]], 1, np.zeros((2, 2)))
    est = ka.kalman_filter(model, [[1, 1], [2, 3]], ka.Prior(0, 1))
    assert [(event.step, event.kind) for event in est.events] == [(1, "contradiction")]


@pytest.mark.parametrize("form", FORMS)
def test_a_short_word_leaves_every_estimate_on_its_grid(form):
    model, prior = ka.StateSpace([[0.9, 0.3], [0, 0.7]], [1, 0], np.eye(2), 1), ka.Prior([0, 0], np.eye(2))
    y = ka.simulate(model, prior, 10, seed=0).y
    short = ka.kalman_filter(model, y, prior, form=form, arithmetic=ka.Fixed(12, 6))
    assert (short.mean * 64 % 1 == 0).all()
    assert 1 / 128 < abs(short.mean - ka.kalman_filter(model, y, prior).mean).max() < 0.5


def test_an_overflow_names_its_step_and_signal_and_the_run_goes_on():
    est = ka.kalman_filter(
        ka.StateSpace(2, 1, 1, 20), [0, 0, 0], ka.Prior(0, 3), form="conventional", arithmetic=ka.Fixed(8, 4)
    )
    assert est.events[0] == ka.Event(0, "overflow", "R")
    assert any(event.step == 1 and "F @ P @ F.T" in event.detail for event in est.events)
    assert np.isfinite(est.cov).all()


def test_a_negative_variance_is_an_event():
    model = ka.StateSpace(1, 3, 0, 0.01)
    est = ka.kalman_filter(model, [0], ka.Prior(0, 1), form="conventional", arithmetic=ka.Fixed(8, 3))
    assert est.cov[0] == -0.125
    assert est.events == (ka.Event(0, "negative variance", "P[0, 0]"),)


def test_a_breakdown_is_raised_or_recorded_with_its_step():
    arguments = ka.StateSpace(10, 1, 1, 1), np.full(6, np.nan), ka.Prior(0, 1)
    options = dict(form="conventional", arithmetic=ka.Float(11, 5))
    with pytest.raises(ka.Breakdown, match="step 3") as failure:
        ka.kalman_filter(*arguments, **options)
    assert failure.value.step == 3
    est = ka.kalman_filter(*arguments, **options, on_breakdown="record")
    assert [(event.step, event.kind) for event in est.events] == [(3, "overflow"), (3, "breakdown")]
    assert np.isfinite(est.cov[:3]).all() and np.isnan(est.cov[3:]).all() and np.isnan(est.log_likelihood)


@pytest.mark.parametrize(
    ("form", "model", "prior", "message"),
    [
        ("square_root", LEVEL, ka.Prior.diffuse(1), "diffuse.*square_root_information"),
        ("ud", LEVEL, ka.Prior.diffuse(1), "diffuse"),
        ("information", LEVEL, ka.Prior(0, 0), "prior's cov is singular.*square_root"),
        ("information", ka.StateSpace(1, 1, 1, 0), ka.Prior(0, 1), "R is singular.*square_root"),
        ("square_root_information", ka.StateSpace(0, 1, 0, 1), ka.Prior(0, 1), "singular together"),
        ("squareroot", LEVEL, ka.Prior(0, 1), "Did you mean 'square_root'"),
    ],
)
def test_a_form_that_cannot_serve_says_why(form, model, prior, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.kalman_filter(model, [1, 2], prior, form=form)
