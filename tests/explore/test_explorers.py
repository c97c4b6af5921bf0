import base64

import numpy as np
import pytest
from bs4 import BeautifulSoup
from explore.unpacking import unpack
from kalman_arrays import explore as ex
from kalman_arrays.explore import explorers
from kalman_arrays.explore.assets import page_assets

WIDGET = "application/vnd.jupyter.widget-view+json"


@pytest.fixture
def book(monkeypatch):
    monkeypatch.setenv("KALMAN_ARRAYS_HOME", "book")
    monkeypatch.setattr(explorers, "_page_bytes", {})


@pytest.fixture(autouse=True)
def notebook(monkeypatch):
    monkeypatch.delenv("KALMAN_ARRAYS_HOME", raising=False)


def declare(function):
    return ex.explorer(a=ex.Slider("a", [1, 2, 3]), alt="A line.")(function)


def line(a, scale=1):
    return ex.Frame(ex.Plot(ex.Line([0, 1], [0, a * scale])), verdict=f"{a} × {scale}")


def failing(error, at):
    def function(a):
        if a == at:
            raise error
        return line(a)

    return function


def frames(explorer):
    data, _ = explorer._repr_mimebundle_()
    host = BeautifulSoup(data["text/html"], "html.parser").select_one(".ka-explorer")
    return unpack(base64.b64decode(host["data-frames"]))


def test_the_book_gets_every_frame_and_a_picture(book):
    explorer = ex.explorer(a=ex.Slider("a", [1, 2]), scale=ex.Choice("scale", [1, 100]), alt="A line.")(line)
    data, metadata = explorer._repr_mimebundle_()
    assert WIDGET not in data
    assert base64.b64decode(data["image/png"]).startswith(b"\x89PNG")
    assert metadata["image/png"]["alt"] == "A line."
    assert [frame["verdict"] for frame in frames(explorer)] == ["1 × 1", "1 × 100", "2 × 1", "2 × 100"]
    limits = [frame["panels"][0]["y"]["lim"] for frame in frames(explorer)]
    assert limits[0] == limits[2] != limits[1] == limits[3]  # a choice refits the axes; a slider does not


def test_a_notebook_computes_only_the_frames_asked_for_and_each_once():
    asked = []
    explorer = declare(lambda a: asked.append(a) or line(a))
    assert {WIDGET, "image/png"} <= set(explorer._repr_mimebundle_()[0])
    for setting in (2,), (0,), (2,):
        explorer.view(setting)
    assert asked == [1, 3]


@pytest.mark.parametrize("kind", [FloatingPointError, np.linalg.LinAlgError, ValueError])
def test_a_numerical_failure_is_a_frame(book, kind):
    explorer = declare(failing(kind("no root"), at=3))
    assert frames(explorer)[2]["verdict"] == "No result at this setting: no root"
    assert [values for values, _ in explorer.failures()] == [{"a": 3}]


def test_a_failure_of_the_default_frame_is_raised():
    with pytest.raises(ArithmeticError, match="no root"):
        declare(failing(ArithmeticError("no root"), at=1))


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (failing(KeyError("b"), at=3), KeyError),
        (lambda a: line((np.ones(2) + np.ones(a))[0]), ValueError),
        (lambda a: line(a) if a < 3 else None, ex.FigureError),
    ],
)
def test_a_programming_error_at_any_setting_fails_the_book(book, function, kind):
    with pytest.raises(kind):
        declare(function)


def test_too_many_settings_are_refused_before_any_is_run():
    with pytest.raises(ex.FigureError, match="50 × 41 = 2050"):
        ex.explorer(a=ex.Slider("a", range(50)), b=ex.Slider("b", range(41)), alt="Many.")


def test_a_page_of_too_many_bytes_is_refused(book, monkeypatch):
    monkeypatch.setattr(explorers, "MAX_PAGE_BYTES", int(1.5 * len(declare(line).html)))
    with pytest.raises(ex.FigureError, match="frames on this page"):
        declare(lambda a: line(a))


def test_a_slider_finds_its_default_despite_rounding_and_tells_close_stops_apart():
    assert ex.Slider("a", np.arange(-0.3, 0.35, 0.1), 0, marks={0.3: "end"}).default == 3
    assert ex.Slider("a", np.arange(-0.3, 0.35, 0.1)).texts[3] == "0"
    assert ex.Slider("a", [0, 1e-20, 1e20, np.inf], 1e-20).default == 1
    assert ex.Slider("ρ", [0.999, 0.9999, 1]).texts == ["0.999", "0.9999", "1"]


def test_page_assets_exist_under_distinct_names():
    assets = page_assets()
    assert all(path.is_file() for path in assets)
    assert len({path.name for path in assets}) == len(assets)
