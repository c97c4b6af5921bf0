"""Checks on the options that the filters share."""

from collections.abc import Collection
from typing import Any

from ...arguments import choice, whole_number
from ...arithmetic import Arithmetic
from ...errors import ModelError
from ...linalg.hyperbolic import ROTATIONS


def check_options(arithmetic: Any, on_breakdown: Any) -> None:
    """Check the two options that every filter has."""
    if not isinstance(arithmetic, Arithmetic):
        raise ModelError(
            f"arithmetic is {arithmetic!r}; it must be ka.FLOAT64, or made by a call such as "
            "ka.Fixed(16, 8), ka.Float(24) or ka.Exact(50)."
        )
    choice("on_breakdown", on_breakdown, ("raise", "record"))


def check_form(form: Any, forms: Collection[str], psi: Any, restart: Any, rotation: Any) -> None:
    """Check the name of the form, and that the fast form's options come only with it."""
    if form is not None:
        choice("form", form, forms)
    choice("rotation", rotation, ROTATIONS)
    if restart is not None:
        whole_number("restart", restart, 1)
    given = {"psi": psi is not None, "restart": restart is not None, "rotation": rotation != "mixed"}
    for name in given:
        if given[name] and form != "fast":
            raise ModelError(f"{name} belongs to the fast form. Add form='fast', or leave {name} out.")
