"""Parquet, and GeoParquet with its geometry as WKB."""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError
from ..header import Header
from ..source import BATCH
from .arrow import ArrowFile, Table, unused
from .file import Reading
from .kept import Kept

DAMAGE = pa.ArrowException, OSError, ValueError, LookupError, TypeError


class Parquet(ArrowFile):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        try:
            self.file = pq.ParquetFile(path)
            self.schema, self.size = self.file.schema_arrow, self.file.metadata.num_rows
            self.header = Header(self.schema.names)
            if described := (self.schema.metadata or {}).get(b"geo"):
                self.find_geometry(json.loads(described))
        except DAMAGE as error:
            raise InputError(f"it cannot be read as Parquet: {error}") from None

    def find_geometry(self, described: Any) -> None:
        name = described["primary_column"]
        column = described["columns"][name]
        if column["encoding"] != "WKB":
            raise ValueError(f"its geometry is encoded as {column['encoding']}, expected WKB")
        self.geometry, crs = self.schema.names.index(name), column.get("crs", "OGC:CRS84")
        self.crs = json.dumps(crs) if isinstance(crs, dict) else crs
        if len(kinds := column.get("geometry_types", [])) == 1:
            self.geometry_type = kinds[0]

    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        try:
            yield from self.file.iter_batches(BATCH, columns=names)
        except DAMAGE as error:
            raise InputError(f"it is damaged: {error}") from None

    def close(self) -> None:
        self.file.close()


def with_index(table: Table, kept: Kept, metadata: dict[bytes, Any]) -> Table:
    """pandas stores an index such as 101, 102, 103 as a mere range, which fewer rows do not fit."""
    described = json.loads(metadata.get(b"pandas", "{}"))
    index, *others = described.get("index_columns") or [None]
    if others or not isinstance(index, dict) or not (index["name"] or index["start"]):
        return table
    field = pa.field(
        unused(str(index["name"] or "__index_level_0__"), table.schema.names), pa.int64()
    )
    column = {"name": index["name"], "field_name": field.name, "metadata": None}
    described["columns"].append({**column, "pandas_type": "int64", "numpy_type": "int64"})
    metadata[b"pandas"] = json.dumps({**described, "index_columns": [field.name]})
    labels = itertools.compress(itertools.count(index["start"], index["step"]), kept.mask)
    batches = (
        b.append_column(field, pa.array(itertools.islice(labels, len(b)), field.type))
        for b in table.batches
    )
    return dataclasses.replace(table, schema=table.schema.append(field), batches=batches)


def write(kept: Kept, path: Path) -> None:
    table = Table.of(kept, with_geometry=False)
    metadata = dict(table.schema.metadata or {})
    if table.geometry is not None and (b"geo" not in metadata or kept.crs is not None):
        from .. import geo

        crs = None if table.crs is None else geo.reference_system(table.crs).to_json_dict()
        column: dict[str, object] = {"encoding": "WKB", "geometry_types": [], "crs": crs}
        described = {"version": "1.0.0", "primary_column": table.geometry}
        metadata[b"geo"] = json.dumps({**described, "columns": {table.geometry: column}})
    table = with_index(table, kept, metadata)
    with pq.ParquetWriter(path, table.schema.with_metadata(metadata)) as writer:
        for batch in table.batches:
            writer.write_batch(batch)
