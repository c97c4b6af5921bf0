"""Scenes drawn by Matplotlib: as SVG for still figures, and as PNG for viewers that show nothing better."""

import hashlib
import io
import re
import textwrap
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from .frame import Frame
from .matrix import Matrix
from .scene import Scene
from .style import COLOURS, MARKERS
from .tables import Table
from .text import SCRIPT, text_width

# Sizes are in points, which a page shows as pixels.
TOP, BOTTOM, LINE, FONT = 12, 44, 15, 12
GUTTER = 118
SIDES = {
    "centre": (0, 0, "center"),
    "above": (0, 11, "center"),
    "below": (0, -11, "center"),
    "left": (-6, 0, "right"),
    "right": (6, 0, "left"),
}
RC: Any = {"font.size": FONT, "svg.fonttype": "none", "lines.scale_dashes": False, "text.usetex": False}


class _Panel:
    """One scene in a box of the given width, with its keys beside it if there is room and otherwise above."""

    def __init__(self, scene: Scene, width: int, write: Callable[[str], str]) -> None:
        self.scene, self.write = scene, write
        self.beside = bool(scene.keys) and scene.aspect is None and width > 500
        self.left = scene.left + 4
        self.width = float(width - self.left - (GUTTER if self.beside else 14))
        self.height = float(scene.height)
        if scene.aspect:
            self.width = min(self.width, self.height / scene.aspect)
            self.height = self.width * scene.aspect
        self.start = (width - max(self.left + self.width + 14, 220)) / 2 if scene.aspect else 0
        self.titles = textwrap.wrap(scene.title, width // 7)
        self.key_places = [] if self.beside else _flow(scene.keys, width - self.start)
        key_rows = self.key_places[-1][1] + 1 if self.key_places else 0
        self.top = (
            TOP + (LINE + 3) * (len(self.titles) + key_rows + bool(scene.y.label)) + 6 * (not scene.axes)
        )
        self.total = self.top + self.height + (BOTTOM if scene.axes else 8)

    def draw(self, figure: Figure, x: float, y: float) -> None:
        """Draw with the box's top left corner x points from the figure's left and y from its top."""
        scene, (W, H) = self.scene, figure.get_size_inches() * 72
        box = (
            (x + self.start + self.left) / W,
            1 - (y + self.top + self.height) / H,
            self.width / W,
            self.height / H,
        )
        self._rule(figure.add_axes(box))
        self.axes = figure.add_axes(box, xlim=(0, 1), ylim=(0, 1), autoscale_on=False)
        self.axes.set_axis_off()
        for order, shape in enumerate(scene.shapes):
            self._shape(shape, _depth(shape) + order / len(scene.shapes))
        self._notes()
        line = self.height + self.top - 10
        for title in self.titles:
            self._text(-self.left, line, title, "ink", weight="bold")
            line -= LINE + 3
        for key, (offset, row) in zip(scene.keys, self.key_places, strict=False):
            self._key(key, offset - self.left, line - row * (LINE + 3), [_key_text(key)])
        self._text(-self.left, self.height + 16, scene.y.label, "grey")
        self._text(self.width / 2, -33, scene.x.label, "grey", "center")
        if self.beside:
            self._keys_beside()

    def _notes(self) -> None:
        """Each note stays within the panel, and steps aside from those already written."""
        taken: list[tuple[float, float, float]] = []
        for note in self.scene.notes:
            dx, dy, across = SIDES[note["side"]]
            x, y, length = note["x"] * self.width + dx, note["y"] * self.height + dy, text_width(note["text"])
            left = x - length * {"left": 0, "center": 0.5, "right": 1}[across]
            shift = np.clip(left, 0 if note["x"] else -self.left, self.width + 14 - length) - left
            left += shift
            while self.scene.axes and any(
                a < left + length and left < b and abs(y - at) < 12 for a, b, at in taken
            ):
                y += -13 if note["y"] > 0.3 else 13
            taken.append((left, left + length, y))
            self._text(x + shift, y, note["text"], note["colour"], across)

    def _rule(self, axes: Axes) -> None:
        axes.patch.set_visible(False)
        axes.set(
            xscale="log" if self.scene.x.log else "linear", yscale="log" if self.scene.y.log else "linear"
        )
        across = self.scene.x.more_ticks if self.width > 420 else self.scene.x.ticks
        for ruler, ticks in (axes.xaxis, across), (axes.yaxis, self.scene.y.ticks):
            ruler.set_ticks([value for value, _ in ticks], [self.write(text) for _, text in ticks])
        axes.minorticks_off()
        axes.set(xlim=self.scene.x.lim, ylim=self.scene.y.lim)
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.spines["bottom"].set_color(COLOURS["grey"])
        axes.tick_params(colors=COLOURS["grey"], labelsize=FONT - 1, left=False)
        axes.grid(axis="both" if self.scene.aspect else "y", color=COLOURS["grid"], linewidth=1)
        if not self.scene.axes:
            axes.set_axis_off()

    def _shape(self, shape: dict[str, Any], order: float) -> None:
        x, y, colour = shape["x"], shape["y"], COLOURS[shape["colour"]]
        if shape["kind"] == "image":
            shades = shape["pixels"][..., None] / 255
            tinted = np.dstack([np.ones_like(shades) * to_rgb(colour), shades])
            pixels = tinted if shape["tint"] else shades.repeat(3, axis=2)
            self.axes.imshow(pixels, extent=(*x, *y), aspect="auto", interpolation="none", zorder=order)
        elif shape["kind"] == "area":
            for run in np.ma.clump_unmasked(np.ma.masked_invalid(x + y)) if x.size else []:
                corners = np.column_stack([x[run], y[run]])
                self.axes.add_artist(Polygon(corners, fc=colour, alpha=shape["alpha"], lw=0, zorder=order))
        elif shape["kind"] == "points":
            seen = (np.abs(x - 0.5) < 0.502) & (np.abs(y - 0.5) < 0.502)
            self.axes.add_artist(_line(x[seen], y[seen], shape, zorder=order, clip_on=False))
        else:
            self.axes.add_artist(_line(x, y, shape, zorder=order))
        if shape["kind"] == "arrow" and max(abs(x[1] - 0.5), abs(y[1] - 0.5)) < 0.502:
            along = complex((x[1] - x[0]) * self.width, (y[1] - y[0]) * self.height)
            head = along / abs(along) * np.array([1, -9 + 4j, -9 - 4j])
            corners = np.column_stack([x[1] + head.real / self.width, y[1] + head.imag / self.height])
            self.axes.add_artist(Polygon(corners, fc=colour, lw=0, zorder=order, clip_on=False))

    def _text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str,
        across: str = "left",
        up: str = "center",
        **font: Any,
    ) -> None:
        if text:
            place = x / self.width, y / self.height
            self.axes.text(*place, self.write(text), color=COLOURS[colour], ha=across, va="center", **font)

    def _key(self, key: dict[str, Any], x: float, y: float, lines: list[str]) -> None:
        xs = np.array([x + 9] if key["kind"] == "points" else [x, x + 18]) / self.width
        look = key | {"width": 9, "dash": ()} if key["kind"] == "area" else key
        self.axes.add_artist(_line(xs, np.full(xs.size, y / self.height), look, clip_on=False))
        for row, line in enumerate(lines):
            self._text(x + 23, y - row * (LINE - 2), line, key["colour"])

    def _keys_beside(self) -> None:
        keys = sorted(self.scene.keys, key=lambda key: -key["y"])
        lines = [_wrap(key["text"]) + _wrap(key["remark"]) for key in keys]
        heights = [len(text) * (LINE - 2) + 3 for text in lines]
        tops = [key["y"] * self.height for key in keys]
        for i in range(1, len(keys)):
            tops[i] = min(tops[i], tops[i - 1] - heights[i - 1])
        floor = -20.0
        for i in reversed(range(len(keys))):
            floor = tops[i] = max(tops[i], floor + heights[i])
            self._key(keys[i], self.width + 6, tops[i], lines[i])


