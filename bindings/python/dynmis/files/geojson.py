"""Writes GeoJSON in degrees, as RFC 7946 asks. GDAL's writer would round numbers and times."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from .. import geo
from ..errors import InputError, option, quote
from ..source import Cells
from . import wkt
from .arrow import ArrowFile, values
from .exact_json import dumps, loads
from .kept import Kept
from .table import Table
from .vector import Layer


def write(kept: Kept, path: Path) -> None:
    table = Table.of(kept).located(kept)
    if table.geometry is None:
        raise InputError(f"these rows have no geometry, which {path.suffix} needs")
    shapes = Shapes(table.systems[table.geometry], kept.file.note)
    collection = original(kept)
    if collection is None:
        collection = {"type": "FeatureCollection", "name": kept.file.layer or path.stem}
        features = from_table(kept, table, shapes)
    else:
        features = copied(kept, collection.pop("features"), table, shapes)
        collection.pop("crs", None)
        collection.pop("bbox", None)
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        file.write(dumps(collection)[:-1] + ', "features": [')
        for at, feature in enumerate(features):
            file.write((",\n" if at else "\n") + dumps(feature))
        file.write("\n]}\n")


class Shapes:
    """Turns WKB in one reference system into GeoJSON's geometry objects."""

    def __init__(self, crs: object, note: Callable[[str], None]) -> None:
        self.note, self.transformer = note, None
        system = None if crs is None else geo.reference_system(crs)
        if system is None or system.is_engineering:
            note(
                "GeoJSON should be in degrees, but the geometry has no known reference system and "
                f"is written as it is: name one with {option('crs')}"
            )
        elif not system.to_2d().equals("EPSG:4326", ignore_axis_order=True):
            self.transformer = geo.ToDegrees(crs).transformer

    def __call__(self, cells: Cells) -> list[Any]:
        shapes = geo.parse(cells)
        if any(cell and shape is None for cell, shape in zip(cells, shapes)):
            raise InputError("GeoJSON cannot hold a curve or a damaged shape: write .gpkg")
        for at in np.flatnonzero(shapely.has_m(shapes)):
            shapes[at] = without_measures(shapes[at])
            self.note("GeoJSON cannot hold measures (M), so they are left out: .gpkg keeps them")
        if self.transformer is not None:
            has_z = shapely.has_z(shapes)
            shapes[has_z] = shapely.transform(shapes[has_z], self.to_degrees, include_z=True)
            shapes[~has_z] = shapely.transform(shapes[~has_z], self.to_degrees)
        return [None if shape is None else shape.__geo_interface__ for shape in shapes]

    def to_degrees(self, points: Any) -> Any:
        """Heights stay as they are."""
        assert self.transformer is not None
        lons, lats = self.transformer.transform(points[:, 0].tolist(), points[:, 1].tolist())
        if not np.isfinite([lons, lats]).all():
            raise InputError("a shape is not on the Earth, so GeoJSON cannot hold it: write .gpkg")
        return np.c_[lons, lats, points[:, 2:]]


def without_measures(shape: Any) -> Any:
    """A reader would take a measure for a height. Shapely's `force_3d` would zero the heights."""
    return shapely.from_wkb(shapely.to_wkb(shape, output_dimension=3 if shape.has_z else 2))


def original(kept: Kept) -> Any:
    """The input as JSON, if it is a FeatureCollection. Copying it keeps every member as it is."""
    if isinstance(kept.file, Layer) and kept.file.driver == "GeoJSON":
        with suppress(ValueError, LookupError, TypeError, ArithmeticError, RecursionError):
            collection = loads(kept.file.path.read_bytes())
            if len(collection["features"]) == len(kept.mask):
                return {"type": "FeatureCollection", **collection}
    return None


def copied(kept: Kept, features: list[Any], table: Table, shapes: Shapes) -> Iterator[Any]:
    geometries = (g for batch in table.batches() for g in shapes(values(batch[table.geometry])))
    members = kept.answer.output(kept.added)
    for feature, (_, *results) in zip(itertools.compress(features, kept.mask), members):
        if results:
            own = feature.get("properties") or {}
            feature["properties"] = {**own, **dict(zip(kept.added, results))}
        if shapes.transformer is not None:
            feature["geometry"] = next(geometries)
            feature.pop("bbox", None)
            feature.pop("crs", None)
        yield feature


def from_table(kept: Kept, table: Table, shapes: Shapes) -> Iterator[Any]:
    file, key = kept.file, None
    if isinstance(file, ArrowFile):
        file.note_domains()
        key = file.key
    fields = [field for field in table.schema if field.name != table.geometry]
    for batch in table.batches():
        columns = {f.name: property_values(f, batch[f.name], table, file.note) for f in fields}
        for at, geometry in enumerate(shapes(values(batch[table.geometry]))):
            properties = {name: cells[at] for name, cells in columns.items()}
            feature: dict[str, Any] = {"type": "Feature"}
            if key is not None and properties.get(key) is not None:
                feature["id"] = properties[key]
                if isinstance(file, Layer) and key in file.exact:  # It was never a property.
                    del properties[key]
            yield {**feature, "properties": properties, "geometry": geometry}


def property_values(field: Any, column: Any, table: Table, note: Callable[[str], None]) -> Cells:
    cells = values(column)
    if field.name in table.systems:
        note(f"GeoJSON has one geometry, so {quote(field.name)} is written as WKT")
        return wkt.texts(cells, field.name, note)
    if isinstance(field.type, pa.JsonType):
        return list(map(nested, cells))
    if field.type == pa.uint64() and any(cell and cell >= 2**63 for cell in cells):
        note(f"the largest integers of {quote(field.name)} are text, which GDAL needs in GeoJSON")
        return [str(cell) if cell and cell >= 2**63 else cell for cell in cells]
    if any(isinstance(cell, float) and not math.isfinite(cell) for cell in cells):
        note(f"GeoJSON cannot hold NaN or infinity, so {quote(field.name)} has null for them")
    return cells


def nested(text: str | None) -> Any:
    try:
        return text and loads(text)
    except (ValueError, RecursionError):
        return text
