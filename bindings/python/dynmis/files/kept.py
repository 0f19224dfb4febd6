"""The rows of a file that a job kept, ready to be written."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..answer import Answer
from ..source import Cells
from .file import File

INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")
"""An integer with no leading zero and at most 15 digits, which every format holds exactly."""
FRACTION = re.compile(r"-?[0-9]+\.[0-9]+")


class Kept:
    """The file's columns, then the job's results. A result replaces a column of its name."""

    def __init__(self, file: File, answer: Answer, crs: object) -> None:
        self.file, self.answer, self.crs, self.added = file, answer, crs, answer.plan.results
        self.own = [name not in self.added for name in file.header.names]
        """For each column of the file, whether it is written, rather than replaced by a result."""
        if not all(self.own):
            replaced = " and ".join(name for name in self.added if name in file.header.names)
            file.note(f"the result replaces the file's own {replaced}")
        self.names = [*itertools.compress(file.header.names, self.own), *self.added]
        self.mask = answer.mask(answer.returned)
        """For each row of the file, 1 if it is to be written."""

    def position_origins(self) -> Sequence[int]:
        """The file's columns that the job took positions from: a geometry, x and y, or none."""
        plan = self.answer.plan
        feeds = [feed for feed in plan.feeds if set(feed.targets) & set(plan.position)]
        return list(dict.fromkeys(at for feed in feeds for at in feed.origins))

    def system_of(self, column: int) -> object:
        """The reference system of a column of geometry.

        The option `crs` describes the columns that the job took positions from. A job with no
        positions has no other use for the option, so there it describes the main geometry.
        """
        origins = self.position_origins()
        is_described = column in origins if origins else column == self.file.geometry
        if self.crs is not None and is_described:
            return self.crs
        return self.file.system_of(column)

    def rows(self) -> Iterator[Cells]:
        """The rows with their cells as the file has them, and any geometry as WKT."""
        rows = self.file.rows(self.mask)
        if not self.added:
            return rows
        pairs = zip(rows, self.answer.output(self.added))
        return ([*self.own_cells(row), *results[1:]] for row, results in pairs)

    def own_cells(self, row: Cells) -> Iterator[object]:
        """One cell for each column, even from a ragged row that is written only to be explained."""
        return itertools.compress(itertools.chain(row, itertools.repeat("")), self.own)

    def typed_rows(self) -> Iterator[Cells]:
        """The rows, with a text file's columns as numbers wherever no digit would change."""
        if self.file.delimiter is None:
            return self.rows()
        width = len(self.kinds)
        return ([*map(convert, self.kinds, row), *row[width:]] for row in self.rows())

    @functools.cached_property
    def kinds(self) -> Sequence[type]:
        """The narrowest type of each column of a text file. Finding them reads the file once."""
        kinds: Sequence[type] = [int] * sum(self.own)
        for row in self.rows():
            kinds = list(map(widen, kinds, row))
        return kinds


def widen(kind: type, cell: object) -> type:
    """The first of int, float and str that holds this cell and all that `kind` holds."""
    text = str(cell)
    if kind is str or not text or INTEGER.fullmatch(text):
        return kind
    is_exact = len(text) < 25 and FRACTION.fullmatch(text) and text == repr(float(text))
    return float if is_exact else str


def convert(kind: type, cell: object) -> Any:
    return None if cell == "" and kind is not str else kind(cell)