def _depth(shape: dict[str, Any]) -> int:
    """Pictures lie lowest, then areas, small points, lines and large points, as in ka-plot.js."""
    if shape["kind"] == "points":
        return -3 if shape["size"] <= 4 else 1
    return {"image": -5, "area": -4}.get(shape["kind"], 0)


def _wrap(text: str) -> list[str]:
    return textwrap.wrap(text, 15 + 3 * len(SCRIPT.findall(text)), break_long_words=False)


def _key_text(key: dict[str, Any]) -> str:
    return f"{key['text']} ({key['remark']})" if key["remark"] else key["text"]


def _flow(keys: list[dict[str, Any]], width: float) -> list[tuple[float, int]]:
    """The offset and row of each key, set like words in a paragraph."""
    places, x, row = [], 0.0, 0
    for key in keys:
        length = 36 + text_width(_key_text(key))
        if x and x + length > width:
            x, row = 0.0, row + 1
        places.append((x, row))
        x += length
    return places


def _line(x: Any, y: Any, look: dict[str, Any], **more: Any) -> Line2D:
    if look["kind"] == "points":
        marker = MARKERS[look["marker"]]
        more |= {"ls": "", "marker": marker, "ms": look.get("size", 6), "mew": 1.8 * (marker in "x+")}
    else:
        more |= {
            "ls": (0, look["dash"]) if look["dash"] else "-",
            "lw": look["width"],
            "solid_capstyle": "butt",
        }
    return Line2D(x, y, color=COLOURS[look["colour"]], alpha=look["alpha"], **more)


