"""The built book, as a reader meets it. Pages are costly to load, so each is opened once for all checks."""

import re
import threading

import nbformat
import pytest
from axe_playwright_python.sync_playwright import Axe
from browser.homes import wait_for_explorers
from kalman_arrays.publish import serve, site, sources
from playwright.sync_api import expect

SITE = sources.BOOK / "_build" / "html"
PAGES = [sources.page_name(sources.BOOK, page) for page in sources.contents(sources.BOOK, sources.FOLDERS)[1]]
CHAPTERS = sources.chapters(sources.BOOK)
PHONE = {"width": 390, "height": 800}

BROKEN_MATHS = """() => [...document.querySelectorAll('article .math')]
    .filter(m => !m.querySelector('mjx-container') || m.querySelector('mjx-merror, mjx-mtext[style*="red"]'))
    .map(m => m.textContent)"""
RAW_MARKUP = r"""() => {
    const copy = document.querySelector('article').cloneNode(true);
    copy.querySelectorAll('.math, code, pre, style, script, .sig').forEach(part => part.remove());
    return copy.textContent.match(/.{0,30}(\$|\\[A-Za-z]+|:::|\*\*|\]\(|\|-{3}).{0,30}/g) ?? [];
}"""
UNDESCRIBED = r"""() => [...document.querySelectorAll('article img')]
    .filter(image => !image.naturalWidth || /^\s*$|\.(png|svg|jpe?g)$/.test(image.alt))
    .map(image => image.src)"""
# What reaches past the window's edge with nothing round it that scrolls. The theme would clip it silently.
CUT_OFF = """() => {
    const article = document.querySelector('article');
    const scrolls = node => node !== article &&
        (/auto|scroll|hidden/.test(getComputedStyle(node).overflowX) || scrolls(node.parentElement));
    return [...article.querySelectorAll('p, li, dt, table, img, pre, mjx-math, input, .ka-panel')]
        .filter(node => node.getBoundingClientRect().right > innerWidth + 1 && !scrolls(node.parentElement))
        .map(node => node.outerHTML.slice(0, 200));
}"""
# Axe's time goes on the glyphs of formulas and the tokens of code. Keep their boxes and colours.
THIN_OUT = """() => {
    const formulas = [...document.querySelectorAll('mjx-math')].map(m => [m, m.offsetWidth, m.offsetHeight]);
    for (const [formula, width, height] of formulas) {
        formula.replaceChildren();
        Object.assign(formula.style, {width: `${width}px`, height: `${height}px`});
    }
    for (const spoken of document.querySelectorAll('mjx-assistive-mml')) spoken.textContent += '';
    const seen = new Set();
    for (const token of document.querySelectorAll('.highlight span')) {
        if (seen.has(token.className)) token.replaceWith(token.textContent);
        else if (!token.closest('details:not([open])')) seen.add(token.className);
    }
    document.querySelector('article').normalize();
}"""
FIGURES_SHOWN = """() => [...document.querySelectorAll('article :is(img, .ka-figure, .ka-canvas)')]
    .filter(figure => figure.checkVisibility() && figure.offsetHeight > 0).length"""
TO_FAR_END = """slider => {
    const explorer = slider.closest('.ka-live');
    const drawn = new Promise(done => explorer.addEventListener('ka-drawn', () => done(), {once: true}));
    slider.value = slider.value - slider.min > slider.max - slider.value ? slider.min : slider.max;
    slider.dispatchEvent(new Event('input', {bubbles: true}));
    return drawn;
}"""


