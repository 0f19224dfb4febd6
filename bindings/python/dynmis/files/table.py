"""The kept rows as Arrow record batches, for the writers of Parquet and of the GIS formats."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import operator
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from ..errors import InputError, quote
from ..plan import UNKNOWN_PLANE
from ..source import BATCH, BATCH_BYTES, Cells
from .arrow import ArrowFile, unused, values
from .delimited import as_text
from .kept import Kept

RESULT_TYPES = {
    "minzoom": pa.int32(),
    "anchor": pa.string(),
    "kept": pa.bool_(),
    "blocked_by": pa.int64(),
}
"""The type of any other result is that of its values."""


@dataclasses.dataclass
class Table:
    schema: Any
    batches: Callable[[], Iterator[Any]]
    """Reads the rows from the start. A writer may look them over before it writes them."""
    geometry: str | None = None
    """The main column of WKB."""
    systems: dict[str, object] = dataclasses.field(default_factory=dict)
    """The reference system, or None, of every column of WKB."""
    geometry_type: str = "Unknown"
    """The type to declare if there are no rows to tell it from."""

    @staticmethod
    def of(kept: Kept) -> Table:
        file = kept.file
        if not isinstance(file, ArrowFile):
            schema = infer_schema(kept)
            return Table(schema, functools.partial(from_cells, kept, schema))
        fields = [*itertools.compress(file.schema, kept.own), *result_fields(kept)]
        schema, names = pa.schema(fields, file.schema.metadata), file.header.names
        return Table(
            schema,
            functools.partial(from_arrow, file, kept, schema),
            None if file.geometry is None else names[file.geometry],
            {names[at]: kept.system_of(at) for at in file.systems},
            file.geometry_type,
        )

    def located(self, kept: Kept) -> Table:
        """This table with a geometry. If it has none, one is made from what the job read."""
        origins = kept.position_origins()
        if self.geometry is not None or not origins:
            return self
        if len(origins) == 1:
            from .. import geo

            at = sum(kept.own[: origins[0]])
            return self.with_geometry(
                lambda: ((b, geo.as_wkb(values(b[at]))) for b in self.batches()),
                kept.system_of(origins[0]),
                "Unknown",
            )
        crs = None if kept.answer.plan.position_crs == UNKNOWN_PLANE else "EPSG:4326"
        return self.with_geometry(lambda: with_points(self.batches(), kept), crs, "Point")

    def with_geometry(
        self, pairs: Callable[[], Iterator[tuple[Any, Cells]]], crs: object, kind: str
    ) -> Table:
        field = pa.field(unused("geometry", self.schema.names), pa.binary())

        def batches() -> Iterator[Any]:
            for batch, shapes in pairs():
                yield batch.append_column(field, pa.array(shapes, field.type))

        return Table(self.schema.append(field), batches, field.name, {field.name: crs}, kind)


def with_points(batches: Iterator[Any], kept: Kept) -> Iterator[tuple[Any, Cells]]:
    """Each batch, with its rows' positions as WKB. They are in degrees if the system is known."""
    from .. import geo

    plan = kept.answer.plan
    members = kept.answer.output(plan.position)
    is_projected = plan.position_crs is not None and plan.position_crs != UNKNOWN_PLANE
    to_degrees = geo.ToDegrees(plan.position_crs) if is_projected else None
    for batch in batches:
        _, *position = zip(*itertools.islice(members, len(batch)))
        xs, ys = to_degrees(*position) if to_degrees else position
        yield batch, list(map(point, xs, ys))


def point(x: object, y: object) -> bytes | None:
    if isinstance(x, (int, float)) and isinstance(y, (int, float)):
        return struct.pack("<BIdd", 1, 1, x, y)
    return None


def result_type(kept: Kept, name: str) -> Any:
    is_fraction = name == "minzoom" and kept.answer.plan.zoom_step < 1
    return pa.float64() if is_fraction else RESULT_TYPES[name]


def result_fields(kept: Kept) -> Iterator[Any]:
    for name in kept.added:
        if name in RESULT_TYPES:
            yield pa.field(name, result_type(kept, name))
        else:
            sample = {type(value): value for _, value in kept.answer.output([name])}
            yield pa.field(name, common_type(sample))


def from_arrow(file: ArrowFile, kept: Kept, schema: Any) -> Iterator[Any]:
    members = kept.answer.output(kept.added)
    for batch in file.chosen(kept.mask):
        _, *added = zip(*itertools.islice(members, len(batch)))
        yield pa.record_batch([*itertools.compress(batch.columns, kept.own), *added], schema=schema)


def column_batches(kept: Kept) -> Iterator[Sequence[Cells]]:
    """The rows of a text file or a sheet as columns, in batches of bounded length and size."""
    rows, size = [], 0
    for row in kept.typed_rows():
        rows.append(row)
        size += sum(map(operator.length_hint, row))  # The length of a text, and 0 for a number.
        if len(rows) == BATCH or size >= BATCH_BYTES:
            yield list(zip(*rows))
            rows, size = [], 0
    if rows:
        yield list(zip(*rows))


def infer_schema(kept: Kept) -> Any:
    samples: list[dict[type, object]] = [{} for _ in kept.names]
    for columns in column_batches(kept):
        for sample, cells in zip(samples, columns):
            sample.update(zip(map(type, cells), cells))
    names: list[str] = []
    for name in kept.names:
        names.append(unused(name.strip() or "column", names))
        if name.strip() not in ("", names[-1]):
            kept.file.note(f"the second column {quote(name)} is written as {quote(names[-1])}")
    types = list(map(common_type, samples))
    for at, name in enumerate(kept.added, sum(kept.own)):
        if not samples[at] and name in RESULT_TYPES:  # There is no value to tell its type from.
            types[at] = result_type(kept, name)
    return pa.schema(zip(names, types))


def common_type(sample: dict[type, object]) -> Any:
    """The type of a column, given one value of each type in it. A mixed column becomes text."""
    sample.pop(type(None), None)
    if sample.keys() == {int, float}:
        return pa.float64()
    if sample.keys() == {int}:
        return pa.int64()
    return pa.array(list(sample.values())).type if len(sample) == 1 else pa.string()


def from_cells(kept: Kept, schema: Any) -> Iterator[Any]:
    for columns in column_batches(kept):
        cells = [
            [None if c is None else str(as_text(c)) for c in column]
            if kind == pa.string()
            else column
            for column, kind in zip(columns, schema.types)
        ]
        try:
            yield pa.record_batch(cells, schema=schema)
        except (pa.ArrowException, OverflowError) as error:
            raise InputError(f"a cell does not fit this format: {error}") from None
