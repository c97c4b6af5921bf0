"""Copies the chapters to a reader's folder, and opens JupyterLab there."""

import os
from pathlib import Path

from . import ONE_BLAS_THREAD, PublishError, chapter, sources
from .folder import Folder


def copy_chapters(root: Path, folder: Path, *, solutions: bool = True) -> None:
    """Copy the chapters, bringing untouched copies up to date and keeping every edited one."""
    origin = root / "notebooks"
    if folder == origin:
        if not solutions:
            raise PublishError(f"{folder} holds the chapters' sources. Name another folder for the handouts.")
        print("These are the chapters' sources: what you save here changes the book.")
        return
    chapters = sources.chapters(root)
    if not chapters:
        raise PublishError(f"There are no chapters in {origin}.")
    files = {path.name: chapter.for_reader(path, solutions=solutions) for path in chapters}
    files |= {path.relative_to(origin).as_posix(): path.read_bytes() for path in sources.attachments(origin)}
    kept = Folder(folder, "chapters").write(files)
    fresh = sum(path.name not in kept for path in chapters)
    print(
        f"{fresh} of {len(chapters)} chapters{'' if solutions else ', without solutions,'} copied to {folder}"
    )
    for name in kept:
        print(f"Kept your edited {name}")
    if kept:
        warning = "" if solutions else "A kept notebook may still hold its solutions. "
        print(f"{warning}For a fresh copy, rename yours and run this command again.")


def launch(folder: Path, port: int | None, *, open_browser: bool) -> None:
    """Run JupyterLab in this process until it is shut down. It moves to the next port if one is busy."""
    # The kernel must be this Python, even if the reader has registered another as "python3".
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"
    for name, value in ONE_BLAS_THREAD.items():
        os.environ.setdefault(name, value)
    from jupyterlab.labapp import LabApp

    options = [f"--ServerApp.root_dir={folder}"]
    if port is not None:
        options.append(f"--port={port}")
    if not open_browser:
        options.append("--no-browser")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--allow-root")
    LabApp.launch_instance(options)
