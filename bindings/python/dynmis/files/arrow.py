"""What the readers of Parquet and of the GIS formats share: their rows pass through Arrow."""

from __future__ import annotations

import itertools
import math
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from ..doubles import Doubles
from ..errors import need, quote
from ..source import BATCH, BATCH_BYTES, Batch, Cells
from .file import File


class ArrowFile(File):
    schema: Any
    geometry_type = "Unknown"
    """The type that the file declares for its main geometry, by pyogrio's name."""
    key: str | None = None
    """The column that holds the features' ids."""

    def __init__(self, note: Callable[[str], None]) -> None:
        super().__init__(note)
        self.systems: dict[int, object] = {}
        """The reference system, or None, of every column of WKB. `geometry` is the main one."""

    @abstractmethod
    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        """Record batches that have at least the named columns, or every column for None."""

    def system_of(self, column: int) -> object:
        return self.systems.get(column)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        names, place = [self.header.names[at] for at in columns], 1
        for batch in small(self.read(names)):
            yield Batch(range(place, place + len(batch)), [packed(batch[name]) for name in names])
            place += len(batch)

    def chosen(self, mask: bytearray) -> Iterator[Any]:
        """Record batches of the rows whose byte in the mask is set."""
        start = 0
        for batch in small(self.read(None)):
            wanted = list(map(bool, mask[start : start + len(batch)]))
            start += len(batch)
            if any(wanted):
                yield filtered(batch, wanted)

    def rows(self, mask: bytearray) -> Iterator[Cells]:
        self.note_domains()
        for batch in self.chosen(mask):
            columns = list(map(values, batch.columns))
            for at in self.systems:
                need("geo", "writing a geometry as text", "pyproj", "shapely")
                from . import wkt

                columns[at] = wkt.texts(columns[at], self.header.names[at], self.note)
            yield from zip(*columns)

    def note_domains(self) -> None:
        """Tells the user that an output other than a GeoPackage cannot say what codes mean."""
        for field in self.schema:
            if b"GDAL:OGR:domain_name" in (field.metadata or {}):
                self.note(f"{quote(field.name)} keeps its values, but only .gpkg holds its domain")


def rows_per_batch(row_bytes: float) -> int:
    return max(1, min(BATCH, int(BATCH_BYTES / max(row_bytes, 1))))


def small(batches: Iterator[Any]) -> Iterator[Any]:
    """Splits a batch that is larger than its reader could foresee."""
    for batch in batches:
        step = rows_per_batch(batch.get_total_buffer_size() / max(len(batch), 1))
        for start in range(0, len(batch), step):
            yield batch.slice(start, step)


def filtered(batch: Any, wanted: list[bool]) -> Any:
    try:
        return batch.filter(pa.array(wanted))
    except pa.ArrowNotImplementedError:  # Arrow cannot filter its view types, but can slice them.
        rows = itertools.compress(range(len(batch)), wanted)
        return pa.concat_batches([batch.slice(row, 1) for row in rows])


def packed(column: Any) -> Cells:
    """A column for a job to read. Numbers stay in one buffer, unless that would round them."""
    are_integers = pa.types.is_integer(column.type)
    if not len(column) or not (are_integers or column.type in (pa.float32(), pa.float64())):
        return values(column)
    floats = widened(column).cast(pa.float64(), safe=False)
    if floats.null_count:
        floats = floats.fill_null(math.nan)
    numbers = Doubles.of(
        floats.buffers()[1].slice(8 * floats.offset, 8 * len(floats)), are_integers
    )
    return values(column) if are_integers and not numbers.is_exact() else numbers


def widened(column: Any) -> Any:
    """Single precision becomes double through its shortest text, so that 0.1 stays 0.1."""
    return column.cast(pa.string()).cast(pa.float64()) if column.type == pa.float32() else column


def values(column: Any) -> Cells:
    """A column as Python's values. A date or time that Python cannot hold exactly is ISO text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    column = widened(column)
    kind = column.type
    try:
        if pa.types.is_timestamp(kind) and kind.unit == "ns":
            column = column.cast(pa.timestamp("us", kind.tz))
        elif kind == pa.time64("ns"):
            column = column.cast(pa.time64("us"))
        cells: Cells = column.to_pylist()
    except (ValueError, OverflowError):  # Python has neither nanoseconds nor a year 0.
        cells = [text and iso_spelling(text) for text in column.cast(pa.string()).to_pylist()]
    return cells


def iso_spelling(text: str) -> str:
    """Arrow writes a space before the time, and no colon in the offset."""
    return re.sub(r"(:.*[+-]\d\d)(\d\d)$", r"\1:\2", text.replace(" ", "T"))


def unused(name: str, taken: Sequence[str]) -> str:
    """The name, with a number added if it is taken in any letter case."""
    lower = {other.lower() for other in taken}
    numbered = (f"{name}_{number}" for number in itertools.count(2))
    return next(new for new in itertools.chain([name], numbered) if new.lower() not in lower)
