"""Parquet. A geometry is WKB, marked by GeoParquet's metadata or by Parquet's own types."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, need
from ..header import Header
from .arrow import ArrowFile, rows_per_batch, unused
from .file import Reading
from .kept import Kept
from .table import Table

DAMAGE = pa.ArrowException, OSError, ValueError, LookupError, TypeError, AttributeError
DEFAULT_CRS = "OGC:CRS84"
SAMPLE_ROWS = 16


class Parquet(ArrowFile):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.index: range | None = None
        """The values of the last column, if it stands for an index that pandas did not store."""
        self.logical_types: dict[str, Any] = {}
        """For each column of type GEOMETRY or GEOGRAPHY, that type as pyarrow describes it."""
        try:
            # With a buffer, a large column is read in pieces.
            self.file = pq.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False)
            self.schema, self.size = self.file.schema_arrow, self.file.metadata.num_rows
            metadata = self.schema.metadata or {}
            self.find_geometry_types()
            if b"geo" in metadata:
                self.find_geoparquet(json.loads(metadata[b"geo"]))
            if b"pandas" in metadata:
                self.find_index(json.loads(metadata[b"pandas"]))
            self.header = Header(self.schema.names)
        except DAMAGE as error:
            raise InputError(f"it cannot be read as Parquet: {error}") from None

    def find_geometry_types(self) -> None:
        for column in self.file.schema:
            is_spatial = column.logical_type.type in ("GEOMETRY", "GEOGRAPHY")
            if is_spatial and column.path in self.schema.names:
                described = json.loads(column.logical_type.to_json(), strict=False)
                self.logical_types[column.path] = described
                self.systems[self.schema.names.index(column.path)] = self.resolve(described)
        self.geometry = min(self.systems, default=None)

    def resolve(self, logical_type: Any) -> object:
        """The reference system of a type, which may point to a definition in the metadata."""
        crs = logical_type.get("crs") or DEFAULT_CRS
        if isinstance(crs, dict):
            return json.dumps(crs)
        scheme, _, name = crs.partition(":")
        if scheme == "projjson":
            return self.file.metadata.metadata[name.encode()].decode()
        if scheme == "srid":
            return None if name == "0" else f"EPSG:{name}"
        return crs

    def find_geoparquet(self, described: Any) -> None:
        for name, column in described["columns"].items():
            if column["encoding"] == "WKB" and name in self.schema.names:
                crs = column.get("crs", DEFAULT_CRS)
                at = self.schema.names.index(name)
                self.systems[at] = json.dumps(crs) if isinstance(crs, dict) else crs
        name = described["primary_column"]
        if (encoding := described["columns"][name]["encoding"]) != "WKB":
            raise ValueError(f"its geometry is encoded as {encoding}, expected WKB")
        self.geometry = self.schema.names.index(name)

    def find_index(self, described: Any) -> None:
        """Makes a column of an index such as 101, 102, 103, which pandas stores only as a range.

        The default index, which has no name and counts from 0, is not data and gets no column.
        """
        index, *others = described.get("index_columns") or [None]
        if others or not isinstance(index, dict):
            return
        labels = range(index["start"], index["stop"], index["step"])
        is_default = index["name"] is None and (labels.start, labels.step) == (0, 1)
        if is_default or len(labels) != self.size:
            return
        name = "__index_level_0__" if index["name"] is None else str(index["name"])
        name = unused(name, self.schema.names)
        column = {"name": index["name"], "field_name": name, "metadata": None}
        described["columns"].append({**column, "pandas_type": "int64", "numpy_type": "int64"})
        described["index_columns"] = [name]
        metadata = {**self.schema.metadata, b"pandas": json.dumps(described)}
        self.schema = self.schema.append(pa.field(name, pa.int64())).with_metadata(metadata)
        self.index = labels

    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        start = 0
        try:
            for group in range(self.file.num_row_groups):
                for batch in self.file.iter_batches(self.batch_rows(group, names), [group], names):
                    if self.index is not None:
                        labels = pa.array(self.index[start : start + len(batch)], pa.int64())
                        batch = batch.append_column(self.schema[-1], labels)
                    start += len(batch)
                    yield batch
        except DAMAGE as error:
            raise InputError(f"it is damaged: {error}") from None

    def batch_rows(self, group: int, names: Sequence[str] | None) -> int:
        """How many rows of a row group to read at a time.

        The group's stored size counts a repeated value only once, so a sample is measured too.
        """
        stored = self.file.metadata.row_group(group)
        sizes = [stored.total_byte_size / max(stored.num_rows, 1)]
        if sample := next(self.file.iter_batches(SAMPLE_ROWS, [group], names), None):
            sizes.append(sample.get_total_buffer_size() / len(sample))
        return rows_per_batch(max(sizes))

    def close(self) -> None:
        self.file.close()


class Wkb(pa.ExtensionType):  # type: ignore[misc]
    """GeoArrow's type for WKB, which pyarrow writes as Parquet's GEOMETRY or GEOGRAPHY."""

    def __init__(self, storage: Any, parameters: bytes) -> None:
        self.parameters = parameters
        super().__init__(storage, "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self.parameters

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: Any, parameters: bytes) -> Wkb:
        return cls(storage, parameters)


def write(kept: Kept, path: Path) -> None:
    file, table = kept.file, Table.of(kept)
    schema, metadata = table.schema, dict(table.schema.metadata or {})
    logical_types = file.logical_types if isinstance(file, Parquet) else {}
    changed = {}
    for name, crs in table.systems.items():
        if not isinstance(file, Parquet) or crs != file.system_of(file.header.names.index(name)):
            changed[name] = projjson(crs)
        at = schema.names.index(name)
        if name in logical_types:
            stated = logical_types[name].get("crs") or DEFAULT_CRS
            kind = wkb_type(schema[at].type, logical_types[name], changed.get(name, stated))
            schema = schema.set(at, schema[at].with_type(kind).remove_metadata())
        elif name in changed:  # The field's own metadata may name the old system.
            schema = schema.set(at, schema[at].remove_metadata())
    if b"geo" in metadata or (table.geometry and not logical_types):
        metadata[b"geo"] = geoparquet(metadata.get(b"geo"), table.geometry, changed)
    with pq.ParquetWriter(path, schema.with_metadata(metadata)) as writer:
        for batch in table.batches():
            writer.write_batch(batch.cast(schema) if logical_types else batch)


def projjson(crs: object) -> object:
    if crs is None:
        return None
    need("geo", "writing a reference system", "pyproj", "shapely")
    from .. import geo

    return geo.reference_system(crs).to_json_dict()


def wkb_type(storage: Any, logical_type: Any, crs: object) -> Wkb:
    parameters = {"crs": crs}
    if logical_type["Type"] == "Geography":
        parameters["edges"] = logical_type.get("algorithm", "spherical")
    return Wkb(storage, json.dumps(parameters).encode())


def geoparquet(given: bytes | None, primary: str | None, systems: dict[str, object]) -> str:
    """GeoParquet's metadata: that of the input, if it had any, with these reference systems."""
    described: Any = json.loads(given) if given else {"version": "1.0.0", "columns": {}}
    described["primary_column"] = primary
    for name, crs in systems.items():
        column = described["columns"].setdefault(name, {"encoding": "WKB", "geometry_types": []})
        column["crs"] = crs
    for column in described["columns"].values():
        column.pop("bbox", None)  # It is the extent of all the rows, kept or not.
    return json.dumps(described)
