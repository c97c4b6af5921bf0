"""Ticks, placed by Matplotlib's locators, so that live and still figures agree."""

import math
from functools import lru_cache

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from .text import number

Ticks = tuple[tuple[float, str], ...]


@lru_cache(maxsize=256)
def round_ticks(lim: tuple[float, float], log: bool, whole: bool, count: int) -> Ticks:
    """About `count` round values between the limits, with their labels."""
    low, high = sorted(lim)
    decades = math.log10(high) - math.log10(low) if log else 0
    if decades > 2:
        powers = MaxNLocator(count + 1, steps=[1, 2, 4, 5, 10], integer=True).tick_values(
            *np.log10([low, high])
        )
        ticks = [(10.0**power, f"10^{{{number(round(power))}}}") for power in powers if abs(power) < 308]
    else:
        linear = MaxNLocator(count, steps=[1, 2, 5, 10], integer=whole)
        values = np.asarray((LogLocator(subs=(1, 2, 5)) if decades > 0.9 else linear).tick_values(low, high))
        values[np.abs(values) < (0 if log else 1e-9 * (high - low))] = 0
        ticks = [(value, number(value, 10)) for value in values]
    slack = 1e-9 * (low if log else high - low)
    return tuple(
        (float(value), text)
        for value, text in ticks
        if low - slack <= value <= high * (1 + 1e-12 * log) + slack
    )
