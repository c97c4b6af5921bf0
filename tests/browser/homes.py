"""Put explorers into their two homes: a static page, and a notebook in JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import nbformat
from kalman_arrays.explore.assets import page_assets

SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


def write_page(path, *figures):
    """A page like those of the book, holding figures or explorers. Returns its file:// address."""
    head = "".join(
        f'<link rel="stylesheet" href="{asset.as_uri()}">'
        if asset.suffix == ".css"
        else f'<script defer src="{asset.as_uri()}"></script>'
        for asset in page_assets()
    )
    body = "".join(f'<div class="cell_output">{figure.html}</div>' for figure in figures)
    path.write_text(
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>Explorers</title>{head}'
        f'<main style="max-width: 780px; margin: auto"><h1>Explorers</h1>{body}</main></html>',
        "utf-8",
    )
    return path.as_uri()


def wait_for_explorers(page, count):
    drawn = "n => document.querySelectorAll('.ka-live[data-setting][aria-busy=false]').length === n"
    page.wait_for_function(drawn, arg=count, timeout=90_000)


@dataclass
class Lab:
    folder: Path
    url: str
    token: str

    def run(self, page, *cells):
        """Open a new notebook of these cells, and run them all."""
        name = secrets.token_hex(4)
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, self.folder / f"{name}.ipynb")
        page.goto(f"{self.url}lab/workspaces/{name}/tree/{name}.ipynb?token={self.token}")
        idle = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        page.wait_for_function(idle, timeout=90_000)
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")


@contextmanager
def jupyterlab(folder):
    """A JupyterLab on loopback that keeps all its state in `folder`. Its kernels can import from tests/."""
    for name, values in SETTINGS.items():
        path = folder / "settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    places = {
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    token = secrets.token_hex(16)
    environment = os.environ | {name: str(folder / place) for name, place in places.items()}
    environment |= {"JUPYTER_TOKEN": token, "PYTHONPATH": str(Path(__file__).parents[1])}
    environment.pop("KALMAN_ARRAYS_HOME", None)
    options = (
        "--no-browser --allow-root --ip=127.0.0.1 --expose-app-in-browser --LabApp.extension_manager=readonly"
    )
    log = folder / "server.log"
    with log.open("w") as output:
        command = [sys.executable, "-m", "jupyterlab", *options.split()]
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 90
        while "is running at" not in log.read_text():
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"JupyterLab did not start:\n{log.read_text()}")
            time.sleep(0.2)
        (details,) = (folder / "runtime").glob("jpserver-*.json")
        yield Lab(folder, json.loads(details.read_text())["url"], token)
    finally:
        server.terminate()
        server.wait(30)
