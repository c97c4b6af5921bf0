"""The book's budgets: a clean build, a rebuild after one chapter changes, and each chapter in JupyterLab."""

import contextlib
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from kalman_arrays.publish import site, sources
from kalman_arrays.publish.chromium import launch
from playwright.sync_api import sync_playwright

CLEAN_BUILD_SECONDS = 8 * 60
CHAPTER_SECONDS = 20


def report(what: str, seconds: float, budget: float) -> bool:
    print(f"{what:<56}{seconds:6.1f} s  of {budget} s{'  OVER BUDGET' * (seconds > budget)}", flush=True)
    return seconds <= budget


def builds(scratch: Path) -> bool:
    book, out = scratch / "book", scratch / "site"
    for folder in sources.FOLDERS:
        shutil.copytree(sources.BOOK / folder, book / folder)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(sources.BOOK / name, book)
    start = time.perf_counter()
    site.build(book, out)
    within = report("Clean build", time.perf_counter() - start, CLEAN_BUILD_SECONDS)

    first = sources.chapters(book)[0]
    notebook = nbformat.read(first, 4)
    notebook.cells.append(nbformat.v4.new_code_cell("pass"))
    nbformat.write(notebook, first)
    start = time.perf_counter()
    ran = site.build(book, out)
    print(f"Rebuild after a change to {first.stem}: {time.perf_counter() - start:.1f} s, {len(ran)} page run")
    return within and list(ran) == [first]


def chapters_in_jupyterlab(scratch: Path) -> bool:
    sys.path.insert(0, str(sources.BOOK / "tests"))
    from browser.chapters import CHAPTERS, open_chapter, run_all, shut_down_kernel
    from browser.homes import jupyterlab

    within = []
    with jupyterlab(scratch) as lab, sync_playwright() as playwright:
        browser = launch(playwright)
        for path in CHAPTERS:
            with contextlib.closing(browser.new_page()) as page:
                open_chapter(lab, page, path)
                within.append(report(f"JupyterLab, {path.stem}", run_all(page), CHAPTER_SECONDS))
                shut_down_kernel(page)
    return all(within)


def main() -> int:
    if sys.platform == "linux":  # the budgets are for two cores
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        return int(not all([builds(Path(one)), chapters_in_jupyterlab(Path(other))]))


if __name__ == "__main__":
    sys.exit(main())
