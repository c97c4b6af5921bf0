"""Runs the pages' code in parallel, and keeps the outputs until that code or the library changes."""

import gzip
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import nbformat
from click import unstyle
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

from . import ONE_BLAS_THREAD, PublishError, chapter, sources
from .folder import write_atomically

CELL_SECONDS = 600
MAX_KERNELS = 8
KERNEL_OPTIONS = [
    "--HistoryManager.enabled=False",
    "--InlineBackend.figure_formats=retina",
    # Python shows a deprecation only when a cell causes it; the library's must show too.
    "--IPKernelApp.exec_lines=__import__('warnings').filterwarnings('default', module='kalman_arrays')",
]


def library_digest() -> str:
    """A fingerprint of what a cell can call: the library's source and data, and the installed packages."""
    tooling = {"publish", "_book", "cli.py"}
    files = [
        path
        for path in sources.files_under(sources.PACKAGE)
        if path.relative_to(sources.PACKAGE).parts[0] not in tooling
    ]
    # A package's record is named for its version.
    folders = [Path(entry) for entry in sys.path if entry.endswith("-packages")]
    packages = sorted({record.name for folder in folders for record in folder.glob("*.dist-info")})
    return sources.digest([sys.version, *packages, *files, Path(__file__)])


def execute(notebooks: dict[Path, NotebookNode], cache: Path) -> dict[Path, float]:
    """Fill in the notebooks' outputs. Returns the seconds taken by each page that had to be run.

    One page's failure does not stop the others, so a second attempt runs only what failed.
    """
    library = library_digest()
    stored = {page: cache / f"{page.parent.name}-{page.name}.json.gz" for page in notebooks}
    keys = {
        page: sources.digest(
            [library, *sources.attachments(page.parent), *(c.source for c in chapter.code_cells(notebook))]
        )
        for page, notebook in notebooks.items()
    }
    stale = [page for page in notebooks if not _restore(notebooks[page], stored[page], keys[page])]
    seconds: dict[Path, float] = {}
    errors: dict[Path, str] = {}
    if stale:
        # On a new machine Matplotlib announces its font cache on stderr, which a page must not do.
        subprocess.run([sys.executable, "-c", "import matplotlib.font_manager"], capture_output=True)
        workers = min(len(stale), _cores(), MAX_KERNELS)
        print(f"Running {len(stale)} of {len(notebooks)} pages with code, {workers} at a time.", flush=True)
        kernels = _Kernels()
        with ThreadPoolExecutor(workers) as pool:
            runs = {pool.submit(kernels.run, notebooks[page], page.parent): page for page in stale}
            try:
                for count, run in enumerate(as_completed(runs), 1):
                    page = runs[run]
                    try:
                        seconds[page] = run.result()
                        _store(notebooks[page], stored[page], keys[page])
                    except PublishError as error:
                        errors[page] = str(error)
                    outcome = "failed" if page in errors else f"{seconds[page]:.0f} s"
                    print(f"  [{count}/{len(stale)}] {page.stem}: {outcome}", flush=True)
            finally:
                pool.shutdown(wait=False, cancel_futures=True)
                kernels.stop()
    report = [
        f"{page.parent.name}/{page.name}: {fault}"
        for page, notebook in notebooks.items()
        for fault in ([errors[page]] if page in errors else chapter.faults(notebook))
    ]
    if report:
        advice = "Mend this and build again; the pages that ran are kept, and the site is unchanged."
        raise PublishError("\n\n".join([*report, advice]))
    return seconds


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _store(notebook: NotebookNode, path: Path, key: str) -> None:
    outputs = [cell.outputs for cell in chapter.code_cells(notebook)]
    write_atomically(path, gzip.compress(json.dumps({"key": key, "outputs": outputs}).encode(), 1))


def _restore(notebook: NotebookNode, path: Path, key: str) -> bool:
    try:
        stored = json.loads(gzip.decompress(path.read_bytes()))
    except (OSError, EOFError, ValueError):
        return False
    if stored["key"] != key:
        return False
    for cell, outputs in zip(chapter.code_cells(notebook), stored["outputs"], strict=True):
        cell.outputs = nbformat.from_dict(outputs)
    return True


class _Kernels:
    """Starts a kernel of this same Python for each notebook, and can end them all after Ctrl+C."""

    def __init__(self) -> None:
        self._managers: list[AsyncKernelManager] = []
        self._stopped = threading.Event()

    def run(self, notebook: NotebookNode, folder: Path) -> float:
        start = time.perf_counter()
        running = "the kernel"

        def before_cell(cell: NotebookNode, cell_index: int) -> None:
            nonlocal running
            if self._stopped.is_set():
                raise PublishError("interrupted")
            running = f"cell {cell_index + 1}, {chapter.describe(cell)},"

        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            # With no kernel folders to search, a reader's own "python3" kernel cannot stand in for ours.
            manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            if os.name == "posix":  # kernels that start together can race for a TCP port
                manager.transport, manager.ip = "ipc", f"{scratch}/kernel"
            self._managers.append(manager)
            client = NotebookClient(
                notebook,
                km=manager,
                timeout=CELL_SECONDS,
                startup_timeout=180,
                extra_arguments=KERNEL_OPTIONS,
                record_timing=False,
                store_widget_state=False,
                shutdown_kernel="immediate",
                on_cell_execute=before_cell,
            )
            env = os.environ | ONE_BLAS_THREAD | {"KALMAN_ARRAYS_HOME": "book", "IPYTHONDIR": scratch}
            env.pop("MPLBACKEND", None)
            try:
                client.execute(cwd=folder, env=env, cleanup_kc=True, stderr=subprocess.DEVNULL)
            except CellExecutionError as error:
                raise PublishError(f"{running} failed:\n{_traceback(notebook, error)}") from None
            except CellTimeoutError:
                raise PublishError(f"{running} ran for more than {CELL_SECONDS} s.") from None
            except DeadKernelError:
                raise PublishError(f"{running} ended its Python process.") from None
        return time.perf_counter() - start

    def stop(self) -> None:
        self._stopped.set()
        for manager in self._managers:
            if process := getattr(manager.provisioner, "process", None):
                process.kill()


def _traceback(notebook: NotebookNode, error: CellExecutionError) -> str:
    """The marked lines of the kernel's traceback, and the error."""
    frames = [
        frame
        for cell in chapter.code_cells(notebook)
        for output in cell.outputs
        for frame in output.get("traceback", ())
    ]
    lines = unstyle("\n".join(frames)).splitlines()
    marked = [f"    {line}" for line in lines if re.match(r"-+> |File |Cell ", line)]
    return "\n".join([*marked[-12:], f"{error.ename}: {error.evalue}"])
