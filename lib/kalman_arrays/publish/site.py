"""Builds the web book: runs the pages, renders them with Jupyter Book, and writes the site."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
import yaml
from click import unstyle
from nbformat import NotebookNode

from . import PublishError, chapter, sources
from .execute import execute, library_digest
from .folder import STATE, Folder


def build(root: Path, out: Path, *, only: Sequence[str] = (), clean: bool = False) -> dict[Path, float]:
    """Bring the site in ``out`` up to date with the book in ``root``. Returns the seconds of each page run.

    Only the cells' outputs are kept between builds. Every page is rendered afresh, so none can be stale.
    """
    toc, pages = sources.contents(root, only)
    if out == root or any(out.is_relative_to(root / folder) for folder in sources.FOLDERS):
        raise PublishError(f"{out} holds the book's sources. Choose another folder with --out.")
    if not clean and is_current(root, out, only):
        print("The book is up to date.")
        return {}
    # Taken before the pages are read, so that an edit made during the build leaves the site stale.
    edition = _edition(root, only)
    cache = out / STATE / "outputs"
    cache.mkdir(parents=True, exist_ok=True)
    if clean:
        for stored in cache.glob("*.json.gz"):
            stored.unlink()

    notebooks = {page: notebook for page in pages if (notebook := chapter.read(page)) is not None}
    seconds = execute(notebooks, cache)
    print(f"Rendering {len(pages)} page{'s' * (len(pages) > 1)}.", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        stage = Path(scratch).resolve()
        _stage_settings(root, stage, toc, excerpt=bool(only))
        _stage_pages(root, stage, pages, notebooks)
        files = _render(stage)
    for page in set(pages) & set(sources.chapters(root)):
        files[page.relative_to(root).as_posix()] = chapter.for_reader(page)
    site = Folder(out, "site")
    if foreign := site.foreign(files):
        raise PublishError(
            f"The book would replace files in {out} that it did not write, or that were edited: "
            f"{', '.join(foreign[:5])}{', ...' * (len(foreign) > 5)}. Nothing was replaced. "
            "Move them away, or choose another folder with --out."
        )
    site.write(files, edition)
    return seconds


def is_current(root: Path, out: Path, only: Sequence[str] = ()) -> bool:
    """Whether ``out`` holds the whole site that today's pages and library would give."""
    return Folder(out, "site").holds(_edition(root, only))


def _edition(root: Path, only: Sequence[str]) -> str:
    toc, pages = sources.contents(root, only)
    tooling = sources.files_under(Path(__file__).parent)
    return sources.digest(
        [library_digest(), repr(toc), root / "_config.yml", *pages, *_extras(root), *tooling]
    )


def _extras(root: Path) -> list[Path]:
    return [path for folder in sources.FOLDERS for path in sources.attachments(root / folder)]


def _stage_settings(root: Path, stage: Path, toc: dict[str, Any], *, excerpt: bool) -> None:
    config = yaml.safe_load((root / "_config.yml").read_text("utf-8"))
    if excerpt:  # its links to the rest of the book lead nowhere
        config["sphinx"]["config"]["suppress_warnings"] += ["myst.xref_missing", "ref.doc"]
    (stage / "_config.yml").write_text(yaml.safe_dump(config), "utf-8")
    (stage / "_toc.yml").write_text(yaml.safe_dump(toc), "utf-8")


def _stage_pages(root: Path, stage: Path, pages: list[Path], notebooks: dict[Path, NotebookNode]) -> None:
    computed = {page.stem for page in notebooks if page.suffix == ".md"}

    def relink(text: str) -> str:
        """Markdown pages with code are staged as notebooks, to carry their outputs; links must follow."""
        return re.sub(
            r"(?<=[(/])([\w-]+)\.md(?=[)#])", lambda m: f"{m[1]}.ipynb" if m[1] in computed else m[0], text
        )

    for path in pages + _extras(root):
        target = stage / path.relative_to(root)
        target.parent.mkdir(parents=True, exist_ok=True)
        if path in notebooks:
            download = quote(path.name) if path in sources.chapters(root) else None
            text = nbformat.writes(chapter.for_web(notebooks[path], download))
            target.with_suffix(".ipynb").write_text(relink(text), "utf-8")
        elif path in pages:
            target.write_text(relink(path.read_text("utf-8")), "utf-8")
        else:
            shutil.copyfile(path, target)


def _render(stage: Path) -> dict[str, bytes]:
    jupyter_book = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
    result = subprocess.run(
        [*jupyter_book, "build", ".", "--warningiserror", "--keep-going", "--quiet"],
        cwd=stage,
        env=os.environ | {"PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if result.returncode:
        # Jupyter Book follows Sphinx's warnings with a traceback of its own, which says nothing more.
        report = result.stderr.rsplit("Traceback (most recent call last)", 1)[0].strip() or result.stderr
        report = unstyle(report).replace(f"{stage}{os.sep}", "")
        report = re.sub(r"\.ipynb:\d+:", ".ipynb:", report)  # these line numbers are the staged copy's
        raise PublishError(f"{report}\n\nMend this and build again; no page needs to be run a second time.")
    html = stage / "_build" / "html"
    return {path.relative_to(html).as_posix(): path.read_bytes() for path in sources.files_under(html)}
