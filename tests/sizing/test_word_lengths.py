"""`word_lengths`, held to what its formats do when they are run."""

import subprocess
import sys

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays import limits
from kalman_arrays.sizing import word_lengths
from kalman_arrays.sizing.search import departure, shortest_word

MODEL = ka.StateSpace(F=[[0.9, 0.3], [-0.3, 0.8]], H=[1, 0], Q=0.01 * np.eye(2), R=0.04)
PRIOR = ka.Prior([0, 0], np.diag([16, 4]))
SCALAR = ka.StateSpace(0.9, 1, 0.01, 0.04), ka.Prior(0, 100)
QUICK = dict(steps=15, runs=3, forms="square_root")


@pytest.fixture(scope="module")
def found():
    return word_lengths(MODEL, PRIOR, 0.1, steps=25)


def distance(est, reference):
    """The departure, written out afresh."""
    scaled = (est.mean - reference.mean) / np.sqrt(np.einsum("...ii->...i", reference.cov))
    return np.sqrt((scaled**2).mean(axis=-2)).max()


def test_every_format_holds_on_fresh_data(found):
    y = ka.simulate(MODEL, PRIOR, 25, runs=20, seed=1).y
    assert len(found) == 8
    for form, row in found.items():
        est = ka.kalman_filter(MODEL, y, PRIOR, form=form, arithmetic=row.arithmetic)
        assert not est.events, form
        assert distance(est, ka.kalman_filter(MODEL, y, PRIOR)) < 0.1, form
    assert found.best.word == min(row.word for row in found.values())


@pytest.mark.parametrize("form", ["conventional", "square_root", "information"])
def test_with_no_margin_no_binary_point_saves_a_bit(form):
    model, prior = SCALAR
    y = ka.simulate(model, prior, 12, seed=3).y
    row = word_lengths(model, prior, 0.05, y=y, forms=form, margin=1)[form]

    def passes(word, fraction):
        arithmetic = ka.Fixed(word, fraction)
        est = ka.kalman_filter(model, y, prior, form=form, arithmetic=arithmetic, on_breakdown="record")
        return not est.events and distance(est, ka.kalman_filter(model, y, prior)) <= 0.05

    def surely_passes(word, fraction):
        return all(passes(word + more, fraction + more) for more in range(3))

    assert surely_passes(row.word, row.fraction)
    assert not any(surely_passes(row.word - 1, f) for f in range(row.word + 2))


def test_the_signal_named_overflows_with_one_bit_less_range():
    row = word_lengths(*SCALAR, 0.1, steps=10, forms="conventional")["conventional"]
    assert (row.signal, row.peak.step) == ("innovation covariance", 0)
    assert row.peak.size == pytest.approx(100.04)
    narrow = ka.Fixed(row.word, row.fraction + 1)
    est = ka.kalman_filter(SCALAR[0], [0.0], SCALAR[1], form="conventional", arithmetic=narrow)
    assert row.peak.source in [event.detail for event in est.events if event.kind == "overflow"]


def test_the_margin_widens_the_range_for_data_only():
    model, prior = ka.StateSpace(0.5, 1, 1, 1), ka.Prior(0, 1)
    rows = [word_lengths(model, prior, 0.1, y=[0, 50, 0], forms="ud", margin=m)["ud"] for m in (1, 4)]
    assert [(row.signal, row.peak.step) for row in rows] == [("measurement y", 1)] * 2
    assert [row.peak.size for row in rows] == pytest.approx([50, 200])
    assert [row.word - row.fraction for row in rows] == [7, 9]


def test_a_growing_signal_is_remarked_on():
    growing, falling = (word_lengths(*SCALAR, 0.1, y=y, forms="ud") for y in ([1, 99, 999], [999, 99, 1]))
    assert "still growing" in str(growing) and "still growing" not in str(falling)


def test_signals_have_names_and_not_lines_of_code(found):
    assert not [row.signal for row in found.values() if ": " in row.signal]


def test_operations_are_those_of_one_run(found):
    with ka.Tally() as tally:
        ka.kalman_filter(MODEL, np.ones(25), PRIOR, form="conventional", arithmetic=ka.Float(24))
    expected = {kind: round(tally.operations[kind] / 25) for kind in ("multiply", "add", "divide", "sqrt")}
    assert found["conventional"].operations == expected
    assert found["square_root"].operations["sqrt"] > 0 == found["ud"].operations["sqrt"]


def test_a_lucky_word_is_passed_over():
    passing = {10, 12, 13, *range(15, 40)}
    for first in range(2, 30):
        assert shortest_word(lambda w: 0.5 if w in passing else 1.5, first, 32) == 15
    assert shortest_word(lambda w: np.inf, 8, 32) is None
    assert shortest_word(lambda w: 0.5 if w == 32 else 2, 8, 32) is None
    assert shortest_word(lambda w: 0.0, 8, 32) == 2


def test_departure_has_no_units_and_a_lost_estimate_is_not_small():
    mean, reference, sigma = np.random.default_rng(0).uniform(1, 2, (3, 2, 5, 2))
    units = np.array([1e-8, 1e8])
    assert departure(units * mean, units * reference, units * sigma) == pytest.approx(
        departure(mean, reference, sigma)
    )
    mean[1, 3, 0] = np.nan
    assert np.isnan(departure(mean, reference, sigma))


