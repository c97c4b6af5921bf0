import numpy as np
from explore.unpacking import unpack
from hypothesis import given, settings
from hypothesis import strategies as st
from kalman_arrays import explore as ex
from kalman_arrays.explore.packing import pack


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats() | st.floats(-1, 3), min_size=2, max_size=30))
def test_any_values_come_back_within_a_4096th_of_the_axis_or_on_the_same_side_of_it(values):
    y = np.array(values)
    scene = ex.Plot(ex.Line(np.arange(y.size), y), ylim=(-1, 3)).scene()
    (frame,) = unpack(pack([{"plot": scene}]))
    back = -1 + 4 * frame["plot"]["shapes"][0]["y"]
    np.testing.assert_allclose(back.clip(-1e4, 1e4), y.clip(-1e4, 1e4), rtol=0, atol=1.001 * 4 / 4096)


def test_pixels_come_back_exactly():
    pixels = np.random.default_rng(0).integers(0, 256, (5, 7))
    (frame,) = unpack(pack([{"plot": ex.Plot(ex.Image(pixels)).scene()}]))
    np.testing.assert_array_equal(frame["plot"]["shapes"][0]["pixels"], pixels)


def test_a_curve_that_frames_share_is_stored_once():
    noise = np.random.default_rng(0).standard_normal(40_000)  # too long for gzip to notice a repeat
    frames = [
        {"plot": ex.Plot(ex.Line(np.arange(noise.size), noise), title=str(i)).scene()} for i in range(20)
    ]
    assert len(pack(frames)) < 1.05 * len(pack(frames[:1]))
