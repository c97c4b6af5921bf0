"""Runs a reader's copy of a chapter in JupyterLab, for the tests and for the benchmark."""

import time

from browser.homes import wait_for_explorers
from kalman_arrays.publish import chapter, sources

CHAPTERS = sources.chapters(sources.BOOK)
PANEL = "window.jupyterapp?.shell.currentWidget"
WIDGETS = f"""() => [...{PANEL}.model.cells].flatMap(cell => cell.outputs?.toJSON() ?? [])
    .filter(output => output.data?.['application/vnd.jupyter.widget-view+json']).length"""


def open_chapter(lab, page, path):
    (lab.folder / path.name).write_bytes(chapter.for_reader(path))
    page.goto(f"{lab.url}lab/workspaces/{path.stem}/tree/{path.name}?token={lab.token}")
    page.wait_for_function(f"{PANEL}?.sessionContext?.session?.kernel?.status === 'idle'", timeout=120_000)


def run_all(page):
    """Run every cell, and wait until the explorers are drawn. Returns the seconds that the cells took."""
    start = time.perf_counter()
    page.evaluate("async () => void await jupyterapp.commands.execute('notebook:run-all-cells')")
    seconds = time.perf_counter() - start
    wait_for_explorers(page, page.evaluate(WIDGETS))
    return seconds


def shut_down_kernel(page):
    page.evaluate(f"() => {PANEL}.sessionContext.shutdown()")
