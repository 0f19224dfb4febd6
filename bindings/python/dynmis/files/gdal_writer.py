"""Writes GeoPackage, Shapefile and FlatGeobuf, through pyogrio's GDAL."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyogrio

from .. import geo
from ..errors import InputError, quote
from .arrow import ArrowFile, unused
from .domains import copy_domains
from .gdal_columns import SHAPEFILE, Column, SecondGeometry
from .gdal_shapes import Shapes
from .kept import Kept
from .table import Table
from .vector import Layer, explained


def write(kept: Kept, path: Path, driver: str) -> None:
    file, table = kept.file, Table.of(kept).located(kept)
    if table.geometry is None and driver != "GPKG":
        raise InputError(f"these rows have no geometry, which {path.suffix} needs")
    columns = {
        at: (SecondGeometry if field.name in table.systems else Column)(field, driver, file.note)
        for at, field in enumerate(table.schema)
        if field.name != table.geometry
    }
    shapes = Shapes(driver, file.note)
    key = file.key if isinstance(file, Layer) and driver == "GPKG" else None
    last_id = -1
    for batch in table.batches():
        for at, column in columns.items():
            column.survey(batch[at])
        if table.geometry:
            shapes.survey(batch[table.geometry])
        # A GeoPackage lists its rows by id, so ids that do not rise stay an ordinary column.
        for value in batch[key].to_pylist() if key in table.schema.names else [None]:
            if isinstance(value, int) and value > last_id:
                last_id = value
            else:
                key = None

    names = field_names([column.given.name for column in columns.values()], key, file.note)
    fields = [column.field(name) for column, name in zip(columns.values(), names)]
    geometry = table.geometry and unused(table.geometry, names)
    schema = pa.schema([*fields, pa.field(geometry, pa.binary())] if geometry else fields)

    def convert(batch: pa.RecordBatch) -> pa.RecordBatch:
        arrays = [column.convert(batch[at]) for at, column in columns.items()]
        if geometry:
            arrays.append(shapes.convert(batch[table.geometry]))
        return pa.record_batch(arrays, schema=schema)

    options = {}
    if driver == "GPKG":
        options["FID"] = key or unused("fid", schema.names)
        options["GEOMETRY_NAME"] = geometry or unused("geom", schema.names)
    elif driver == "FlatGeobuf":
        options["SPATIAL_INDEX"] = "NO"  # An index would put the rows in another order.
    layer = (file.layer if driver != SHAPEFILE else None) or path.stem
    crs = table.systems[table.geometry] if table.geometry else None
    with explained(f"{path.name} cannot be written"):
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(schema, map(convert, table.batches())),
            path,
            layer=layer,
            driver=driver,
            geometry_name=geometry,
            geometry_type=shapes.choose_type(table.geometry_type) if geometry else None,
            crs=None if crs is None else geo.reference_system(crs).to_wkt(),
            layer_options=options,
            # Older readers warn of a later version, and nothing here needs one.
            dataset_options={"VERSION": "1.2"} if driver == "GPKG" else None,
        )
    if isinstance(file, Layer) and file.driver == driver == "GPKG":
        copy_domains(file.path, path, layer, [name for name in names if name not in kept.added])
    elif isinstance(file, ArrowFile):
        file.note_domains()


def field_names(given: list[str], key: str | None, note: Callable[[str], None]) -> list[str]:
    """Names that differ by more than letter case, as GDAL needs."""
    names: list[str] = []
    for name in given:
        # GDAL takes a column called OGC_FID for the row's number, and does not store it.
        wanted = name.lower() if name == "OGC_FID" != key else name or "column"
        is_free = wanted.lower() not in map(str.lower, names)
        names.append(wanted if is_free else unused(wanted, names + given))
        if names[-1] != name:
            note(f"the column {quote(name)} is written as {quote(names[-1])}")
    return names
