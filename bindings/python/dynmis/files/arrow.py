"""What Parquet and the GIS formats share: their rows pass through Arrow."""

from __future__ import annotations

import itertools
import struct
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from ..errors import InputError, need
from ..source import BATCH, Batch, Cells
from .delimited import as_text
from .file import File
from .kept import Kept

ADDED = {"minzoom": pa.int32(), "anchor": pa.string()}


class ArrowFile(File):
    schema: Any
    geometry_type = "Unknown"
    crs: object = None
    key: str | None = None
    """The column that holds the features' ids."""

    @abstractmethod
    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        """Record batches that have at least these columns, or all."""

    def system_of(self, column: int) -> object:
        return self.crs if column == self.geometry else None

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        names, place = [self.header.names[at] for at in columns], 1
        for batch in self.read(names):
            yield Batch(range(place, place + len(batch)), [values(batch[name]) for name in names])
            place += len(batch)

    def chosen(self, mask: bytearray) -> Iterator[Any]:
        start = 0
        for batch in self.read(None):
            wanted = pa.array(list(map(bool, mask[start : start + len(batch)])), pa.bool_())
            start += len(batch)
            if len(part := batch.filter(wanted)):
                yield part

    def rows(self, mask: bytearray) -> Iterator[Cells]:
        for batch in self.chosen(mask):
            columns = list(map(values, batch.columns))
            if self.geometry is not None:
                need("geo", "writing a geometry as text", "pyproj", "shapely")
                from .. import geo

                columns[self.geometry] = geo.as_wkt(columns[self.geometry])
            yield from zip(*columns)


def values(column: Any) -> Cells:
    if column.type == pa.float32():  # By its shortest text, so that 0.1 stays 0.1.
        column = column.cast(pa.string()).cast(pa.float64())
    try:
        cells: Cells = column.to_pylist()
    except (ValueError, OverflowError):  # Python's dates have neither nanoseconds nor year 0.
        cells = column.cast(pa.string()).to_pylist()
    return cells


@dataclass
class Table:
    """The kept rows, for a writer of Arrow."""

    schema: Any
    batches: Iterator[Any]
    geometry: str | None
    geometry_type: str
    crs: object

    @staticmethod
    def of(kept: Kept, with_geometry: bool) -> Table:
        file = kept.file
        if isinstance(file, ArrowFile):
            fields = [*itertools.compress(file.schema, kept.own)]
            fields += [pa.field(name, ADDED[name]) for name in kept.added]
            schema = pa.schema(fields, file.schema.metadata)
            name = None if file.geometry is None else file.header.names[file.geometry]
            crs = file.crs if kept.crs is None else kept.crs
            table = Table(schema, filtered(file, kept, schema), name, file.geometry_type, crs)
        else:
            schema = infer(kept)
            table = Table(schema, assembled(kept, schema), None, "Unknown", kept.crs)
        return table.located(kept) if with_geometry and table.geometry is None else table

    def located(self, kept: Kept) -> Table:
        """With a geometry made from what the job read."""
        from .. import geo

        position = kept.answer.plan.position
        if not position:
            return self
        members, are_points = kept.answer.members(position), len(position) == 2
        field = pa.field(unused("geometry", self.schema.names), pa.binary())

        def locate(batch: Any) -> Any:
            rows = list(itertools.islice(members, len(batch)))
            if are_points:
                shapes: Cells = [struct.pack("<BIdd", 1, 1, lon, lat) for _, lon, lat in rows]
            else:
                shapes = geo.as_wkb([shape for _, shape in rows])
            return batch.append_column(field, pa.array(shapes, field.type))

        kind, crs = ("Point", "EPSG:4326") if are_points else ("Unknown", self.crs)
        return Table(self.schema.append(field), map(locate, self.batches), field.name, kind, crs)


def filtered(file: ArrowFile, kept: Kept, schema: Any) -> Iterator[Any]:
    members = kept.answer.members(kept.added)
    for batch in file.chosen(kept.mask):
        _, *added = zip(*itertools.islice(members, len(batch)))
        yield pa.record_batch([*itertools.compress(batch.columns, kept.own), *added], schema=schema)


def columns(kept: Kept) -> Iterator[Sequence[Cells]]:
    rows = kept.typed_rows()
    while part := list(itertools.islice(rows, BATCH)):
        yield list(zip(*part))


def infer(kept: Kept) -> Any:
    """A column of a sheet may mix types. It is then text."""
    samples: list[dict[type, object]] = [{} for _ in kept.names]
    for part in columns(kept):
        for sample, cells in zip(samples, part):
            sample.update(zip(map(type, cells), cells))
    names: list[str] = []
    for name in kept.names:
        names.append(unused(name.strip() or "column", names))
    return pa.schema(zip(names, map(common_type, samples)))


def common_type(sample: dict[type, object]) -> Any:
    sample.pop(type(None), None)
    if len(sample) == 1 or sample.keys() == {int, float}:
        return pa.array(list(sample.values())).type
    return pa.string()


def assembled(kept: Kept, schema: Any) -> Iterator[Any]:
    for part in columns(kept):
        cells = [
            [None if c is None else str(as_text(c)) for c in column]
            if kind == pa.string()
            else column
            for column, kind in zip(part, schema.types)
        ]
        try:
            yield pa.record_batch(cells, schema=schema)
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"a cell does not fit this format: {error}") from None


def unused(name: str, taken: Sequence[str]) -> str:
    lower = {other.lower() for other in taken}
    numbered = (f"{name}_{number}" for number in itertools.count(2))
    return next(new for new in itertools.chain([name], numbered) if new.lower() not in lower)
