"""Where the book's sources are, and which pages they hold."""

import hashlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from . import PublishError

PACKAGE = Path(__file__).resolve().parents[1]
PACKAGED_BOOK = PACKAGE / "_book"
CHECKOUT = None if PACKAGED_BOOK.is_dir() else PACKAGE.parents[1]
BOOK = CHECKOUT or PACKAGED_BOOK
FOLDERS = ("book", "notebooks")
PAGE_SUFFIXES = (".md", ".ipynb")


def files_under(folder: Path) -> list[Path]:
    """Every file under a folder, except hidden ones and Python's caches."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and not any(part.startswith(".") or part == "__pycache__" for part in path.relative_to(folder).parts)
    )


def attachments(folder: Path) -> list[Path]:
    """The images and data that lie beside the pages of a folder."""
    return [path for path in files_under(folder) if path.suffix not in PAGE_SUFFIXES]


def chapters(root: Path) -> list[Path]:
    return sorted((root / "notebooks").glob("[0-9][0-9]-*.ipynb"))


def page_name(root: Path, page: Path) -> str:
    """A page as the contents and the site name it: ``book/notation``."""
    return page.relative_to(root).with_suffix("").as_posix()


def digest(parts: Iterable[str | Path]) -> str:
    """A fingerprint of some text, and of the names and contents of some files."""
    total = hashlib.sha256()
    for part in parts:
        content = part.name.encode() + part.read_bytes() if isinstance(part, Path) else part.encode()
        total.update(hashlib.sha256(content).digest())
    return total.hexdigest()


def contents(root: Path, only: Sequence[str] = ()) -> tuple[dict[str, Any], list[Path]]:
    """The table of contents with its globs expanded, and the pages in reading order.

    With ``only``, just the pages whose name contains one of its words, listed in the contents or not.
    """
    import yaml

    if not (root / "_toc.yml").is_file():
        raise PublishError(f"{root} holds no book: it has no _toc.yml.")
    found = [
        path
        for folder in FOLDERS
        for path in sorted((root / folder).glob("[!.]*"))
        if path.suffix in PAGE_SUFFIXES
    ]
    if only:
        return _excerpt(root, found, only)

    toc = yaml.safe_load((root / "_toc.yml").read_text("utf-8"))
    pages: list[Path] = []

    def expand(pattern: str) -> list[dict[str, str]]:
        matches = [page for page in found if page.with_suffix("").match(pattern)]
        if not matches:
            raise PublishError(
                f"_toc.yml lists {pattern}, but there is no such page. "
                "Add it, or build a part of the book with --only."
            )
        pages.extend(matches)
        return [{"file": page_name(root, page)} for page in matches]

    expand(toc["root"])
    for part in toc["parts"]:
        patterns = [entry.get("file") or entry["glob"] for entry in part["chapters"]]
        part["chapters"] = [entry for pattern in patterns for entry in expand(pattern)]
    return toc, pages


def _excerpt(root: Path, found: list[Path], words: Sequence[str]) -> tuple[dict[str, Any], list[Path]]:
    names = {page: page_name(root, page) for page in found}
    for word in words:
        if not any(word in name for name in names.values()):
            raise PublishError(f"No page has {word!r} in its name. The pages: {', '.join(names.values())}.")
    pages = [page for page, name in names.items() if any(word in name for word in words)]
    toc: dict[str, Any] = {"format": "jb-book", "root": names[pages[0]]}
    if pages[1:]:
        toc["chapters"] = [{"file": names[page]} for page in pages[1:]]
    return toc, pages
