import pickle

import kalman_arrays as ka
import numpy as np
import pandas as pd
import pytest
from oracle import assert_close

SYSTEM, PRIOR = ka.examples.andrade_descriptor()
Y, I2 = np.arange(12.0).reshape(4, 3), np.eye(2)
TURN = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lam": 33.8}, "lam is 33.8 at step 1; it must exceed the bound 33.8"),
        ({"lam": [40, 40, -1, 40]}, "lam is -1 at step 2"),
        ({"lam": [40, 40]}, "one for each of the 4 steps"),
        ({"lam": "optimum"}, "Did you mean 'optimal'"),
        ({"lam": np.nan}, "finite"),
        ({"estimate": "filter"}, "Did you mean 'filtered'"),
        ({"estimate": "predicted"}, r"\[E; Ne\] must have full column rank, 3, but has rank 2.*'filtered'"),
        ({"form": "ud"}, "square_root_information"),
        ({"psi": TURN}, "form='fast'"),
        ({"form": "fast", "psi": TURN}, r"E\[k\+1\] = E\[k\] psi\[k\]' for psi at step k = 1"),
        ({"system": SYSTEM.nominal, "lam": 40}, "no uncertainty"),
        ({"system": ka.StateSpace(1, 1, 1, 1)}, "must be a ka.DescriptorSystem"),
        ({"system": ka.structured(SYSTEM, TURN, 5)}, "time axis of length 5"),
        ({"y": Y.T}, "transposed"),
        ({"prior": ka.Prior(0, 1)}, "prior has 1 states"),
    ],
)
def test_bad_arguments_of_the_filter(options, message):
    with pytest.raises(ka.ModelError, match=message):
        ka.descriptor_filter(**{"system": SYSTEM, "y": Y, "prior": PRIOR} | options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ka.DescriptorSystem(I2, [1, 0], I2, I2, I2), "F is 1 x 2; it must be 2 x 2, like E"),
        (lambda: ka.DescriptorSystem([1, 0], [1, 0], I2, I2, I2), "Q is 2 x 2; it must be 1 x 1"),
        (lambda: ka.DescriptorSystem(1, 1, 1, 1, 1, (1, 1, 1, 1, 1)), "ka.Uncertainty"),
        (lambda: ka.DescriptorSystem(1, 1, 1, 1, 1, ka.Uncertainty(Mf=[1, 1], Nf=1)), "Mf is 2 x 1"),
        (lambda: ka.DescriptorSystem(1, 1, 1, 0, 1, ka.Uncertainty(Mf=1, Nf=1)), "no lam is large enough"),
        (lambda: ka.Uncertainty(Mf=1), "one of Ne, Nf and Nh"),
        (lambda: ka.Uncertainty(Mf=1, Ne=I2, Nf=[1, 0]), "as many rows as Ne"),
        (lambda: ka.robust_cost(SYSTEM.nominal, Y, PRIOR), "no uncertainty"),
        (lambda: ka.robust_cost(SYSTEM, Y, PRIOR, 4), "step is 4"),
        (lambda: ka.robust_cost(SYSTEM, [Y, Y], PRIOR), "2 runs"),
        (lambda: ka.robust_cost(SYSTEM, Y, PRIOR)([40, 30]), "bound 33.8"),
    ],
)
def test_bad_systems_and_costs(make, message):
    with pytest.raises(ka.ModelError, match=message):
        make()


def test_a_state_that_nothing_determines_names_the_rank_condition():
    with pytest.raises(ka.ModelError, match=r"no filtered estimate: \[E; H\] must have full column rank"):
        ka.descriptor_filter(ka.DescriptorSystem([1, 0], [1, 1], [1, 0], 1, 1), [1, 2], ka.Prior([0, 0], I2))


@pytest.mark.parametrize("form", ["information", "information_inverse", "square_root_information", "fast"])
def test_an_information_form_refuses_an_exact_equation_and_names_another(form):
    with pytest.raises(ka.ModelError, match="form='square_root'"):
        ka.descriptor_filter(ka.DescriptorSystem(1, 1, 1, 0, 1), [1, 2], ka.Prior(0, 1), form=form)


def test_the_conventional_form_takes_a_singular_Q_if_it_can():
    F, Q, prior = np.array([[1, 1], [0, 1]]), [[0.25, 0.5], [0.5, 1]], ka.Prior([0, 0], I2)
    est = ka.descriptor_filter(
        ka.DescriptorSystem(I2, F, [1, 0], Q, 1), [1, 2, 4], prior, form="conventional"
    )
    assert_close(est.mean, ka.kalman_filter(ka.StateSpace(F, [1, 0], Q, 1), [1, 2, 4], prior).mean)
    with pytest.raises(ka.ModelError, match="form='square_root'"):
        ka.descriptor_filter(ka.DescriptorSystem(I2, 0 * F, [1, 0], Q, 1), [1, 2], prior, form="conventional")


def test_the_default_lam_is_half_as_much_again_as_the_bound():
    assert SYSTEM.lam_bound == pytest.approx(33.8)
    assert_close(ka.descriptor_filter(SYSTEM, Y, PRIOR).lam, 1.5 * np.array([0.64 / 0.03, 33.8, 33.8, 33.8]))


def test_every_way_to_write_a_gap():
    y = np.where(Y == 4, np.nan, Y)
    expected = ka.descriptor_filter(SYSTEM, y, PRIOR)
    for same in (np.ma.masked_equal(Y, 4), np.where(Y == 4, None, Y).tolist(), pd.DataFrame(y)):
        np.testing.assert_array_equal(ka.descriptor_filter(SYSTEM, same, PRIOR).mean, expected.mean)
    assert np.isnan(y).sum() == 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(expected)).cov, expected.cov)


@pytest.mark.parametrize("form", [None, "information", "square_root_information", "fast"])
def test_many_runs_are_each_run_alone(form):
    y = np.array([Y, -Y, np.where(Y == 4, np.nan, Y)])
    est = ka.descriptor_filter(SYSTEM, y, PRIOR, form=form)
    for run in range(3):
        alone = ka.descriptor_filter(SYSTEM, y[run], PRIOR)
        for name in ("mean", "cov", "lam"):
            assert_close(getattr(est, name)[run], getattr(alone, name))
