"""Every filter, as a function of an ordinary model, so that one problem can be put to them all."""

from functools import partial

import kalman_arrays as ka
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

TRANSITION, INITIAL = [[0.9, 0.1], [0.3, 0.7]], [0.3, 0.7]


def seeded(examples):
    """Run a test for so many values of `seed`, the same ones every time."""
    fixed = settings(max_examples=examples, derandomize=True, deadline=None, database=None)
    return lambda test: fixed(given(seed=st.integers(0, 2**32))(test))


def as_descriptor(model):
    return ka.DescriptorSystem(np.eye(model.n), model.F, model.H, model.G @ model.Q @ model.G.T, model.R)


def as_jump(model):
    """Two modes that are the same."""
    G, D = model.G @ ka.linalg.factor(model.Q), ka.linalg.factor(model.R)
    return ka.JumpSystem(*(np.stack([M, M], axis=-3) for M in (model.F, G, model.H, D)), TRANSITION, INITIAL)


def descriptor(model, y, prior, **options):
    return ka.descriptor_filter(as_descriptor(model), y, prior, **options)


def jump(model, y, prior, **options):
    return ka.jump_filter(as_jump(model), y, prior, **options)


def imm(model, y, prior, **options):
    return ka.imm_filter(as_jump(model), y, prior, **options)


def hinf(model, y, prior, **options):
    return ka.hinf_filter(model, y, prior, np.inf, **options)


def fixed_gain(model, y, prior, **options):
    """With the Kalman filter's own gains."""
    return ka.fixed_gain_filter(model, y, prior, ka.kalman_filter(model, y, prior).gain, **options)


def _forms(name, method, forms):
    return {f"{name} {form}": partial(method, form=form) for form in forms.split()}


# These take a diffuse prior, and any variances.
ROBUST = {"kalman": ka.kalman_filter, "descriptor": descriptor, "hinf": hinf}
DEFAULTS = ROBUST | {"jump": jump, "imm": imm, "fixed gain": fixed_gain}
COVARIANCE_FORMS = (
    _forms("kalman", ka.kalman_filter, "conventional joseph square_root ud paige fast")
    | _forms("descriptor", descriptor, "conventional")
    | _forms("jump", jump, "conventional square_root paige fast")
)
INFORMATION_FORMS = _forms("kalman", ka.kalman_filter, "information square_root_information") | _forms(
    "descriptor", descriptor, "information information_inverse square_root_information fast"
)
FILTERS = DEFAULTS | COVARIANCE_FORMS | INFORMATION_FORMS
SMOOTHER = {"smoother": ka.kalman_smoother}