def _save(rows: list[list[_Panel]], width: int, rc: Any, **options: Any) -> bytes:
    heights = [max(panel.total for panel in row) for row in rows]
    buffer = io.BytesIO()
    with mpl.rc_context(RC | rc), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser sets the text in its own fonts
        figure = Figure((width / 72, max(sum(heights), 1) / 72), facecolor=COLOURS["paper"])
        for i, row in enumerate(rows):
            for j, panel in enumerate(row):
                panel.draw(figure, j * width / len(row), sum(heights[:i]))
        figure.savefig(buffer, **options)
    return buffer.getvalue()


def svg(scene: Scene, width: int) -> str:
    """Inline SVG whose text stays text and whose colours follow the page's theme."""
    salt = hashlib.sha1(f"{width}{scene}".encode()).hexdigest()
    rc = {"svg.hashsalt": salt, "text.parse_math": False}
    text = _save([[_Panel(scene, width, str)]], width, rc, format="svg", transparent=True).decode()
    view_box = re.findall(r'viewBox="[^"]*"', text)[0]
    text = re.sub(r'<style.*?</style>|(?<=<g) id="[^"]*"', "", text[text.index("<defs>") :], flags=re.S)
    names = {value: name for name, value in COLOURS.items()}
    text = re.sub(r"(fill|stroke): (#\w{6})", lambda m: f"{m[1]}: var(--ka-{names.get(m[2], 'ink')})", text)
    text = re.sub(r"<text[^>]*>", lambda m: re.sub(r"font-family: [^;]*;|fill:", _text_style, m[0]), text)
    text = SCRIPT.sub(_shifted, re.sub(r"\s+", " ", text))
    return f'<svg {view_box} aria-hidden="true" style="max-width:{1.1 * width:.0f}px">{text}'


def _text_style(match: re.Match[str]) -> str:
    """Leave the font to the page, and hand the colour to the rule that darkens it for reading."""
    return "--ka-colour:" if match[0] == "fill:" else ""


def _shifted(match: re.Match[str]) -> str:
    shift = 3 if match[1] == "_" else -5
    return f'<tspan dy="{shift}" font-size="78%">{match[2]}</tspan><tspan dy="{-shift}">&#8203;</tspan>'


def _mathtext(text: str) -> str:
    def script(match: re.Match[str]) -> str:
        body = re.sub(r"[\\$%#_^'\"~]", "", match[2]).replace(" ", r"\ ")
        return rf"$\ \!\!{match[1]}{{\mathdefault{{{body}}}}}$" if body else ""

    return SCRIPT.sub(script, text.replace("$", r"\$"))


def png(frame: Frame, width: int = 740) -> bytes:
    """The plots, matrices and tables of a frame, two to a row."""
    panels = [Matrix([p.header, *p.rows], p.title) if isinstance(p, Table) else p for p in frame.panels]
    with np.errstate(all="ignore"):
        scenes = [panel.scene() for panel in panels if not isinstance(panel, str)]
    rows = [[_Panel(scene, width // len(row), _mathtext) for scene in row] for row in in_rows(scenes)]
    return _save(rows, width, {}, format="png", dpi=80)


def in_rows(scenes: list[Scene]) -> list[list[Scene]]:
    rows: list[list[Scene]] = []
    for scene in scenes:
        if rows and len(rows[-1]) == 1 and not (scene.wide or rows[-1][0].wide):
            rows[-1].append(scene)
        else:
            rows.append([scene])
    return rows
