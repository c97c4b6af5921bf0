"""The Sphinx extension: the book's style, its formulas as written, and the explorers' scripts."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

from ..explore.assets import page_assets

STATIC = Path(__file__).with_name("static")


def _add_static_files(app: Sphinx, config: Config) -> None:
    config.html_static_path = [*config.html_static_path, str(STATIC), *map(str, page_assets())]
    config.html_favicon = str(STATIC / "favicon.svg")


def _load_explorer(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    if 'class="ka-explorer"' not in context.get("body", ""):
        return
    for asset in page_assets():
        if asset.suffix == ".css":
            app.add_css_file(asset.name, priority=900)
        else:
            app.add_js_file(asset.name, loading_method="defer")


def _keep_tex_as_written(app: Sphinx, doctree: nodes.document, page: str) -> None:
    r"""Sphinx wraps any formula that has a ``\\`` in ``split``, where ``\tag`` is an error."""
    for formula in doctree.findall(nodes.math_block):
        if not formula.get("nowrap") and not formula.get("number"):
            formula["nowrap"] = True
            formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("config-inited", _add_static_files)
    app.connect("doctree-resolved", _keep_tex_as_written)
    app.connect("html-page-context", _load_explorer)
    app.add_css_file("book.css", priority=800)
    app.add_js_file("book.js", loading_method="defer")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
