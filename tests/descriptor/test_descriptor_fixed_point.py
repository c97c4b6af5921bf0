"""The papers' experiments: the singular values of Y, in 16 bits with a step of 0.002."""

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays.examples import andrade_descriptor, terra_descriptor

PAPERS = ka.Fixed(16, step=0.002)
FORMS = [
    "conventional",
    "information",
    "information_inverse",
    "square_root",
    "square_root_information",
    "fast",
]


def run(system, prior, form, arithmetic=PAPERS, steps=30, **options):
    y = np.zeros((steps + 1, 3))
    y[0] = np.nan
    lam = system.uncertainty and 40
    return ka.descriptor_filter(
        system, y, prior, lam=lam, form=form, arithmetic=arithmetic, on_breakdown="record", **options
    )


def errors(system, prior, form, steps=30, **options):
    both = run(system, prior, form, steps=steps, **options), run(system, prior, None, ka.FLOAT64, steps)
    rounded, true = (np.linalg.svd(est.information[1:], compute_uv=False) for est in both)
    return abs(rounded - true)


@pytest.mark.parametrize("form", ["information", "information_inverse", "fast"])
def test_the_information_is_the_machines_own(form):
    Y = run(*terra_descriptor(), form, steps=5).information
    np.testing.assert_array_equal(Y[0], np.eye(3))
    np.testing.assert_array_equal(Y, np.asarray(PAPERS.array(Y)))


def test_terras_printed_recursion_overflows_where_the_array_does_not():
    example = terra_descriptor()
    assert "Vi" in [event.detail for event in run(*example, "information_inverse").events]
    assert not run(*example, "square_root_information").events
    printed, array, chol = (
        (errors(*example, form) ** 2).mean()
        for form in ("information_inverse", "square_root_information", "information")
    )
    assert printed > 10 and chol < array < 0.01


def test_andrades_fast_array_keeps_the_second_singular_value():
    printed, fast = (
        errors(*andrade_descriptor(), form).mean(axis=0) for form in ("information_inverse", "fast")
    )
    assert printed[1] > 10 * fast[1] and fast[1] < 0.2


def test_the_fast_form_drifts_unless_it_restarts():
    c, s = np.cos(0.3), np.sin(0.3)
    psi, (seed, prior) = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]]), terra_descriptor(robust=False)
    system = ka.structured(seed, psi, 101)
    assert errors(system, prior, "fast", 100, psi=psi)[-1].max() > 1
    assert errors(system, prior, "fast", 100, psi=psi, restart=10).max() < 0.5


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "arithmetic", [ka.Fixed(6, 1), ka.Fixed(8, 4, overflow="wrap"), ka.Float(3, 3)], ids=str
)
@pytest.mark.parametrize("robust", [False, True])
def test_a_hopeless_word_gives_numbers_or_an_event(robust, arithmetic, form):
    est = run(*andrade_descriptor(robust), form, arithmetic, steps=5)
    assert est.events or np.isfinite(est.mean).all()
    assert est.cov.shape == est.information.shape == (6, 3, 3)
    assert robust or est.events or np.isfinite(est.log_likelihood)
    assert robust or est.gain.shape == est.innovation_cov.shape == (6, 3, 3)
