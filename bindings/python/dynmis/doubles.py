"""A column of numbers that is held as one buffer, with no Python object for each cell."""

from __future__ import annotations

import functools
import math
import sys
from array import array
from collections.abc import Iterator, Sequence
from typing import Any

EXACT = 2**53
"""From here on, a float cannot hold every integer."""
TOP_BYTE = 7 if sys.byteorder == "little" else 0
"""Which byte of a double has its sign and the first seven bits of its exponent."""
IS_LARGE = bytes(byte & 0x7F >= 0x43 for byte in range(256))
"""For each such byte, 1 if the double is NaN or its size is at least 2^49."""


class Doubles(Sequence[Any]):
    """It reads like a list of numbers, with None for each NaN, so any reader of cells accepts it.

    A reader that knows this class can pass the buffer on without looking at the cells.
    """

    def __init__(self, values: array[float], are_integers: bool = False) -> None:
        self.values, self.are_integers = values, are_integers

    @staticmethod
    def of(buffer: Any, are_integers: bool = False) -> Doubles:
        """Copies a buffer of doubles, such as a NumPy array."""
        return Doubles(array("d", memoryview(buffer).tobytes()), are_integers)

    def as_floats(self) -> Doubles:
        return Doubles(self.values) if self.are_integers else self

    @functools.cached_property
    def large(self) -> list[int]:
        """The places of the values that are NaN or large. They are found from the bytes alone."""
        flags = self.values.tobytes()[TOP_BYTE::8].translate(IS_LARGE)
        return [at for at, flag in enumerate(flags) if flag] if 1 in flags else []

    @functools.cached_property
    def gaps(self) -> list[int]:
        """The places of the cells that are missing."""
        return [at for at in self.large if math.isnan(self.values[at])]

    def is_finite(self) -> bool:
        return all(math.isfinite(self.values[at]) for at in self.large)

    def is_exact(self) -> bool:
        """Whether no value is so large that it may be an integer that was rounded."""
        return not any(abs(self.values[at]) >= EXACT for at in self.large)

    def cell(self, value: float) -> float | None:
        if math.isnan(value):
            return None
        return int(value) if self.are_integers else value

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[Any]:
        if self.gaps:
            return map(self.cell, self.values)
        return map(int, self.values) if self.are_integers else iter(self.values)

    def __getitem__(self, at: Any) -> Any:
        if isinstance(at, slice):
            return Doubles(self.values[at], self.are_integers)
        return self.cell(self.values[at])
