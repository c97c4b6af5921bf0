"""A reader for the ground truth of the CAVIAR clips (EC Funded CAVIAR project/IST 2001 37540).

The files are not part of this package. Their publisher's page is http://homepages.inf.ed.ac.uk/rbf/CAVIAR/.
"""

import math
import os
from pathlib import Path
from typing import Any, NamedTuple, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from ..arguments import whole_number
from ..errors import ModelError

MOST_FRAMES = 1_000_000  # eleven hours of video


class PersonTrack(NamedTuple):
    """Consecutive frame numbers, (T,), and the centre of a person's box in each, (T, 2), NaN if absent."""

    frame: np.ndarray
    track: np.ndarray


def read_caviar(path: str | os.PathLike[str], person: int, *, max_bytes: int = 50_000_000) -> PersonTrack:
    """Read one person's track, from their first frame to their last, as (column, row) in pixels.

    Parameters
    ----------
    path : path
        A ground-truth XML file, such as wk1gt.xml.
    person : int
        The id of an ``<object>``. The error for an unknown one lists those in the file.
    max_bytes : int
        A larger file is refused. The default is 50 MB.

    Raises
    ------
    ModelError
        For a file that is missing, too large or not CAVIAR ground truth, and for an unknown person.
    """
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"path is of type {type(path).__name__}; it must be the name of a CAVIAR XML file.")
    person, limit = whole_number("person", person), whole_number("max_bytes", max_bytes, 1)
    people = _people(_document(Path(path), limit), path)
    if person not in people:
        listed = ", ".join(f"{who} ({len(people[who])} frames)" for who in sorted(people)) or "nobody"
        raise ModelError(f"person is {person}, but {path} holds {listed}.")
    boxes = people[person]
    first, last = min(boxes), max(boxes)
    if last - first >= MOST_FRAMES:
        raise ModelError(
            f"{path}: person {person} spans frames {first} to {last}; the limit is {MOST_FRAMES:,}."
        )
    track = np.full((last - first + 1, 2), np.nan)
    for frame, box in boxes.items():
        place = f"{path}, frame {frame}, person {person}"
        if box is None:
            raise ModelError(f"{place}: <object> has no <box>.")
        track[frame - first] = [_attribute(box, name, float, place) for name in ("xc", "yc")]
    return PersonTrack(np.arange(first, last + 1), track)


def _document(path: Path, limit: int) -> Element:
    try:
        path = path.expanduser()
        if not path.is_file():
            found = "is not a file" if path.exists() else "does not exist"
            raise ModelError(f"{path} {found}. Give the path of a CAVIAR XML file, such as wk1gt.xml.")
        if (size := path.stat().st_size) > limit:
            raise ModelError(f"{path} has {size:,} bytes, beyond the limit of {limit:,}. Raise max_bytes.")
        content = path.read_bytes()
    except OSError as error:
        raise ModelError(f"{path} cannot be read: {error.strerror}.") from None

    def refuse_entities(*declaration: Any) -> NoReturn:  # they could expand far beyond the limit
        raise ValueError("it declares entities, which CAVIAR files never do")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(content, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise ModelError(f"{path} cannot be read as XML: {error}. Give a CAVIAR file, in UTF-8.") from None
    return builder.close()


def _people(root: Element, path: Any) -> dict[int, dict[int, Element | None]]:
    """Each person's box in each frame. Groups have boxes too, and are left out."""
    if root.tag != "dataset" or root.find("frame") is None:
        found = "has no <frame>" if root.tag == "dataset" else f"starts with <{root.tag}>"
        raise ModelError(f"{path} {found}; CAVIAR ground truth is a <dataset> of <frame> elements.")
    people: dict[int, dict[int, Element | None]] = {}
    for element in root.iterfind("frame"):
        frame = _attribute(element, "number", int, str(path))
        for entry in element.iterfind("objectlist/object"):
            person = _attribute(entry, "id", int, f"{path}, frame {frame}")
            if frame in people.setdefault(person, {}):
                raise ModelError(f"{path} has person {person} twice in frame {frame}. Remove one of them.")
            people[person][frame] = entry.find("box")
    return people


def _attribute(element: Element, name: str, kind: type, place: str) -> Any:
    text = element.get(name)
    try:
        if math.isfinite(value := kind(text)) and abs(value) < 1e15:
            return value
    except (TypeError, ValueError, OverflowError):
        pass
    found = f"no {name}" if text is None else f"{name}={text[:40]!r}"
    needed = "a whole number" if kind is int else "a number, such as 12 or 12.5"
    raise ModelError(f"{place}: <{element.tag}> has {found}; it must be {needed}.")
