"""The picture of a `WordLengths`. Importing this needs the book's packages."""

from typing import Any

import numpy as np

from .. import explore as ex
from .result import Sizing, WordLengths

HEADER = ["form", "word", "fraction", "departure", "×", "+", "÷", "√", "overflows first"]


def figure(found: WordLengths) -> Any:
    rows = [[_name(row), *row._numbers(), row._remark(ex.number)] for row in found.values()]
    sized, best = [row for row in found.values() if row.word], found.best
    verdict = f"Shortest: {_name(best)}, in {best.arithmetic}." if best else "No form meets the tolerance."
    words = ", ".join(f"{_name(row)} {row.word} bits" for row in sized)
    return ex.still(
        ex.table(HEADER, rows, title=found._title(), digits=2),
        [_words(sized), _trials(sized, found)] if sized else None,
        verdict=" ".join([verdict, *found._notes()]),
        tone="neutral" if best else "bad",
        alt=f"Each form's word about its binary point, and its departure against word length. {words}.",
    )


def _name(row: Sizing) -> str:
    return ex.STYLES[row.form].name


def _words(rows: list[Any]) -> ex.Plot:
    """Each word as a bar, with its most significant bit on the left as it would be written."""
    ends = [(row.fraction - row.word, row.fraction) for row in rows]
    low, high = min(0, *(left for left, _ in ends)), max(0, *(right for _, right in ends))
    return ex.Plot(
        [
            [
                ex.Line(end, [-i, -i], row.form, "", dash="solid", width=9),
                ex.Text(end[1] + 0.01 * (high - low), -i, f"{row.word} bits", "ink", side="right"),
            ]
            for i, (row, end) in enumerate(zip(rows, ends, strict=True))
        ],
        ex.VLine(0, "ink", ""),
        xlabel="bits before (−) and after (+) the binary point",
        xlim=(low - 1, high + 0.25 * (high - low)),
        ylim=(0.4 - len(rows), 0.6),
        yticks={-i: _name(row) for i, row in enumerate(rows)},
        height=70 + 22 * len(rows),
        wide=True,
    )


def _trials(rows: list[Any], found: WordLengths) -> ex.Plot:
    def curve(row: Sizing) -> ex.Line:
        words, departures = np.array([(trial.arithmetic.word, trial.departure) for trial in row.trials]).T
        return ex.Line(words, departures, row.form, markers=True, endless=True)

    words = [trial.arithmetic.word for row in rows for trial in row.trials]
    return ex.Plot(
        ex.HLine(found.tolerance, "ink", "tolerance", dash="solid"),
        found.margin > 1 and ex.HLine(found.tolerance / found.margin, "grey", "with margin", dash="dotted"),
        [curve(row) for row in rows],
        ex.Points(
            [row.word for row in rows], [row.departure for row in rows], "ink", "chosen", marker="x", size=11
        ),
        xlabel="word length w",
        ylabel="departure",
        xlim=(min(words) - 1, max(words) + 1),
        xticks=list(range(min(words), max(words) + 1, 1 + (max(words) - min(words)) // 12)),
        ylog=True,
        ylim=(found.tolerance / 100, found.tolerance * 100),
        wide=True,
    )
