"""A published result beside ours, and how the page shows it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from IPython.display import Markdown

from .links import Link


class Verdict(StrEnum):
    REPRODUCED = "reproduced"
    IN_KIND = "reproduced in kind"
    NOT_REPRODUCED = "not reproduced"
    UNCHECKED = "cannot be checked"


@dataclass(frozen=True)
class Result:
    """One row of the page. `holds` is the condition on our numbers that justifies its words and verdict."""

    title: str
    printed: str
    ours: str
    verdict: Verdict
    holds: object
    link: Link

    def __post_init__(self) -> None:
        if not self.holds:
            raise ValueError(f"{self.title}: the numbers no longer justify '{self.verdict}'. {self.ours}")


def style() -> Markdown:
    return Markdown(f"<style>{Path(__file__).with_name('results.css').read_text('utf-8')}</style>")


def figure(value: float, digits: int = 2) -> str:
    """A number to a few significant digits, with a power of ten if it is small."""
    if abs(value) >= 1e-3:
        return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}\N{NARROW NO-BREAK SPACE}×\N{NARROW NO-BREAK SPACE}10<sup>−{-int(exponent)}</sup>"


def figures(values: Iterable[float], digits: int = 2) -> str:
    *first, last = (figure(value, digits) for value in values)
    return f"{', '.join(first)} and {last}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "ka-numbers") -> Markdown:
    lines = [f"| {' | '.join(map(str, row))} |" for row in [header, ["---"] * len(header), *rows]]
    return Markdown("\n".join([":::{table}", f":class: {style}", "", *lines, ":::"]))


def show(results: Iterable[Result]) -> Markdown:
    rows = [
        (
            f"**{row.title}**",
            row.printed,
            row.ours,
            f'<span class="ka-verdict ka-{row.verdict.name.lower()}">{row.verdict}</span> {row.link.html()}',
        )
        for row in results
    ]
    return table(["Result", "Printed", "We get", "Verdict"], rows, "ka-results")


def summary(papers: dict[str, list[Result]]) -> Markdown:
    counts = {name: Counter(row.verdict for row in rows) for name, rows in papers.items()}
    counts["All five"] = sum(counts.values(), Counter())
    rows = [(name, *(count[verdict] for verdict in Verdict)) for name, count in counts.items()]
    return table(["Paper", "Repro&shy;duced", "In kind", "Not repro&shy;duced", "Cannot be checked"], rows)