def test_a_thousand_times_the_accuracy_takes_about_ten_bits():
    coarse, fine = (word_lengths(*SCALAR, t, **QUICK).best for t in (1e-2, 1e-5))
    assert 8 <= fine.word - coarse.word <= 12


def test_forms_that_cannot_serve_say_why():
    y = np.ma.masked_equal([3, 0, 4, 5], 0)
    found = word_lengths(ka.StateSpace(1, 1, 0.5, 1), ka.Prior.diffuse(1), 0.1, y=y)
    assert {form for form in found if found[form].word} == {"information", "square_root_information", "paige"}
    assert "prior is diffuse" in found["ud"].reason and found["ud"].arithmetic is None
    assert "prior is diffuse" in str(found)


def test_a_tolerance_out_of_reach_says_so():
    found = word_lengths(*SCALAR, 1e-6, longest=12, **QUICK)
    assert found.best is None and "needs more than 12 bits" in found["square_root"].reason
    assert "No form meets" in found._repr_mimebundle_()[0]["text/html"]


def test_a_state_known_exactly_needs_a_scale():
    exact = ka.StateSpace(0.9, 1, 1, 0), ka.Prior(0, 1)
    with pytest.raises(ka.ModelError, match="Give scale"):
        word_lengths(*exact, 0.1, **QUICK)
    assert word_lengths(*exact, 0.1, scale=0.01, **QUICK).best.fraction >= 8
    partly = ka.StateSpace(MODEL.F, MODEL.H, MODEL.Q, 0)
    assert "x[0]." in str(word_lengths(partly, PRIOR, 0.1, **QUICK))


def test_inputs_time_variation_and_the_habits_of_the_processor():
    model = ka.StateSpace(0.9, np.linspace(1, 2, 8)[:, None, None], 0.1, 0.1, B=1)
    options = dict(rounding="truncate", accumulator="wide", forms=["joseph", "fast"])
    found = word_lengths(model, ka.Prior(0, 1), 0.1, u=np.full((2, 8, 1), 10), **options)
    assert (found.runs, found.steps) == (2, 8)
    row = found["joseph"]
    assert row.peak.size > 100
    assert row.arithmetic == ka.Fixed(row.word, row.fraction, "truncate", accumulator="wide")
    assert "psi" in found["fast"].reason


def test_psi_goes_to_the_fast_form_alone():
    psi = ka.examples.rotation_blocks([0.3])
    found = word_lengths(ka.structured(MODEL, psi, 8), PRIOR, 0.1, runs=2, psi=psi, forms=["ud", "fast"])
    assert found["ud"].word and found["fast"].word


@pytest.mark.parametrize(
    ("example", "run", "options"),
    [
        (ka.examples.terra_descriptor, ka.descriptor_filter, {"lam": 40}),
        (ka.examples.jesus_jump, ka.jump_filter, {}),
    ],
)
def test_other_families_hold_on_fresh_data(example, run, options):
    system, prior = example()
    found = word_lengths(system, prior, 0.1, steps=8, forms=["conventional", "square_root"], **options)
    y = ka.simulate(system, prior, 8, runs=5, seed=1).y
    for form, row in found.items():
        est = run(system, y, prior, form=form, arithmetic=row.arithmetic, **options)
        assert not est.events and distance(est, run(system, y, prior, **options)) < 0.1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(tolerance=0), "tolerance is 0"),
        (dict(tolerance="small"), "tolerance holds text"),
        (dict(margin=0.5), "margin is 0.5"),
        (dict(model="tracker"), "model is of type str"),
        (dict(prior=None), "prior"),
        (dict(prior=ka.Prior.diffuse(1)), "Give your own, as y"),
        (dict(forms=["josef"]), "Did you mean 'joseph'"),
        (dict(forms=[]), "forms is empty"),
        (dict(form="ud"), "Did you mean 'forms'"),
        (dict(rounding="up"), "rounding is 'up'"),
        (dict(y=[1, 2], steps=5), "steps and runs are for simulated data"),
        (dict(y=np.ones((1, 5))), "transposed"),
        (dict(scale=[1, 2]), "scale is"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ka.ModelError, match=message):
        word_lengths(**dict(model=SCALAR[0], prior=SCALAR[1], tolerance=0.1) | change)


def test_table_and_plot(found):
    data, _ = found._repr_mimebundle_()
    assert "<table" in data["text/html"] and "<svg" in data["text/html"] and data["image/png"]
    line = next(line for line in data["text/plain"].splitlines() if line.startswith("ud "))
    assert line.split()[1:3] == [str(found["ud"].word), str(found["ud"].fraction)]


def test_it_works_without_the_book_packages():
    script = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "bokeh", "IPython", "ipywidgets", "anywidget"]))
import kalman_arrays as ka
from kalman_arrays.sizing import word_lengths
found = word_lengths(ka.StateSpace(0.9, 1, 1, 1), ka.Prior(0, 1), 0.1, steps=5, forms="ud")
assert "kalman_arrays.explore" not in sys.modules
print(found._repr_mimebundle_()["text/plain"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "overflows first" in done.stdout, done.stderr


def test_long_work_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(limits, "PATIENCE", 0.0)
    monkeypatch.delenv("KALMAN_ARRAYS_HOME", raising=False)
    word_lengths(*SCALAR, 0.1, steps=5, forms=["ud", "joseph"])
    assert "1 of 2" in capsys.readouterr().err
