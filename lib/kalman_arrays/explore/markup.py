"""The HTML round panels and figures."""

import html
import re
from functools import cache

from .assets import STATIC
from .text import rich


def panel_html(title: str, body: str) -> str:
    """A matrix or table under its title. It scrolls, by keyboard too, where the page is narrower."""
    heading = f'<div class="ka-title">{rich(title)}</div>' if title else ""
    return f'<div class="ka-panel">{heading}<div class="ka-scroll" tabindex="0">{body}</div></div>'


def figure_html(panels: str, alt: str = "", caption: str = "") -> str:
    """A figure that needs no script, and brings its own style sheet."""
    role = f' role="figure" aria-label="{html.escape(alt)}"' if alt else ""
    return (
        f'<style>{_style_sheet()}</style><div class="ka-figure tex2jax_ignore mathjax_ignore"{role}>'
        f'<div class="ka-panels">{panels}</div>{caption}</div>'
    )


@cache
def _style_sheet() -> str:
    return re.sub(r"(/\*.*?\*/|\s)+", " ", (STATIC / "ka-figure.css").read_text("utf-8"), flags=re.S)
