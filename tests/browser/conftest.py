"""A real Chromium, and a real JupyterLab, for the tests of this folder."""

import os

import pytest
from browser.homes import jupyterlab
from kalman_arrays.publish.chromium import ChromiumMissing, launch
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        try:
            chromium = launch(playwright)
        except ChromiumMissing as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A page that fails its test if a script throws, or if anything is asked of another machine."""
    context = browser.new_context(viewport={"width": 1200, "height": 1000})
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    context.route(lambda url: url.startswith("http") and not url.startswith("http://127.0.0.1:"), refuse)
    page = context.new_page()
    page.on("pageerror", lambda error: faults.append(error.stack or error.message))
    yield page
    context.close()
    assert not faults


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    with jupyterlab(tmp_path_factory.mktemp("lab")) as server:
        yield server
