"""Tracking: the reference errors on the synthetic tracks, and the clip with its detector."""

import kalman_arrays as ka
import numpy as np
import pytest
from oracle import assert_close, reference


@pytest.mark.parametrize(
    "case", reference("trust_region.json")["tracking"], ids=lambda case: f"{case['track']}-{case['dt']:.2f}"
)
def test_reference_tracking_errors(case):
    track = ka.examples.synthetic_track(case["track"])
    y = ka.examples.noisy_detections(track, runs=500, seed=0)
    first = y[:, :1]  # each run starts at its own first detection
    model, prior = ka.examples.facanha_video(dt=case["dt"])
    tuned = ka.examples.facanha_video(case["q_best"], dt=case["dt"]).model
    designs = {
        **{f"mu{mu}": ka.trs_design(model, mu) for mu in (5, 20)},
        **{f"place{mu}": ka.trs_design(model, mu, variant="place") for mu in (5, 20)},
        "mu_best": ka.trs_design(model, case["mu_best"]),
        "measured_N50_mu20": ka.trs_design(model, 20, 50, variant="measured"),
        "measured_N50_best": ka.trs_design(model, case["mu_best_N50"], 50, variant="measured"),
    }
    found = {name: ka.fixed_gain_filter(model, y - first, prior, K) for name, K in designs.items()}
    found["kalman"], found["kalman_tuned"] = (ka.kalman_filter(m, y - first, prior) for m in (model, tuned))
    rmse = {name: np.sqrt(2 * np.mean((e.mean[..., :2] + first - track) ** 2)) for name, e in found.items()}
    assert rmse == pytest.approx(case["rmse"], rel=0.05)
    assert min(rmse, key=rmse.get) == "kalman_tuned"


def test_a_readers_own_track_keeps_its_gaps():
    y = ka.examples.noisy_detections([[5, 7], [None, None]], runs=20000, seed=0)
    assert np.isnan(y[:, 1]).all()
    assert_close(np.cov(y[:, 0].T), ka.examples.facanha_video().model.R, 0.03)
    with pytest.raises(ka.ModelError, match="transposed"):
        ka.examples.noisy_detections(np.zeros((2, 9)))


@pytest.mark.parametrize("seed", range(3))
def test_the_detector_finds_the_ball_except_behind_the_post(seed):
    clip = ka.examples.ball_clip(post=False, seed=seed)
    assert abs(ka.examples.detect_centroid(clip.frames) - clip.track).max() < 1
    clip = ka.examples.ball_clip(seed=seed)
    hidden = np.isnan(ka.examples.detect_centroid(clip.frames)[:, 0])
    assert hidden.any() and (abs(clip.track[hidden, 0] - 51.5) < 4).all()


def test_the_detector_takes_colour_and_a_dark_object():
    frames = np.full((5, 20, 30, 3), 200, dtype=np.uint8)
    for k in range(4):
        frames[k, 2:5, 4 * k : 4 * k + 3, 1] = 0
    assert_close(ka.examples.detect_centroid(frames), [[1, 3], [5, 3], [9, 3], [13, 3], [np.nan, np.nan]])
    with pytest.raises(ka.ModelError, match="frames has shape"):
        ka.examples.detect_centroid(frames[0, :, :, 0])
