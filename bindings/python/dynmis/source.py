"""What a job reads: the rows of a file or a frame, a batch at a time and as often as it likes."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from .errors import quote
from .header import Header

BATCH = 8192
"""The most rows in a batch that has a Python object for each cell."""
PACKED_BATCH = 1 << 16
"""The most rows in a batch whose columns are all buffers."""
BATCH_BYTES = 1 << 22
"""A batch also ends when its cells hold about this much, so that large cells take little memory."""

Cells = Sequence[Any]


class Shapes(Sequence[Any]):
    """A NumPy array of shapes. It reads like a list of WKB, which is made only if it is read,
    so that points can go by their coordinates instead."""

    def __init__(self, shapes: Any) -> None:
        self.shapes = shapes

    @functools.cached_property
    def blobs(self) -> Cells:
        import shapely

        return list(shapely.to_wkb(self.shapes))

    def __len__(self) -> int:
        return len(self.shapes)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.blobs)

    def __getitem__(self, at: Any) -> Any:
        return self.blobs[at]


class Batch(NamedTuple):
    places: Sequence[int]
    """Each row's line number or other position, which `Source.where` turns into words."""
    columns: Sequence[Cells]
    faults: Mapping[int, str] = {}
    """Faults of a row rather than of one cell, by the row's index in the batch."""


class Source(ABC):
    """Rows under a header. A row's id is the number of rows before it."""

    header: Header
    size: int | None = None
    """About how many rows there are."""
    geometry: int | None = None
    """The column of WKB, in a format that has one."""
    semicolons = False
    """Whether semicolons separate the cells, which suggests that the decimal mark is a comma."""
    date_order: str | None = None
    """The order of day, month and year, in a format that states it."""

    def __init__(self, note: Callable[[str], None]) -> None:
        self.note = functools.cache(note)
        """Tells the user what was assumed. Each message is shown only once."""

    @abstractmethod
    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        """The cells of these columns, a batch of rows at a time. A null is None."""

    def system_of(self, column: int) -> object:
        """The reference system of a column of geometry, in any form that pyproj takes."""
        return None

    def named(self, columns: Sequence[int]) -> str:
        return " and ".join(quote(self.header.names[at].strip()) for at in columns)

    def where(self, place: int) -> str:
        return f"row {place}"

    def texts(self, columns: Sequence[int]) -> Iterator[str]:
        for batch in self.batches(columns):
            for cells in batch.columns:
                yield from (cell for cell in cells if isinstance(cell, str))
