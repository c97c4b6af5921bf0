"""The faults that users of other libraries meet, put to every family."""

import inspect
import itertools
import pickle

import kalman_arrays as ka
import numpy as np
import pandas as pd
import pytest
from kalman_arrays import limits
from kalman_arrays.filters.kalman.fast_rls import fast_rls
from properties.families import (
    COVARIANCE_FORMS,
    DEFAULTS,
    FILTERS,
    ROBUST,
    SMOOTHER,
    as_descriptor,
    as_jump,
)

I2, TREND = np.eye(2), [[1, 1], [0, 1]]
PLANE, START = ka.StateSpace(I2, I2, I2, I2), ka.Prior([0, 0], I2)


def each(methods):
    return pytest.mark.parametrize("method", methods.values(), ids=methods.keys())


def close(found, expected):
    np.testing.assert_allclose(np.squeeze(found), expected, rtol=1e-6)


@each(DEFAULTS)
def test_a_huge_prior(method):
    est = method(ka.StateSpace(1, 1, 0, 1), [3, 5], ka.Prior(0, 1e17))
    close(est.mean, [3, 4])
    close(est.cov, [1, 0.5])


def test_the_smoother_after_a_huge_prior():
    est = ka.kalman_smoother(ka.StateSpace(1, 1, 0, 1), [3, 5], ka.Prior(0, 1e17))
    close(est.mean, [4, 4])
    close(est.cov, [0.5, 0.5])


@each(DEFAULTS | SMOOTHER)
def test_two_precise_sensors(method):
    est = method(ka.StateSpace(1, [[1], [1]], 1, 1e-10 * I2), [[1, 3]], ka.Prior(0, 1e7))
    close(est.mean, 2)
    close(est.cov, 5e-11)


@each(FILTERS | SMOOTHER)
def test_half_a_row(method):
    close(method(PLANE, [[2, None]], ka.Prior([0, 0], [[1, 0.5], [0.5, 1]])).mean, [1, 0.5])


@each(FILTERS | SMOOTHER)
def test_a_correlated_prior(method):
    est = method(ka.StateSpace(I2, [1, 0], I2, 4), [2], ka.Prior([0, 0], [[4, 2], [2, 3]]))
    close(est.mean, [1, 0.5])
    if method not in (FILTERS["hinf"], FILTERS["fixed gain"]):
        close(est.log_likelihood, -2.208659)


@each(ROBUST | SMOOTHER)
def test_no_prior(method):
    est = method(ka.StateSpace(TREND, [1, 0], I2, 1), [1, 3], ka.Prior.diffuse(2))
    close(est.mean[1], [3, 2])
    close(est.cov[1], [[1, 1], [1, 4]])


@each({name: method for name, method in DEFAULTS.items() if name not in ROBUST})
def test_a_filter_that_needs_a_prior_says_so(method):
    with pytest.raises(ka.ModelError, match=r"diffuse.*finite"):
        method(ka.StateSpace(1, 1, 1, 1), [1, 3], ka.Prior.diffuse(1))


@each(DEFAULTS | COVARIANCE_FORMS | SMOOTHER)
@pytest.mark.parametrize("rounding", [0, 2e-16])
def test_noise_of_rank_one(method, rounding):
    model = ka.StateSpace(I2, I2, [[0.25, 0.5 + rounding], [0.5, 1 - rounding]], I2)
    close(method(model, np.ones((2, 2)), START).predicted_cov[1], [[0.75, 0.5], [0.5, 1.5]])


@each(FILTERS)
def test_a_prior_that_is_not_stationary(method):
    close(method(ka.StateSpace(1, 1, 1, 1), [0, 0], ka.Prior(0, 10)).predicted_cov[1], 21 / 11)


@pytest.mark.parametrize("variant", ["published", "measured", "place"])
def test_a_design_on_the_same_inputs(variant):
    def design(model, prior, horizon):
        return ka.trs_design(model, 0, horizon, variant=variant, prior=prior)

    huge = design(ka.StateSpace(1, 1, 0, 1), ka.Prior(0, 1e17), 2)
    close([huge.gain, huge.G11], [0.5, 0.5])
    precise = design(ka.StateSpace(1, [[1], [1]], 1, 1e-10 * I2), ka.Prior(0, 1e7), 1)
    close(precise.gain, [0.5, 0.5])
    close(precise.G11, 5e-11)
    close(
        design(ka.StateSpace(I2 / 2, [1, 0], I2, 4), ka.Prior([0, 0], [[4, 2], [2, 3]]), 1).gain, [0.5, 0.25]
    )
    close(design(ka.StateSpace(I2, I2, [[0.25, 0.5], [0.5, 1]], I2), START, 1).P, [[0.75, 0.5], [0.5, 1.5]])


@each(FILTERS | SMOOTHER)
def test_any_container_of_measurements(method):
    model, prior = ka.StateSpace(1, 1, 1, 1), ka.Prior(0, 1)
    plain = np.array([1.0, np.nan, 4.0])
    expected = method(model, plain, prior).mean
    assert np.array_equal(plain, [1, np.nan, 4], equal_nan=True)
    for y in (
        [1, None, 4],
        [[1], [None], [4]],
        np.ma.array([1, 99, 4], mask=[0, 1, 0]),
        pd.Series([1, pd.NA, 4], index=[7, 8, 9], dtype="Int64"),
        pd.DataFrame({"y": [1, None, 4]}),
    ):
        assert (method(model, y, prior).mean == expected).all()


