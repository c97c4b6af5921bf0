from types import SimpleNamespace

import numpy as np
import pytest
from bs4 import BeautifulSoup
from kalman_arrays import explore as ex
from kalman_arrays.explore.style import COLOURS, FORMS

UNIT = {"xlim": (0, 1), "ylim": (0, 1)}


def soup(html):
    return BeautifulSoup(html, "html.parser")


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.25, "0.25"),
        (-0.0, "0"),
        (1469.1, "1469"),
        (999.7, "1000"),
        (-1.5e-8, "−1.5×10^{−8}"),
        (9.9999e-7, "10^{−6}"),
        (np.inf, "∞"),
        (np.nan, "NaN"),
        (np.int64(1234567), "1234567"),
    ],
)
def test_numbers_as_labels(value, text):
    assert ex.number(value) == text


def test_forms_differ_in_colour_and_in_dash_or_marker():
    assert len({COLOURS[style.colour] for style in FORMS.values()}) == len(FORMS) == 9
    assert len({(style.dash, style.marker) for style in FORMS.values()}) == 9


@pytest.mark.parametrize(
    ("y", "log", "remark"),
    [
        ([1, 2, 3], False, ""),
        ([1, 20, np.inf], False, "↑ off scale"),
        ([1, 20, -20], False, "↑↓ off scale"),
        ([1, 1e-9, 0], True, "↓ off scale"),
        ([1, 0, 0], True, "↓ zero"),
        ([1, 2, -1], True, "goes negative"),
        ([np.nan] * 3, False, "no values"),
    ],
)
def test_a_curve_says_what_cannot_be_seen_of_it(y, log, remark):
    def scene(label):
        return ex.Plot(ex.Line([0, 1, 2], y, "ud", label), ylim=(0.1, 10), ylog=log).scene()

    assert [(key["text"], key["remark"]) for key in scene(None).keys] == [("UD", remark)]
    assert "".join(note["text"] for note in scene("").notes) == remark


def test_a_track_that_leaves_sideways_says_so():
    scene = ex.Plot(ex.Line([0.5, 2], [0.5, 0.5], "truth"), equal=True, **UNIT).scene()
    assert scene.keys[0]["remark"] == "→ off scale"


def test_an_ellipse_lies_at_its_mahalanobis_distance():
    cov = np.array([[4, 1.5], [1.5, 1]])
    ellipse = ex.Ellipse([1, 2], cov, sigmas=2)
    offsets = np.array([ellipse.x - 1, ellipse.y - 2])
    np.testing.assert_allclose((offsets * np.linalg.solve(cov, offsets)).sum(axis=0), 4)


def test_an_indefinite_covariance_has_no_ellipse():
    scene = ex.Plot(ex.Ellipse([0, 0], [[1, 2], [2, 1]])).scene()
    assert not scene.shapes
    assert "indefinite" in scene.keys[0]["remark"]


def test_contours_lie_on_their_level():
    x, y = np.linspace(-3, 3, 61), np.linspace(-2, 2, 81)
    contours = ex.Contours(x, y, x**2 + 4 * y[:, None] ** 2, [2, 1000])
    heights = contours.x**2 + 4 * contours.y**2
    assert np.nanmin(heights) > 1.99 and np.nanmax(heights) < 2.01


def test_events_are_marked_at_their_steps_and_named_once():
    events = [
        SimpleNamespace(step=s, kind=kind) for s, kind in [(1, "overflow"), (3, "overflow"), (4, "breakdown")]
    ]
    scene = ex.Plot(ex.Events(events, x=np.linspace(0, 1, 5)), **UNIT).scene()
    assert [list(s["x"]) for s in scene.shapes if s["kind"] == "points"] == [[0.25, 0.75], [1]]
    assert [note["text"] for note in scene.notes] == ["overflow ×2", "breakdown"]


def test_spans_cover_the_stretches_where_a_condition_holds():
    span = ex.Span.where([0, 1, 2, 3, 4, 5], [1, 1, 0, 0, 1, 1])
    assert (list(span.start), list(span.end)) == ([0, 4], [2, 5])


def test_a_band_is_parted_at_a_gap():
    (area,) = ex.Plot(ex.Band([0, 0.2, 0.4, 0.6, 0.8], [0, 0, np.nan, 0, 0], 1), **UNIT).scene().shapes
    np.testing.assert_allclose(area["x"], [0, 0.2, 0.2, 0, np.nan, 0.6, 0.8, 0.8, 0.6, np.nan])


def test_a_matrix_shows_blocks_zeros_and_highlights():
    matrix = ex.Matrix(
        [[1, 1e-17, -2.5], [0, 3, 4]],
        columns=[1, 2],
        names=[["R^{1/2}", "<b>"]],
        column_labels="++−",
        highlight=np.s_[1, 1:],
        zero=1e-12,
    )
    page = soup(matrix.html())

    def texts(selector):
        return [cell.text for cell in page.select(selector)]

    assert texts(".ka-entry") == ["1", "0", "−2.5", "0", "3", "4"]
    assert texts(".ka-zero") == ["0", "0"]
    assert texts(".ka-entry.ka-v") == ["0", "3"]
    assert texts("[style]") == ["3", "4"]
    assert texts(".ka-name") == ["R1/2", "<b>"]
    assert texts("th") == ["+", "+", "−"]


def test_a_large_matrix_is_a_heat_map_in_which_only_zeros_are_blank():
    (scene,) = ex.Frame(ex.Matrix(np.eye(20) + 1e-30 * np.eye(20, k=1))).lay_out()
    assert list(scene.shapes[0]["pixels"][0, :3]) == [255, 30, 0]


def test_text_stays_text_in_tables_and_stills():
    text = "<img src=x> $5 & $\\oops"
    table = ex.table([text, "n"], [[text, 0.123456], ["b", None]], title=text)
    assert [cell.text for cell in soup(table._repr_html_()).select("td")] == [text, "0.1235", "b", "–"]
    figure = ex.still(
        ex.Plot(ex.Line([0, 1], [0, 1], label=text), xlabel=text), table, text, alt=text, verdict=text
    )
    page = soup(figure.html)
    assert not page.select("img")
    assert text in [label.text for label in page.select("svg text")]
    assert page.select_one("[role=figure]")["aria-label"] == text
    assert figure._repr_mimebundle_()[1]["image/png"]["alt"] == text


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: ex.Line([1, 2], [1, 2, 3]), "one length"),
        (lambda: ex.Line([1, 2], np.eye(2)), "1-D"),
        (lambda: ex.Line([1], [1], "sqrt"), "square_root"),
        (lambda: ex.Plot([1, 2]), "layers"),
        (lambda: ex.Plot(ylog=True, ylim=(0, 1)), "positive"),
        (lambda: ex.Plot(ylim=(1, np.nan)), "finite"),
        (lambda: ex.Frame(ex.Line([1], [1])), "panels"),
        (lambda: ex.Matrix(np.eye(3), rows=[1, 1]), "sum to 3"),
        (lambda: ex.Matrix(np.eye(3), names=[["a", "b"]]), "each block"),
        (lambda: ex.table(["a"], [[1, 2]]), "1 entries"),
        (lambda: ex.Slider("w", [1, 2], 3), "not a value"),
        (lambda: ex.still(ex.Plot(), alt=""), "text alternative"),
    ],
)
def test_a_wrong_declaration_names_its_cause(declare, message):
    with pytest.raises(ex.FigureError, match=message):
        declare()
