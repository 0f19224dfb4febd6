"""Searches for the greatest distance at which thinning still keeps a given number of rows."""

from __future__ import annotations

import math
from collections.abc import Callable

FIRST = 1000.0
STRIDE = 10
"""The factor between trials, until one distance has kept enough rows and another too few."""
PRECISION = 1.001
"""The search ends when those two distances differ by less than this factor."""
DIGITS = 4
"""Each trial is rounded to so many digits, so that the user can repeat the one that is reported."""


def widest(keeps_enough: Callable[[float], bool], least: float, most: float) -> float:
    """The greatest distance found that keeps enough rows, or `least` if none does."""
    low = high = FIRST
    if keeps_enough(FIRST):
        while low < most and keeps_enough(high := rounded(low * STRIDE)):
            low = high
    else:
        while high > least and not keeps_enough(low := rounded(high / STRIDE)):
            high = low
    while high > low * PRECISION and low < (trial := rounded(math.sqrt(low * high))) < high:
        if keeps_enough(trial):
            low = trial
        else:
            high = trial
    return low


def rounded(distance: float) -> float:
    return float(f"{distance:.{DIGITS}g}")
