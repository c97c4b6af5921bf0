"""The scripts and style sheets that a page with an explorer needs."""

from importlib.resources import files
from pathlib import Path

STATIC = Path(__file__).parent / "static"


def drawing_scripts() -> list[Path]:
    """The scripts that both homes run, in order: BokehJS from its installed package, then ours."""
    bokeh = Path(str(files("bokeh"))) / "server" / "static" / "js"
    ours = ["ka-unpack.js", "ka-labels.js", "ka-plot.js", "ka-explorer.js"]
    return [bokeh / "bokeh.min.js", bokeh / "bokeh-api.min.js", *(STATIC / name for name in ours)]


def style_sheets() -> list[Path]:
    return [STATIC / "ka-figure.css", STATIC / "ka-explorer.css"]


def page_assets() -> list[Path]:
    """The files to load, in this order, on a web page whose HTML contains ``class="ka-explorer"``."""
    return [*style_sheets(), *drawing_scripts(), STATIC / "ka-book.js"]