@pytest.fixture(scope="session")
def address():
    assert site.is_current(sources.BOOK, SITE), "The book is stale; run: python run.py build"
    with serve.listen(SITE, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://{serve.HOST}:{server.server_port}/"
        server.shutdown()


def visit(page, url):
    page.goto(url)
    page.evaluate("async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }")
    wait_for_explorers(page, page.locator(".ka-explorer").count())


def serious_faults(page, **options):
    """What axe finds in the article, which is our markup; the theme and MathJax wrote the rest."""
    context = {"include": ["article"], "exclude": ["mjx-container"]}
    results = Axe().run(page, context, {"resultTypes": ["violations"], **options})
    return [
        (fault["id"], node["html"][:200], node["failureSummary"])
        for fault in results.response["violations"]
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]


def dead_sliders(page):
    """The sliders that leave their explorer's picture and verdict as they were."""
    dead = []
    for explorer in page.locator(".ka-live").all():
        panels, verdict = explorer.locator(".ka-panels"), explorer.locator(".ka-verdict")
        for slider in explorer.locator("input[type=range]").all():
            # Most sliders change some text, which is much cheaper to compare than a picture.
            before = panels.inner_html(), verdict.inner_text()
            slider.evaluate(TO_FAR_END)
            changed = (panels.inner_html(), verdict.inner_text()) != before
            picture = None if changed else panels.screenshot()
            explorer.get_by_role("button", name="Reset").dispatch_event("click")
            wait_for_explorers(page, page.locator(".ka-explorer").count())
            if not changed and panels.screenshot() == picture:
                dead.append(slider.evaluate("slider => slider.parentElement.innerText"))
    return dead


@pytest.mark.parametrize("name", PAGES)
def test_a_page_reads_well(page, address, name):
    missing = []
    page.on("response", lambda response: response.status >= 400 and missing.append(response.url))
    visit(page, f"{address}{name}.html")
    assert missing == []
    if name.startswith("notebooks/"):
        assert page.locator(".cell_output input[type=range]").count() > 0
        exercises = page.locator("h3", has_text=re.compile(r"^Exercise \d")).count()
        assert page.locator("details.ka-solution:not([open])").count() == exercises >= 4
    assert dead_sliders(page) == []

    page.evaluate(
        "document.querySelectorAll('article details.ka-solution').forEach(fold => fold.open = true)"
    )
    assert page.evaluate(BROKEN_MATHS) == []
    assert page.evaluate(RAW_MARKUP) == []
    assert page.evaluate(UNDESCRIBED) == []
    page.evaluate(THIN_OUT)
    assert serious_faults(page) == []

    figures = page.evaluate(FIGURES_SHOWN)
    page.emulate_media(media="print")
    assert page.evaluate(FIGURES_SHOWN) == figures

    page.emulate_media(media="screen", color_scheme="dark")
    page.set_viewport_size(PHONE)
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.wait_for_timeout(500)  # the explorers redraw at their new width
    assert page.evaluate(CUT_OFF) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert serious_faults(page, runOnly=["color-contrast", "scrollable-region-focusable"]) == []


def test_the_book_opens_on_an_explorer_even_from_a_file(page, address):
    page.set_viewport_size({"width": 1280, "height": 800})
    page.goto((SITE / "index.html").as_uri())
    page.wait_for_url("**/book/welcome.html")
    wait_for_explorers(page, 1)
    expect(page.locator(".ka-live input[type=range]").first).to_be_in_viewport()
    expect(page.locator(".ka-live .ka-panels").first).to_be_in_viewport(ratio=0.5)
    assert dead_sliders(page) == []


def test_a_chapter_offers_its_notebook_and_prints_its_plots(page, address):
    visit(page, f"{address}notebooks/{CHAPTERS[0].stem}.html")
    with page.expect_download() as offer:
        page.get_by_role("link", name="Download this chapter’s notebook").click()
    assert offer.value.suggested_filename == CHAPTERS[0].name
    downloaded, stored = (nbformat.read(path, 4) for path in (offer.value.path(), CHAPTERS[0]))
    assert [c for c in downloaded.cells if c.cell_type == "code"] == [
        c for c in stored.cells if c.cell_type == "code"
    ]
    assert all((SITE / "notebooks" / path.name).is_file() for path in CHAPTERS)
    assert page.pdf().count(b"/Subtype /Image") >= page.locator(".ka-canvas").count() > 0


def test_search_finds_a_chapter(page, address):
    page.goto(f"{address}book/notation.html")
    page.locator(".bd-sidebar-primary .search-button__button").click()
    page.keyboard.type("Nile")
    page.keyboard.press("Enter")
    page.wait_for_url("**/search.html?q=Nile")
    expect(page.locator(f"#search-results a[href*='{CHAPTERS[0].stem}']").first).to_be_visible(timeout=30_000)


def test_the_contents_open_on_a_phone(page, address):
    page.set_viewport_size(PHONE)
    page.goto(f"{address}book/notation.html")
    link = page.locator(f".bd-links a[href*='{CHAPTERS[0].stem}']")
    expect(link).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").click()
    expect(link).to_be_in_viewport()
