"""Explorers and stills on a static page, opened from a file."""

import io

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from browser.gallery import EXPLORERS
from browser.homes import wait_for_explorers, write_page
from kalman_arrays import explore as ex
from PIL import Image
from playwright.sync_api import expect

RED = {"light": (0xD5, 0x49, 0x0B), "dark": (0xFF, 0x7A, 0x45)}
FRAMES = """plots => plots.map(({panel}) =>
    [panel.plot.x_range.end, panel.plot.y_range.end, panel.overlay.style.cssText])"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    stills = [ex.still(explorer(), alt=explorer.alt) for explorer in EXPLORERS]
    return write_page(tmp_path_factory.mktemp("page") / "page.html", *EXPLORERS, *stills)


@pytest.fixture
def curves(page, address):
    page.goto(address)
    wait_for_explorers(page, len(EXPLORERS))
    return page.locator("#explorer-curves")


def pixels_of(colour, element):
    picture = np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("RGB"), dtype=int)
    return np.argwhere(np.abs(picture - colour).max(axis=2) < 12)


def set_theme(page, theme):
    page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
    colour = "#" + bytes(RED[theme]).hex()
    page.wait_for_function(
        "c => document.querySelector('.ka-plot').panel.sources.lines.data.colour[1] === c", arg=colour
    )
    wait_for_explorers(page, len(EXPLORERS))


def test_a_line_is_painted_where_its_numbers_say_even_if_it_ends_far_away(page, tmp_path):
    @ex.explorer(slope=ex.Slider("slope", [0.2, 0.8]), alt="A line.")
    def ramp(slope):
        line = ex.Line([-500, 500], [-500 * slope, 500 * slope], "red", width=3, endless=True)
        return ex.Frame(ex.Plot(line, xlim=(0, 1), ylim=(0, 1)))

    page.goto(write_page(tmp_path / "page.html", ramp))
    for at, slope in enumerate([0.2, 0.8]):
        page.get_by_role("slider").fill(str(at))
        expect(page.locator(".ka-live")).to_have_attribute("data-setting", str(at))
        frame = page.locator(".ka-overlay")
        box, (rows, columns) = frame.bounding_box(), pixels_of(RED["light"], frame).T
        assert columns.size > box["width"]
        np.testing.assert_allclose(rows, box["height"] * (1 - slope * columns / box["width"]), atol=3)


def test_every_control_works_by_keyboard_while_the_axes_hold_still(curves):
    before = curves.locator(".ka-plot").evaluate_all(FRAMES)
    curves.get_by_label("word length w").focus()
    for key in ["End", "Tab", "ArrowRight", "Tab", "ArrowRight", "Tab", "Space"]:
        curves.page.keyboard.press(key)
    expect(curves).to_have_attribute("data-setting", "18,4,1,0")
    expect(curves.get_by_label("weight μ")).to_have_attribute("aria-valuetext", "∞")
    expect(curves.locator(".ka-verdict")).to_contain_text("With 24 bits")
    expect(curves.locator(".ka-key", has_text="Joseph")).to_be_visible()
    assert curves.locator(".ka-plot").evaluate_all(FRAMES) == before


def test_a_failure_shows_its_message_as_text_over_empty_axes(curves):
    curves.get_by_label("word length w").fill("0")
    expect(curves.locator(".ka-verdict")).to_contain_text("step 3: the root of <b>a negative</b> number")
    assert curves.locator(".ka-plot").evaluate_all("all => all.map(p => p.panel.sources.lines.data.xs)") == [
        [],
        [],
    ]
    curves.get_by_role("button", name="Reset").click()
    expect(curves.locator(".ka-note", has_text="overflow")).to_be_visible()


def test_a_link_restores_the_settings_and_ignores_what_it_does_not_know(page, curves, address):
    curves.get_by_label("word length w").fill("3")
    curves.get_by_label("weight μ").fill("1")
    curves.get_by_label("Joseph").check()
    curves.get_by_role("button", name="Copy link").click()
    assert "curves.word=9&curves.mu=1e-06&curves.form=joseph" in page.url
    page.reload()
    expect(curves).to_have_attribute("data-setting", "3,1,1,1", timeout=30_000)
    page.goto(f"{address}?curves.word=99&curves.mu=0.000001")
    expect(curves).to_have_attribute("data-setting", "6,1,0,1", timeout=30_000)


def test_panels_stack_on_a_phone(page, curves):
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 390")
    first, second = (plot.bounding_box() for plot in curves.locator(".ka-plot").all())
    assert second["y"] >= first["y"] + first["height"]


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_both_themes_colour_the_curves_and_pass_axe(page, curves, theme):
    set_theme(page, theme)
    assert len(pixels_of(RED[theme], curves.locator(".ka-overlay").first)) > 100
    assert len(pixels_of(RED[theme], page.locator(".ka-plot[role=img]").first)) > 100
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()


def test_a_printed_explorer_fits_the_paper_with_its_curves(page, curves):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})
    assert curves.bounding_box()["width"] <= 680
    assert len(pixels_of(RED["light"], curves.locator(".ka-overlay").first)) > 50
    expect(curves.get_by_role("button", name="Reset")).to_be_hidden()
