"""How fast an explorer answers its slider in each home, and how many bytes its frames take."""

import statistics
import sys
import tempfile
from pathlib import Path

from kalman_arrays.explore.explorers import MAX_PAGE_BYTES
from kalman_arrays.publish.chromium import launch
from playwright.sync_api import Page, sync_playwright

# From the slider's event to the end of the animation frame in which Bokeh paints its last plot.
SWEEP = """async slider => {
    const explorer = slider.closest('.ka-live'), times = [];
    let painted;
    for (const {panel} of explorer.querySelectorAll('.ka-plot')) {
        panel.view.repainted.connect(() => setTimeout(() => painted = performance.now()));
    }
    for (let at = 0; at <= slider.max; at++) {
        const drawn = new Promise(resolve => explorer.addEventListener('ka-drawn', resolve, {once: true}));
        const start = performance.now();
        slider.value = at;
        slider.dispatchEvent(new Event('input'));
        await drawn;
        await new Promise(resolve => setTimeout(resolve, 250));
        if (painted > start) times.push(painted - start);  // a setting that changes no curve paints nothing
    }
    return times;
}"""


def median_repaint(page: Page) -> float:
    return statistics.median(page.locator(".ka-live input[type=range]").first.evaluate(SWEEP))


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
    from browser.gallery import curves
    from browser.homes import jupyterlab, wait_for_explorers, write_page
    from browser.tracking import tracking

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        page = launch(playwright).new_page(viewport={"width": 1300, "height": 1000})
        page.goto(write_page(Path(folder) / "page.html", tracking))
        wait_for_explorers(page, 1)
        web = median_repaint(page)
        with jupyterlab(Path(folder)) as lab:
            lab.run(page, "from browser.tracking import tracking\ntracking")
            wait_for_explorers(page, 1)
            first, cached = median_repaint(page), median_repaint(page)
            page.close()

    size = f"{len(curves.html) / 1000:.0f} kB | {MAX_PAGE_BYTES // 1000} kB a page"
    print(
        "Two plots of a filter that runs 100 steps in fixed point; medians over a sweep of the word length.\n"
    )
    print("| Explorer | Measured | Target |\n|---|---|---|")
    print(f"| Slider to repaint, web book | {web:.0f} ms | 50 ms |")
    print(f"| Slider to repaint, JupyterLab, running the filter | {first:.0f} ms | 150 ms |")
    print(f"| Slider to repaint, JupyterLab, a setting seen before | {cached:.0f} ms | 150 ms |")
    print(f"| {len(curves.settings())} frames of 7 curves of 60 points | {size} |")


if __name__ == "__main__":
    main()
