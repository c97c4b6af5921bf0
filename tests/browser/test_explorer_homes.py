"""In both homes, the curves that Bokeh holds are the library's numbers."""

import numpy as np
import pytest
from browser.homes import wait_for_explorers, write_page
from browser.tracking import k, run, tracking
from playwright.sync_api import expect

LAST_LINE = "plot => ['xs', 'ys'].map(name => Array.from(plot.panel.sources.lines.data[name].at(-1)))"
DRAG = """slider => { for (let at = 0; at <= slider.max; at++) {
    slider.value = at; slider.dispatchEvent(new Event('input')); } }"""


@pytest.mark.parametrize("home", ["book", "lab"])
def test_the_curves_drawn_equal_the_librarys_numbers(home, page, tmp_path, request):
    if home == "book":
        page.goto(write_page(tmp_path / "page.html", tracking))
    else:
        request.getfixturevalue("lab").run(page, "from browser.tracking import tracking\ntracking")
    wait_for_explorers(page, 1)
    for word in (16, 11, 30):
        page.get_by_label("word length").fill(str(word - 10))
        expect(page.locator(".ka-live")).to_have_attribute("data-setting", str(word - 10), timeout=30_000)
        (_, variance), (steps, mean) = (plot.evaluate(LAST_LINE) for plot in page.locator(".ka-plot").all())
        est = run(word)
        np.testing.assert_allclose(steps, k, rtol=0, atol=100 / 3900)
        np.testing.assert_allclose(np.log10(variance), np.log10(est.cov[:, 0, 0]), rtol=0, atol=3 / 4000)
        np.testing.assert_allclose(mean, est.mean[:, 0], rtol=0, atol=10 / 4000)


def test_a_drag_in_jupyterlab_drops_stale_requests(page, lab):
    lab.run(page, "from browser.tracking import asked, tracking\ntracking", "print('asked for', asked)")
    wait_for_explorers(page, 1)
    page.get_by_label("word length").evaluate(DRAG)
    expect(page.locator(".ka-verdict")).to_have_text("40 bits", timeout=30_000)
    page.locator(".jp-Cell .jp-InputPrompt").nth(1).click()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("asked for [16, 10, 40]")).to_be_visible(timeout=30_000)


def test_jupyterlab_gets_the_plotting_library_once_and_follows_the_theme(page, lab):
    sizes = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: sizes.append(len(frame))))
    lab.run(page, "from browser.gallery import *\nforms", "curves", "pictures")
    wait_for_explorers(page, 3)
    assert sum(size > 200_000 for size in sizes) == 1
    page.evaluate("void jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
    page.wait_for_function(
        "document.querySelector('.ka-plot').panel.sources.lines.data.colour[0] === '#ff7a45'"
    )


def test_an_explorer_far_down_a_notebook_is_drawn_when_reached_and_survives_a_reload(page, lab):
    lab.run(page, "from browser.gallery import *\nforms", *["print('.\\n' * 30)"] * 8, "curves")
    for _ in range(2):
        expect(page.locator(".ka-live").first).to_be_attached(timeout=90_000)
        page.evaluate("void jupyterapp.shell.currentWidget.content.scrollToItem(9)")
        page.get_by_label("word length w").fill("2", timeout=60_000)
        expect(page.locator(".ka-verdict", has_text="With 8 bits")).to_be_visible(timeout=30_000)
        expect(page.locator(".ka-key", has_text="goes negative")).to_be_visible()
        page.evaluate("jupyterapp.shell.currentWidget.context.save()")
        page.reload()


def test_a_fault_in_a_notebooks_function_is_told_and_the_explorer_goes_on(page, lab):
    cell = """from kalman_arrays import explore as ex
ex.explorer(a=ex.Slider("index", [0, 1]), alt="Words.")(lambda a: ex.Frame("→", verdict=["fine"][a]))"""
    lab.run(page, cell)
    wait_for_explorers(page, 1)
    for at, verdict in ("1", "IndexError"), ("0", "fine"):
        page.get_by_role("slider", name="index").fill(at)
        expect(page.locator(".ka-verdict")).to_contain_text(verdict, timeout=30_000)
