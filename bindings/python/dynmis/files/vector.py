"""Reads GeoPackage, GeoJSON, Shapefile, FlatGeobuf, GPX and KML, through pyogrio's GDAL."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..errors import InputError, option, quote
from ..header import Header
from . import dbf, exact_json
from .arrow import ArrowFile, rows_per_batch, unused
from .file import Reading

DATE_TIME = {b"GDAL:OGR:type": b"DateTime"}
"""Marks a column of ISO text as GDAL's DateTime. As text, each value keeps its own offset."""
GPX_LAYERS = "waypoints", "track_points", "route_points"
"""The layers of a GPX file, from the likeliest to be wanted."""
INDIRECT = re.compile(
    rb"<OGR\w+DataSource|WFS_Capabilities|<GDAL_WMS|<VRTDataset|gdal_streamed_alg", re.I
)
"""Text that makes GDAL open another file or a server in place of this file, whatever its name."""

# pyogrio warns that it drops measures, but its Arrow interface, which we use, keeps them.
warnings.filterwarnings("ignore", r"Measured \(M\) geometry types")


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Turns an error of GDAL or Arrow into a message that begins with `what`."""
    try:
        yield
    except (DataSourceError, DataLayerError, pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{what}: {error}") from None


class Layer(ArrowFile):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.path, self.encoding = path.resolve(), reading.encoding
        self.open_options: dict[str, str] = {}
        self.exact: dict[str, Any] = {}
        """Columns that GDAL would alter or leave out, read by other means."""
        with self.path.open("rb") as file:
            if INDIRECT.search(file.read(4096)):
                raise InputError("it only points to data elsewhere: name the file that holds them")
        with explained("it cannot be read"):
            self.layer = self.choose_layer(reading.layer)
            info = self.info(self.layer)
            self.driver, self.size = info["driver"], info["features"]
            self.batch_rows = rows_per_batch(self.bytes_on_disk() / max(self.size or 0, 1))
            if self.driver == "ESRI Shapefile":
                self.prepare_shapefile(info)
            elif self.driver == "GeoJSON":
                self.open_options["DATE_AS_STRING"] = "YES"
            with self.open() as (meta, reader):
                self.describe(meta, reader.schema, info["crs"])
            if self.driver == "GeoJSON":
                self.prepare_geojson(info)
            elif self.driver == "ESRI Shapefile" and "OFTReal" in info["ogr_types"]:
                self.restore_long_integers()
        self.header = Header(self.schema.names)

    def info(self, layer: str | None, **open_options: str) -> Any:
        return pyogrio.read_info(
            self.path, layer, self.encoding, force_feature_count=True, **open_options
        )

    def bytes_on_disk(self) -> int:
        parts = [self.path]
        if self.driver == "ESRI Shapefile":
            parts += [self.path.with_suffix(".dbf"), self.path.with_suffix(".DBF")]
        return sum(part.stat().st_size for part in parts if part.exists())

    def choose_layer(self, wanted: str | None) -> str:
        layers = pyogrio.list_layers(self.path).tolist()
        names: list[str] = [name for name, _ in layers]
        if not names:
            raise InputError("it has no layer of features")
        fitting = [name for name, kind in layers if kind] or names
        if wanted is not None:
            fitting = [name for name in names if name.casefold() == wanted.casefold()]
        elif len(fitting) > 1 and self.info(names[0])["driver"] in ("GPX", "KML", "LIBKML"):
            # GDAL lists every kind of GPX element and every folder of KML, even if it is empty.
            names = [name for name in names if self.info(name)["features"]] or names[:1]
            fitting = [name for name in GPX_LAYERS if name in names][:1] or names
            if len(fitting) == 1 < len(names):
                self.note(f"read the layer {quote(fitting[0])}; {option('layer')} names another")
        if len(fitting) != 1:
            raise InputError(f"choose with {option('layer')} among {', '.join(map(quote, names))}")
        return fitting[0]

    def prepare_shapefile(self, info: Any) -> None:
        self.open_options["ADJUST_GEOM_TYPE"] = "ALL_SHAPES"  # Any shape may have measures.
        # GDAL reads a wide column of integers as floats, unless it is told to look at the values.
        if "OFTReal" in info["ogr_types"]:
            adjusted = self.info(self.layer, ADJUST_TYPE="YES")["ogr_types"]
            if adjusted.count("OFTReal") < info["ogr_types"].count("OFTReal"):
                self.open_options["ADJUST_TYPE"] = "YES"
        if not self.encoding and not self.is_utf8():
            self.encoding = "cp1252"
            self.note(f"read as Windows-1252; {option('encoding')} names another")

    def restore_long_integers(self) -> None:
        tables = self.path.with_suffix(".dbf"), self.path.with_suffix(".DBF")
        for at, column in dbf.long_integers(next(filter(Path.exists, tables))).items():
            name = self.gdal_names[at]
            if not pa.types.is_floating(self.schema.field(at).type):
                continue
            if self.gdal_names.count(name) > 1 or len(column) != self.count_features():
                self.note(f"the long integers in {quote(name)} are rounded")
                continue
            self.exact[name] = column
            self.retype(pa.field(name, column.type))

    def count_features(self) -> int:
        """GDAL's own count for a Shapefile includes the deleted records."""
        with self.open() as (_, reader):
            return sum(map(len, reader))

    def is_utf8(self) -> bool:
        try:
            with self.open() as (_, reader):
                return bool(reader.schema.names) and all(map(is_valid, reader))
        except UnicodeError:
            return False

    def describe(self, meta: Any, schema: Any, crs: object) -> None:
        """Sets the schema, and finds the ids and the geometries in it."""
        fields = [
            field.with_type(field.type.index_type) if pa.types.is_dictionary(field.type) else field
            for field in schema
        ]
        if self.driver == "GPKG":
            self.key = fields[0].name
        for at, field in enumerate(fields):
            metadata = field.metadata or {}
            if metadata.get(b"ARROW:extension:name") in (b"geoarrow.wkb", b"ogc.wkb"):
                own = json.loads(metadata.get(b"ARROW:extension:metadata") or "{}").get("crs")
                self.systems[at] = json.dumps(own) if isinstance(own, dict) else own
        if self.systems:
            at = self.geometry = min(self.systems)
            self.systems[at], self.geometry_type = crs, meta["geometry_type"] or "Unknown"
            name = meta["geometry_name"] or unused("geometry", schema.names)
            fields[at] = fields[at].with_name(name)
        self.schema = pa.schema(fields)
        self.gdal_names = self.schema.names

    def prepare_geojson(self, info: Any) -> None:
        """Restores the ids, the long numbers and the dates that GDAL would not give exactly."""
        kinds = dict(zip(info["fields"], info["ogr_types"]))
        self.key, self.exact = exact_json.exact_columns(self.path, kinds, self.size)
        for name, column in self.exact.items():
            if name in self.gdal_names:
                self.retype(pa.field(name, column.type))
            else:
                self.schema = self.schema.insert(0, pa.field(name, column.type))
                self.systems = {at + 1: crs for at, crs in self.systems.items()}
                self.geometry = min(self.systems, default=None)
        for name, kind in kinds.items():
            if kind == "OFTDateTime" and name not in self.exact:
                self.retype(pa.field(name, pa.string(), metadata=DATE_TIME))
        if days := [name for name, kind in kinds.items() if kind == "OFTDate"]:
            with suppress(pa.ArrowInvalid):  # Dates that are not in ISO's spelling stay text.
                for batch in self.read(days):
                    for name in days:
                        batch[name].cast(pa.date32())
                for name in days:
                    self.retype(pa.field(name, pa.date32()))

    def retype(self, field: Any) -> None:
        self.schema = self.schema.set(self.schema.names.index(field.name), field)

    def open(self) -> Any:
        return pyogrio.open_arrow(
            self.path,
            layer=self.layer,
            encoding=self.encoding,
            return_fids=self.driver == "GPKG",
            batch_size=self.batch_rows,
            use_pyarrow=True,
            datetime_as_string=True,
            **self.open_options,
        )

    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        start = 0
        with explained("it is damaged"), self.open() as (_, reader):
            for batch in reader:
                # GDAL gives coded values as a dictionary, with the stored codes as its indices.
                columns = [getattr(column, "indices", column) for column in batch.columns]
                if not all(map(is_valid, columns)):
                    raise InputError(f"its text is not UTF-8: say {option('encoding')}")
                if self.exact:
                    named = dict(zip(self.gdal_names, columns))
                    named.update((n, c.slice(start, len(batch))) for n, c in self.exact.items())
                    columns = [named[name] for name in self.schema.names]
                start += len(batch)
                yield pa.record_batch(columns, schema=self.schema)

    def where(self, place: int) -> str:
        return f"feature {place}"


def is_valid(data: Any) -> bool:
    try:
        data.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
