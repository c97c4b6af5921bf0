"""An explorer in JupyterLab, where the kernel computes each frame when the browser asks for it."""

import gzip
from functools import cache
from typing import Any

import anywidget
import traitlets

from .assets import STATIC, drawing_scripts, style_sheets
from .explorers import Explorer, failure_view
from .packing import pack


class ExplorerWidget(anywidget.AnyWidget):
    _esm = (STATIC / "ka-widget.js").read_text("utf-8")
    _css = "".join(path.read_text("utf-8") for path in style_sheets())
    description = traitlets.Dict().tag(sync=True)
    first_frame = traitlets.Bytes().tag(sync=True)

    def __init__(self, explorer: Explorer) -> None:
        super().__init__(description=explorer.describe(), first_frame=pack([explorer.view(explorer.default)]))
        self._explorer = explorer
        self.on_msg(self._answer)

    def _answer(self, _widget: object, request: dict[str, Any], _buffers: object) -> None:
        if "setting" not in request:
            self.send(request, [_scripts()])
            return
        try:
            frame = pack([self._explorer.view(tuple(request["setting"]))])
        except Exception as error:  # the browser is waiting, and no cell is there to show a traceback
            frame = pack(
                [failure_view(f"The explorer's function has a fault. {type(error).__name__}: {error}")]
            )
        self.send(request, [frame])


@cache
def _scripts() -> bytes:
    """The drawing code, which a browser tab asks for once, however many explorers it shows."""
    return gzip.compress(b"\n;\n".join(path.read_bytes() for path in drawing_scripts()), compresslevel=1)


def widget_bundle(explorer: Explorer) -> dict[str, Any]:
    bundle = ExplorerWidget(explorer)._repr_mimebundle_()
    return dict(bundle[0]) if bundle else {}
