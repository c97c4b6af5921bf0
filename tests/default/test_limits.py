import io
import itertools

import kalman_arrays as ka
import numpy as np
import pytest
from kalman_arrays import limits

LEVEL = ka.StateSpace(1, 1, 1, 1), np.zeros(20), ka.Prior(0, 1)


def wide(n, steps=None):
    H = np.ones(n) if steps is None else np.ones((steps, 1, n))
    return ka.StateSpace(np.eye(n) / 2, H, np.eye(n), 1), ka.Prior(np.zeros(n), np.eye(n))


@pytest.mark.parametrize(
    ("form", "shape", "varies"),
    [(None, (1000, 2000, 1), False), (None, (20_000,), True), ("square_root", (20_000,), False)],
)
def test_a_run_that_would_not_fit_is_refused(form, shape, varies):
    model, prior = wide(200, shape[0] if varies else None)
    with pytest.raises(ka.ModelError, match=r"limit is 4 GB.*fewer runs.*KALMAN_ARRAYS_MEMORY_GB"):
        ka.kalman_filter(model, np.zeros(shape), prior, form=form)


def test_a_large_field_is_refused_and_the_others_are_kept(monkeypatch):
    model, prior = wide(20)
    monkeypatch.setenv("KALMAN_ARRAYS_MEMORY_GB", "0.01")
    est = ka.kalman_filter(model, np.zeros(5000), prior)
    with pytest.raises(ka.ModelError, match=r"cov would take at least 0\.016 GB"):
        _ = est.cov
    assert est.gain.shape == (5000, 20, 1)
    monkeypatch.setenv("KALMAN_ARRAYS_MEMORY_GB", "0.02")
    assert est.cov.shape == (5000, 20, 20)


def test_a_covariance_counts_once_if_the_runs_share_it(monkeypatch):
    (model, prior), y = wide(20), np.zeros((100, 50, 1))
    monkeypatch.setenv("KALMAN_ARRAYS_MEMORY_GB", "0.01")
    assert ka.kalman_filter(model, y, prior).cov.shape == (100, 50, 20, 20)
    y[0, 0] = np.nan
    est = ka.kalman_filter(model, y, prior)
    with pytest.raises(ka.ModelError, match="cov would take"):
        _ = est.cov


@pytest.mark.parametrize("setting", ["lots", "-1", "nan"])
def test_a_bad_limit_is_named(monkeypatch, setting):
    monkeypatch.setenv("KALMAN_ARRAYS_MEMORY_GB", setting)
    with pytest.raises(ka.ModelError, match="positive number of gigabytes"):
        ka.kalman_filter(*LEVEL)


@pytest.fixture
def tick(monkeypatch):
    """Sets how many seconds pass between readings of the clock."""
    monkeypatch.delenv("KALMAN_ARRAYS_HOME", raising=False)
    limits.progress.finish()
    return lambda seconds: monkeypatch.setattr(limits, "monotonic", itertools.count(0, seconds).__next__)


def test_long_work_shows_progress(tick, capsys):
    tick(1)
    ka.kalman_filter(*LEVEL, form="ud")
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines() == ["kalman_arrays: step 3 of 20, 3 s", "kalman_arrays: step 13 of 20, 13 s"]


def test_a_terminal_gets_one_line_that_is_rubbed_out(tick, capsys, monkeypatch):
    tick(1)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    ka.kalman_filter(*LEVEL, form="ud")
    err = capsys.readouterr().err
    assert "step 19 of 20" in err and "\n" not in err and err.endswith("   \r")


def test_the_clock_runs_through_groups_of_runs_but_not_through_calls(tick, capsys):
    tick(0.25)
    model, y, prior = LEVEL
    for _ in range(30):
        ka.kalman_filter(model, y, prior)
    assert not capsys.readouterr().err
    ka.kalman_filter(model, np.where(np.eye(20), np.nan, 0)[:, :, None], prior)
    assert "pass" in capsys.readouterr().err


def test_the_book_never_shows_progress(tick, capsys, monkeypatch):
    tick(1)
    monkeypatch.setenv("KALMAN_ARRAYS_HOME", "book")
    ka.kalman_filter(*LEVEL, form="ud")
    assert not capsys.readouterr().err


def test_a_notebook_gets_its_progress_on_stdout(capsys, monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("kalman_arrays.limits.PATIENCE", 0.0)
    ka.kalman_filter(ka.StateSpace(1, 1, 1, 1), [1, 2, 3], ka.Prior(0, 1), form="conventional")
    assert "step" in capsys.readouterr().out and not stream.getvalue()
