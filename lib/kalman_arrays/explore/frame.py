"""What an explorer shows at one setting."""

from typing import Any

from .markup import panel_html
from .matrix import Matrix
from .plot import Plot, flatten
from .scene import Scene
from .style import one_of
from .tables import Table
from .text import rich

TONES = {"neutral": "grey", "good": "green", "warning": "orange", "bad": "red"}

Panel = Plot | Matrix | Table | str


class Frame:
    """Panels side by side, and a one-line `verdict` whose `tone` is "neutral", "good", "warning" or "bad".

    A panel is a `Plot`, a `Matrix`, a `table`, or a short string such as "→" to stand between two others.
    """

    def __init__(self, *panels: Any, verdict: str = "", tone: str = "neutral") -> None:
        needed = "A figure holds panels (Plot, Matrix, table or a string)"
        self.panels: list[Panel] = list(flatten(panels, Panel, needed))
        self.verdict, self.tone = str(verdict), one_of("tone", tone, TONES)

    def lay_out(self, anchor: "Frame | None" = None) -> list[Scene | str]:
        """Each panel as a scene or as HTML, with free limits fitted to its counterpart in `anchor`."""
        twins = dict(enumerate(anchor.panels)) if anchor else {}
        return [_lay_out(panel, twins.get(place)) for place, panel in enumerate(self.panels)]


def _lay_out(panel: Panel, twin: Panel | None) -> Scene | str:
    if isinstance(panel, str):
        return f'<div class="ka-panel ka-symbol">{rich(panel)}</div>'
    if isinstance(panel, Plot):
        return panel.scene(twin if isinstance(twin, Plot) else None)
    if isinstance(panel, Matrix) and panel.heat:
        return panel.scene(twin if isinstance(twin, Matrix) and twin.heat else None)
    return panel_html(panel.title, panel.html())
