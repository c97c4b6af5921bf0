import subprocess
import sys

import kalman_arrays as ka
import numpy as np
import pytest
import statsmodels.api as sm
from oracle import assert_close

I = np.eye(2)
GOOD = dict(F=I, H=[1, 0], Q=I, R=1)
MODEL, PRIOR = ka.StateSpace(**GOOD), ka.Prior([0, 0], I)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(F=np.ones((2, 3))), "F is 2 x 3; it must be 2 x 2"),
        (dict(H=[[1], [0]]), "H is 2 x 1.*transposed"),
        (dict(Q=1), r"Q is 1 x 1.*np.eye\(2\)"),
        (dict(Q=[1, 2]), "np.diag"),
        (dict(Q=[[1, 0.5], [0.4, 1]]), "Q is not symmetric"),
        (dict(Q=[[1, 2], [2, 1]]), "Q is not positive semidefinite.*-1"),
        (dict(Q=np.diag([1e20, -1])), "Q is not positive semidefinite"),
        (dict(Q=[[1e-20, 1e-9], [1e-9, 1]]), "Q is not positive semidefinite"),
        (dict(R=[[[1]], [[-1]]]), r"R\[1\] is not positive semidefinite"),
        (dict(R=-1e-30), "R is not positive semidefinite"),
        (dict(R=np.inf), "R is inf"),
        (dict(F=[[1, np.nan], [0, 1]]), r"F\[0, 1\] is nan"),
        (dict(F=[[1, 1], [1]]), "unequal length"),
        (dict(F=I * 1j), "complex"),
        (dict(R="1"), "text"),
        (dict(C=[2, 0]), "C is too large"),
        (dict(B=[1, 2, 3]), "B is 3 x 1"),
        (dict(F=[I] * 3, Q=[I] * 4), "F has 3, Q has 4"),
    ],
)
def test_bad_models_are_refused(change, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.StateSpace(**GOOD | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ka.kalman_filter(MODEL, [1, np.inf], PRIOR), r"y\[1\] is inf"),
        (lambda: ka.kalman_filter(MODEL, np.ones((1, 5)), PRIOR), "transposed"),
        (lambda: ka.kalman_filter(MODEL, [], PRIOR), "empty"),
        (lambda: ka.kalman_filter(MODEL, [1], ka.Prior(0, 1)), "prior has 1 states"),
        (lambda: ka.kalman_filter(MODEL, PRIOR, [1]), "must be a ka.Prior"),
        (lambda: ka.kalman_filter(MODEL, [1], PRIOR, u=[1]), "no B"),
        (lambda: ka.kalman_filter(ka.StateSpace(**GOOD, B=[1, 0]), [1, 2], PRIOR, u=[1]), "u has 1 steps"),
        (lambda: ka.kalman_filter(ka.StateSpace(**GOOD | dict(F=[I] * 3)), [1], PRIOR), "F has a time axis"),
        (lambda: ka.kalman_filter(MODEL, [1], PRIOR, arithmetic=np.float32), "ka.Float"),
        (lambda: ka.Prior([0, 0], 1), "cov is 1 x 1"),
        (lambda: ka.Prior.stationary(MODEL), "modulus 1"),
        (lambda: ka.simulate(MODEL, ka.Prior.diffuse(2), 5), "diffuse"),
        (lambda: ka.simulate(MODEL, PRIOR, 0), "steps is 0"),
    ],
)
def test_bad_calls_are_refused(call, message):
    with pytest.raises(ka.ModelError, match=message):
        call()


@pytest.mark.parametrize(
    "Q", [[[1, 1 + 1e-15], [1, 1]], [[1, 1e-17], [1e-17, -1e-18]], [[1, 1e-16], [1e-16, 1e-34]]]
)
def test_a_covariance_off_only_by_rounding_is_accepted(Q):
    S = ka.linalg.factor(ka.StateSpace(**GOOD | dict(Q=Q)).Q)
    assert_close(S @ S.T, Q, 1e-14)


def test_a_model_keeps_its_own_copy():
    F = I.copy()
    model = ka.StateSpace(**GOOD | dict(F=F))
    F[0, 0] = 5
    assert model.F[0, 0] == 1
    with pytest.raises(AttributeError, match="cannot be changed"):
        model.F = F


@pytest.mark.parametrize("unit", [1, 1e9])
def test_the_stationary_prior_of_an_autoregression(unit):
    T = np.diag([1, unit])
    F = T @ [[0.5, 0.3], [1, 0]] @ np.linalg.inv(T)
    expected = sm.tsa.ArmaProcess([1, -0.5, -0.3], [1]).acovf(2)[[[0, 1], [1, 0]]]
    np.testing.assert_allclose(
        ka.Prior.stationary(ka.StateSpace(F, [1, 0], 1, 1, G=[1, 0])).cov, T @ expected @ T
    )


def test_simulated_noise_has_the_models_moments():
    model = ka.StateSpace(0.5, 2, 1, 4, G=3, C=-1, B=2)
    sim = ka.simulate(model, ka.Prior(1, 9), 2, runs=100_000, seed=0, u=[1, 0])
    x, x_next, y = sim.x[:, 0, 0], sim.x[:, 1, 0], sim.y[:, 0, 0]
    sources = np.array([x, (x_next - 0.5 * x - 2) / 3, y - 2 * x])
    np.testing.assert_allclose(sources.mean(axis=1), [1, 0, 0], atol=0.04)
    np.testing.assert_allclose(np.cov(sources), [[9, 0, 0], [0, 1, -1], [0, -1, 4]], atol=0.12)


def test_the_data_sets_are_those_of_statsmodels():
    np.testing.assert_array_equal(np.transpose(ka.examples.nile()), sm.datasets.nile.load_pandas().data)
    np.testing.assert_array_equal(ka.examples.co2().y, sm.datasets.co2.load_pandas().data["co2"])
    np.testing.assert_array_equal(
        ka.examples.us_accounts().y, sm.datasets.macrodata.load_pandas().data.iloc[:, 2:6]
    )


def test_importing_the_library_loads_only_numpy_and_scipy():
    code = "import sys, kalman_arrays; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numpy" in loaded and not {"mpmath", "matplotlib", "pandas", "IPython", "bokeh"} & set(loaded)
