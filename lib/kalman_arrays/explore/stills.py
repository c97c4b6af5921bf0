"""Figures without controls."""

import base64
import html
from typing import Any

import numpy as np

from .drawing import png, svg
from .frame import TONES, Frame
from .markup import figure_html
from .scene import Scene
from .style import FigureError
from .text import rich

NARROW, WIDE = 350, 720


class Still:
    def __init__(self, frame: Frame, alt: str) -> None:
        with np.errstate(all="ignore"):
            panels = "".join(p if isinstance(p, str) else _picture(p) for p in frame.lay_out())
        colour = f"--ka-colour:var(--ka-{TONES[frame.tone]})"
        verdict = (
            f'<div class="ka-verdict" style="{colour}">{rich(frame.verdict)}</div>' if frame.verdict else ""
        )
        self.alt, self.html, self.png = alt, figure_html(panels, alt, verdict), png(frame)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data = {
            "text/html": self.html,
            "image/png": base64.b64encode(self.png).decode(),
            "text/plain": self.alt,
        }
        return data, {"image/png": {"alt": self.alt}}


def _picture(scene: Scene) -> str:
    """The scene at two widths, of which the style sheet shows the one that fits."""
    sizes = f'<div class="ka-narrow">{svg(scene, NARROW)}</div><div class="ka-broad">{svg(scene, WIDE)}</div>'
    name = html.escape(
        scene.title or " against ".join(filter(None, [scene.y.label, scene.x.label])) or "plot"
    )
    return (
        f'<div class="ka-panel ka-plot{" ka-wide" * scene.wide}" role="img" aria-label="{name}">{sizes}</div>'
    )


def still(*panels: Any, alt: str, verdict: str = "", tone: str = "neutral") -> Still:
    """Panels, or one `Frame`, as a still figure. `alt` describes it to a reader who cannot see it."""
    if not alt.strip():
        raise FigureError("A figure needs a text alternative, alt.")
    whole = len(panels) == 1 and isinstance(panels[0], Frame)
    return Still(panels[0] if whole else Frame(*panels, verdict=verdict, tone=tone), alt)
