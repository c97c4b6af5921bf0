"""What `word_lengths` returns."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..arithmetic import Fixed
from .peak import Peak

OPERATIONS = ("multiply", "add", "divide", "sqrt")


class Trial(NamedTuple):
    """One format that was tried, and the kinds of event that it met."""

    arithmetic: Fixed
    departure: float
    events: tuple[str, ...]

    def excess(self, allowed: float) -> float:
        return math.inf if self.events or math.isnan(self.departure) else self.departure / allowed


@dataclass(frozen=True)
class Sizing:
    """The answer for one form. What does not apply is None.

    Attributes
    ----------
    form : str
    arithmetic : Fixed
        The format found, ready to pass to the filter.
    word, fraction : int
        Its bits in all, and after the binary point.
    departure : float
        Its departure on the data tried.
    signal : str
        The largest signal, which is the first to overflow if the range is narrowed.
    peak : tuple
        That signal's `size` (with the margin on the data), its `step`, and its `source` in the code.
    operations : dict
        The mean number of ``"multiply"``, ``"add"``, ``"divide"`` and ``"sqrt"`` in a step of one run.
    trials : tuple
        The `arithmetic`, `departure` and kinds of `events` at each word length tried.
    reason : str
        Why there is no format.
    """

    form: str
    _chosen: Trial | None = None
    peak: Peak | None = None
    operations: dict[str, int] | None = None
    trials: tuple[Trial, ...] = ()
    reason: str | None = None

    @property
    def arithmetic(self) -> Fixed | None:
        return self._chosen.arithmetic if self._chosen else None

    @property
    def word(self) -> int | None:
        return self.arithmetic.word if self.arithmetic else None

    @property
    def fraction(self) -> int | None:
        return self.arithmetic.fraction if self.arithmetic else None

    @property
    def departure(self) -> float | None:
        return self._chosen.departure if self._chosen else None

    @property
    def signal(self) -> str | None:
        return self.peak.name if self.peak else None

    def _numbers(self) -> list[float | None]:
        counts = [self.operations[kind] if self.operations else None for kind in OPERATIONS]
        return [self.word, self.fraction, self.departure, *counts]

    def _remark(self, number: Callable[[float], str]) -> str:
        if self.peak is None:
            return str(self.reason).partition(":")[0]
        return f"{self.peak.name} ({number(self.peak.size)} at step {self.peak.step})"

    def __repr__(self) -> str:
        return f"Sizing({self.form}: {self.reason or self.arithmetic})"


class WordLengths(Mapping[str, Sizing]):
    """A `Sizing` for each form, by name. It prints as a table, and a notebook shows a plot as well.

    Attributes
    ----------
    best : Sizing or None
        The form with the shortest word; among equals, the one with the fewest operations.
    tolerance, margin : float
    runs, steps : int
        The size of the data tried.
    """

    def __init__(
        self,
        rows: Sequence[Sizing],
        tolerance: float,
        margin: float,
        runs: int,
        steps: int,
        scaled: bool,
        unjudged: Sequence[int],
    ) -> None:
        self._rows, self._scaled, self._unjudged = {row.form: row for row in rows}, scaled, unjudged
        self.tolerance, self.margin, self.runs, self.steps = tolerance, margin, runs, steps

    def __getitem__(self, form: str) -> Sizing:
        return self._rows[form]

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def best(self) -> Sizing | None:
        found = [row for row in self.values() if row.word]
        return min(found, key=lambda row: (row.word, sum((row.operations or {}).values())), default=None)

    def figure(self) -> Any:
        """The table and its plots. It needs the book's packages; ``.png`` holds the bytes of an image."""
        from .figure import figure

        return figure(self)

    def _title(self) -> str:
        unit = "times the scale" if self._scaled else "standard deviations"
        runs = f"{self.runs} run{'s' * (self.runs > 1)} of {self.steps} step{'s' * (self.steps > 1)}"
        return f"Within {self.tolerance:g} {unit} of float64, with a margin of {self.margin:g}, on {runs}"

    def _notes(self) -> list[str]:
        sharing: dict[str, list[str]] = {}
        for row in self.values():
            if row.reason:
                sharing.setdefault(row.reason.rstrip("."), []).append(row.form)
        notes = [f"{', '.join(forms)}: {reason}." for reason, forms in sharing.items()]
        if any(row.peak and row.peak.step >= 0.95 * (self.steps - 1) > 0 for row in self.values()):
            notes.append("A signal peaks at the end. If it is still growing, longer runs need more range.")
        if self._unjudged:
            states = ", ".join(f"x[{i}]" for i in self._unjudged)
            notes.append(f"Not judged, for want of a standard deviation that float64 can resolve: {states}.")
        return notes

    def __repr__(self) -> str:
        formats = [["form", "word", "fraction", "departure", *OPERATIONS]]
        formats += [[row.form, *map(_text, row._numbers())] for row in self.values()]
        signals = [["form", "overflows first"]]
        signals += [[row.form, row._remark("{:.4g}".format)] for row in self.values()]
        notes = [textwrap.fill(note, 100, subsequent_indent="    ") for note in self._notes()]
        return "\n".join(
            [self._title(), *_columns(formats, str.rjust), "", *_columns(signals, str.ljust), *notes]
        )

    def _repr_mimebundle_(self, **_: Any) -> Any:
        try:
            data, metadata = self.figure()._repr_mimebundle_()
        except ImportError:  # without the book's packages there is the table alone
            return {"text/plain": repr(self)}
        return data | {"text/plain": repr(self)}, metadata


def _text(number: float | None) -> str:
    return "-" if number is None else f"{number:.2g}" if isinstance(number, float) else str(number)


def _columns(rows: list[list[str]], justify: Callable[[str, int], str]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([form.ljust(first), *map(justify, cells, widths)]).rstrip() for form, *cells in rows]