@pytest.mark.parametrize(
    ("matrix", "vector"),
    [
        (list, list),
        (np.array, lambda v: np.array(v)[:, None]),
        (np.ma.array, np.ma.array),
        (pd.DataFrame, pd.Series),
    ],
    ids=["lists", "integers and columns", "masked", "pandas"],
)
def test_any_container_of_matrices(matrix, vector):
    def answers(matrix, vector):
        F, H, V, y = matrix(TREND), matrix([[1, 0], [1, 1]]), matrix([[2, 1], [1, 2]]), [[1, 2], [4, 3]]
        model, prior = ka.StateSpace(F, H, V, V), ka.Prior(vector([1, 2]), V)
        robust = ka.DescriptorSystem(V, F, H, V, V, ka.Uncertainty(Mf=vector([1, 0]), Nf=H))
        jump = ka.JumpSystem([F, V], [V, H], [H, F], [V, V], matrix([[0, 1], [1, 0]]), vector([1, 0]))
        return [
            ka.descriptor_filter(robust, y, prior, lam=vector([9, 8])).mean,
            ka.jump_filter(jump, y, prior).mean,
            ka.imm_filter(jump, y, prior).mean,
            ka.fixed_gain_filter(model, y, prior, H).mean,
            ka.hinf_filter(model, y, prior, 50, L=H).mean,
            ka.trs_design(model, 1, gamma=50, L=H).gain,
        ]

    def plain(values):
        return np.array(values, dtype=float)

    np.testing.assert_array_equal(answers(matrix, vector), answers(plain, plain))


@each(DEFAULTS | SMOOTHER)
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.ones((2, 5)), {}, "transposed"),
        (np.ones((4, 2)), {}, "time axis of length 5, but y has 4"),
        (np.ones((5, 2)) * 1j, {}, "complex"),
        (np.ma.array([["1", "2"]] * 5), {}, "text"),
        (np.full((5, 2), np.inf), {}, "finite"),
        (np.ones((5, 2)), {"smooth": True}, "no argument 'smooth'; it takes"),
    ],
)
def test_bad_input_is_told_what_to_change(method, y, options, message):
    with pytest.raises(ka.ModelError, match=message):
        method(ka.StateSpace(I2, [I2] * 5, I2, I2), y, START, **options)


@pytest.mark.parametrize("family", ["kalman", "descriptor", "jump"])
@pytest.mark.parametrize(
    ("options", "meant"),
    [
        ({"form": "squareroot"}, "square_root"),
        ({"on_breakdown": "recrod"}, "record"),
        ({"form": "fast", "rotation": "mixd"}, "mixed"),
        ({"from": "fast"}, "form"),
        ({"arithmatic": ka.Float(24)}, "arithmetic"),
    ],
)
def test_a_misspelt_option(family, options, meant):
    with pytest.raises(ka.ModelError, match=f"Did you mean '{meant}'"):
        DEFAULTS[family](PLANE, np.ones((3, 2)), START, **options)


FAMILY_CALLS = (
    "kalman_filter kalman_smoother descriptor_filter robust_cost jump_filter imm_filter fixed_gain_filter "
    "hinf_filter smallest_gamma worst_case trs_design trust_region_step simulate structured StateSpace Prior "
    "DescriptorSystem Uncertainty JumpSystem Fixed Float Exact"
)


@pytest.mark.parametrize("name", FAMILY_CALLS.split())
def test_a_misspelt_keyword_is_a_type_error_too(name):
    last = list(inspect.signature(getattr(ka, name)).parameters)[-1]
    with pytest.raises(ka.ModelError, match=f"^{name} has no argument.*Did you mean '{last}'") as caught:
        getattr(ka, name)(**{last + "s": 1})
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), TypeError)


def test_the_warning_of_an_unstable_design_points_at_the_caller():
    with pytest.warns(RuntimeWarning, match="unstable") as caught:
        ka.trs_design(ka.StateSpace(2, 1, 1e-6, 1))
    assert caught[0].filename == __file__


def simulator(convert):
    return lambda model, y, prior: ka.simulate(convert(model), prior, len(y))


LONG_WORK = (
    {name: method for name, method in FILTERS.items() if name != "fixed gain"}
    | SMOOTHER
    | {
        "fixed gain": lambda model, y, prior: ka.fixed_gain_filter(model, y, prior, 0.5),
        "fast RLS": lambda model, y, prior: fast_rls(y, y, 2),
        "simulate": simulator(lambda model: model),
        "simulate descriptor": simulator(as_descriptor),
        "simulate jump": simulator(as_jump),
    }
)


@each(LONG_WORK)
def test_what_would_not_fit_is_refused_at_once(method, monkeypatch):
    monkeypatch.setenv("KALMAN_ARRAYS_MEMORY_GB", "0.003")
    monkeypatch.setattr(limits.progress, "reach", lambda step, steps: step == 0 or pytest.fail("it began"))
    with pytest.raises(ka.ModelError, match=r"limit is 0\.003 GB"):
        method(ka.StateSpace(0.5, 1, 1, 1), np.zeros(130_000), ka.Prior(0, 1))


@each(LONG_WORK)
def test_long_work_shows_progress(method, monkeypatch, capsys):
    monkeypatch.delenv("KALMAN_ARRAYS_HOME", raising=False)
    monkeypatch.setattr(limits, "monotonic", itertools.count(0, 4).__next__)
    limits.progress.finish()
    method(ka.StateSpace(0.5, 1, 1, 1), np.zeros(6), ka.Prior(0, 1))
    assert "kalman_arrays: step" in (err := capsys.readouterr().err) and " of " in err
