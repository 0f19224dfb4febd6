"""GeoPackage, GeoJSON, Shapefile and FlatGeobuf, through pyogrio's GDAL."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from .. import geo
from ..errors import InputError, option, quote
from ..header import Header
from ..source import BATCH
from .arrow import ArrowFile, Table, unused
from .file import Reading
from .kept import Kept


@contextmanager
def explained(what: str) -> Iterator[None]:
    try:
        yield
    except (DataSourceError, DataLayerError, pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{what}: {error}") from None


def is_valid(batch: Any) -> bool:
    try:
        batch.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


class Layer(ArrowFile):
    def __init__(self, path: Path, reading: Reading) -> None:
        super().__init__(reading.note)
        self.path, self.encoding = path.resolve(), reading.encoding
        with explained("it cannot be read"):
            self.choose_layer(reading.layer)
            info = pyogrio.read_info(self.path, self.layer, self.encoding)
            self.driver, self.crs = info["driver"], info["crs"]
            self.size = info["features"] if info["features"] >= 0 else None
            self.has_ids = self.driver == "GPKG" or self.has_numbered_features(info)
            if self.driver == "ESRI Shapefile" and not self.encoding and not self.is_utf8():
                self.encoding = "cp1252"
                self.note(f"read as Windows-1252; {option('encoding')} names another")
            with self.open() as (meta, reader):
                self.schema = reader.schema
        if self.has_ids:
            self.key = "id" if self.driver == "GeoJSON" else self.schema.names[0]
            self.schema = self.schema.set(0, self.schema[0].with_name(self.key))
        if kind := meta["geometry_type"]:
            self.geometry = self.schema.names.index(meta["geometry_name"] or "wkb_geometry")
            name = meta["geometry_name"] or unused("geometry", self.schema.names)
            self.schema = self.schema.set(self.geometry, self.schema[self.geometry].with_name(name))
            # A Shapefile of polygons or of lines holds their multi forms too.
            if self.driver != "ESRI Shapefile" or "Point" in kind:
                self.geometry_type = kind
        self.header = Header(self.schema.names)

    def choose_layer(self, wanted: str | None) -> None:
        layers = pyogrio.list_layers(self.path).tolist()
        names = [name for name, _ in layers]
        fitting = [name for name, kind in layers if kind] or names
        if wanted is not None:
            fitting = [name for name in names if name.casefold() == wanted.casefold()]
        if len(fitting) != 1:
            raise InputError(f"choose with {option('layer')} among {', '.join(map(quote, names))}")
        self.layer = fitting[0]

    def has_numbered_features(self, info: Any) -> bool:
        """GDAL takes a GeoJSON feature's numeric id for its own, and lists no such field."""
        if self.driver != "GeoJSON" or "id" in info["fields"]:
            return False
        _, ids, *_ = pyogrio.raw.read(self.path, columns=[], read_geometry=False, return_fids=True)
        return list(ids) != list(range(len(ids)))

    def is_utf8(self) -> bool:
        try:
            with self.open() as (_, reader):
                return bool(reader.schema.names) and all(map(is_valid, reader))
        except UnicodeError:
            return False

    def open(self) -> Any:
        return pyogrio.open_arrow(
            self.path,
            layer=self.layer,
            encoding=self.encoding,
            return_fids=self.has_ids,
            batch_size=BATCH,
            use_pyarrow=True,
            datetime_as_string=True,
        )

    def read(self, names: Sequence[str] | None) -> Iterator[Any]:
        with explained("it is damaged"), self.open() as (_, reader):
            for batch in reader:
                if not is_valid(batch):
                    raise InputError(f"its text is not UTF-8: say {option('encoding')}")
                yield batch.rename_columns(self.schema.names)

    def where(self, place: int) -> str:
        return f"feature {place}"


def copy_features(kept: Kept, path: Path) -> bool:
    """From one FeatureCollection to another, as JSON, since GDAL would respell ids and values."""
    assert isinstance(kept.file, Layer)
    try:
        collection = json.loads(kept.file.path.read_bytes())
        features = collection["features"]
    except (ValueError, LookupError, RecursionError):
        return False
    if len(features) != len(kept.mask):
        return False
    collection["features"] = list(itertools.compress(features, kept.mask))
    for feature, (_, *results) in zip(collection["features"], kept.answer.members(kept.added)):
        if results:
            feature["properties"] = {
                **(feature.get("properties") or {}),
                **dict(zip(kept.added, results)),
            }
    path.write_bytes(json.dumps(collection, ensure_ascii=False).encode("utf-8", "backslashreplace"))
    return True


def write(kept: Kept, path: Path, driver: str) -> None:
    file = kept.file
    is_copy = driver == "GeoJSON" and isinstance(file, Layer) and file.driver == driver
    if is_copy and kept.crs is None and copy_features(kept, path):
        return
    table = Table.of(kept, with_geometry=True)
    if table.geometry is None and driver != "GPKG":
        raise InputError(f"these rows have no geometry, which {path.suffix} needs")
    key = file.key if isinstance(file, Layer) else None
    options = {}
    if driver == "GPKG":
        options["FID"] = key or unused("fid", table.schema.names)
        options["GEOMETRY_NAME"] = table.geometry or unused("geom", table.schema.names)
    elif driver == "GeoJSON":
        options["SIGNIFICANT_FIGURES"] = "17"
    elif driver == "FlatGeobuf":
        options["SPATIAL_INDEX"] = "NO"  # It would put the rows in another order.
    kind = table.geometry_type if table.geometry else None
    with explained(f"{path.name} cannot be written"):
        pyogrio.write_arrow(
            pa.RecordBatchReader.from_batches(table.schema, table.batches),
            path,
            layer=(file.layer if driver != "ESRI Shapefile" else None) or path.stem,
            driver=driver,
            geometry_name=table.geometry,
            geometry_type=kind,
            crs=None if table.crs is None else geo.reference_system(table.crs).to_wkt(),
            layer_options=options,
            # Older readers warn of a later version, and nothing here needs one.
            dataset_options={"VERSION": "1.2"} if driver == "GPKG" else None,
        )
