import kalman_arrays as ka
import numpy as np
import pytest
from jump_oracle import assert_same, random_jumps

FORMS = ["conventional", "square_root", "paige", "fast"]
SIXTEEN_BITS = ka.Fixed(16, step=0.002)


def andrade_error(form, y_scale=1):
    system, prior = ka.examples.andrade_jump(y_scale)
    exact = ka.jump_filter(system, np.zeros(50), prior).augmented.predicted_cov[-1]
    est = ka.jump_filter(system, np.zeros(50), prior, form=form, arithmetic=SIXTEEN_BITS)
    error = np.linalg.norm(est.augmented.predicted_cov[-1] - exact, 2) / np.linalg.norm(exact, 2)
    return error, {event.kind for event in est.events}


def test_at_sixteen_bits_the_conventional_form_divides_by_zero():
    error, kinds = andrade_error("conventional")
    assert error > 0.05 and "division by zero" in kinds


@pytest.mark.parametrize("form", FORMS[1:])
def test_at_sixteen_bits_the_arrays_keep_two_digits(form):
    error, kinds = andrade_error(form)
    assert 1e-4 < error < 0.02 and not kinds


def test_the_advantage_is_one_of_scaling():
    error, kinds = andrade_error("conventional", y_scale=100)
    assert error < 0.02 and not kinds


@pytest.mark.parametrize(
    ("form", "fraction", "signal"),
    [("conventional", 12, "Z[j]"), ("square_root", 18, "lyapunov_arrays"), ("paige", 18, "lyapunov_arrays")],
)
def test_the_second_moments_round_too(form, fraction, signal):
    # Jumps are rare, so the second moments are the first to outgrow the word.
    system = ka.JumpSystem(1, 10, 1, 1, [[0.999, 0.001], [0.001, 0.999]], [0.5, 0.5])
    est = ka.jump_filter(system, np.zeros(50), ka.Prior(0, 1), form=form, arithmetic=ka.Fixed(24, fraction))
    assert est.events[0].kind == "overflow" and signal in est.events[0].detail


@pytest.mark.parametrize(
    ("arithmetic", "tolerance"),
    [(ka.Exact(30), 1e-12), (ka.Float(24), 1e-3), (ka.Fixed(40, 28), 1e-4)],
    ids=str,
)
@pytest.mark.parametrize("seed", [1, 2])
def test_every_form_in_every_arithmetic(arithmetic, tolerance, seed):
    q = random_jumps(seed, structured=True, gaps=seed == 1, steps=4)
    expected = ka.jump_filter(q.system, q.y, q.priors)
    fast = [{"form": "fast", "psi": q.psi}, {"form": "fast", "unstructured": True}]
    for options in [{"form": form} for form in (None, *FORMS[:3])] + fast:
        assert_same(
            ka.jump_filter(q.system, q.y, q.priors, arithmetic=arithmetic, **options), expected, tolerance
        )
