"""Explorers, still figures and tables, declared once for JupyterLab and the web book.

::

    from kalman_arrays import explore as ex

    @ex.explorer(a=ex.Slider("pole a", [0.5, 0.9, 1.0, 1.1], 0.9), alt="Powers of a against k.")
    def powers(a):
        k = np.arange(30)
        return ex.Frame(ex.Plot(ex.Line(k, a**k), xlabel="step k"), verdict=f"It ends at {a**29:.2f}.")

    powers
"""

from .annotations import Events, HLine, Span, Text, VLine
from .controls import Choice, Slider, Toggle
from .explorers import MAX_FRAMES, explorer
from .frame import Frame
from .layers import Arrow, Band, Bars, Contours, Ellipse, Image, Line, Points, Stems
from .matrix import Matrix
from .plot import Plot
from .stills import still
from .style import STYLES, FigureError
from .tables import table
from .text import number

__all__ = [
    "MAX_FRAMES",
    "STYLES",
    "Arrow",
    "Band",
    "Bars",
    "Choice",
    "Contours",
    "Ellipse",
    "Events",
    "FigureError",
    "Frame",
    "HLine",
    "Image",
    "Line",
    "Matrix",
    "Plot",
    "Points",
    "Slider",
    "Span",
    "Stems",
    "Text",
    "Toggle",
    "VLine",
    "explorer",
    "number",
    "still",
    "table",
]
