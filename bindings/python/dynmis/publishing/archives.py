"""Writes tiles as PMTiles (version 3) or MBTiles (version 1.3)."""

from __future__ import annotations

import gzip
import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ..connection import driver
from . import tiles
from .tiles import Feature, Tile

MBTILES = """
PRAGMA application_id = 0x4d504258;
PRAGMA journal_mode = OFF;
CREATE TABLE metadata(name TEXT, value TEXT);
CREATE TABLE tiles(zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data BLOB);
CREATE UNIQUE INDEX tile_index ON tiles(zoom_level, tile_column, tile_row);
"""
KINDS = {str: "String", bool: "Boolean", int: "Number", float: "Number"}
SLACK = 1e-6
"""Degrees round the bounds, because readers refuse bounds that have no area."""


class Archive:
    """Some labels, of which there is at least one. `buffer` is a share of a tile's side."""

    def __init__(self, features: Sequence[Feature], buffer: float) -> None:
        self.features, self.buffer, self.zooms = features, buffer, tiles.zooms(features)

    def write(self, path: Path) -> None:
        if path.suffix.lower() == ".pmtiles":
            self.write_pmtiles(path)
        else:
            self.write_mbtiles(path)

    def write_pmtiles(self, path: Path) -> None:
        from pmtiles.tile import Compression, TileType, zxy_to_tileid
        from pmtiles.writer import Writer

        sides = "min_lon_e7", "min_lat_e7", "max_lon_e7", "max_lat_e7"
        header: Any = {name: round(side * 1e7) for name, side in zip(sides, self.bounds())}
        header.update(tile_type=TileType.MVT, tile_compression=Compression.GZIP)
        with path.open("wb") as stream:
            writer: Any = Writer(stream)  # type: ignore[no-untyped-call]
            for zoom in self.zooms:
                by_id = {zxy_to_tileid(zoom, tile.x, tile.y): tile for tile in self.tiles(zoom)}
                for tile_id in sorted(by_id):
                    writer.write_tile(tile_id, compressed(by_id[tile_id]))
            writer.finalize(header, {"name": path.stem, "type": "overlay", **self.layers()})

    def write_mbtiles(self, path: Path) -> None:
        west, south, east, north = bounds = self.bounds()
        metadata = {
            "name": tiles.utf8(path.stem).decode(),
            "format": "pbf",
            "type": "overlay",
            "bounds": ",".join(f"{side:.7f}" for side in bounds),
            "center": f"{(west + east) / 2:.7f},{(south + north) / 2:.7f},{self.zooms[0]}",
            "minzoom": str(self.zooms[0]),
            "maxzoom": str(self.zooms[-1]),
            "json": json.dumps(self.layers()),
        }
        rows = (
            (zoom, tile.x, 2**zoom - 1 - tile.y, compressed(tile))  # Rows count from the south.
            for zoom in self.zooms
            for tile in self.tiles(zoom)
        )
        with closing(driver().connect(str(path))) as db:
            db.executescript(MBTILES)
            db.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
            db.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
            db.commit()

    def tiles(self, zoom: int) -> Iterator[Tile]:
        return tiles.cut(self.features, zoom, self.buffer)

    def bounds(self) -> tuple[float, float, float, float]:
        lons = [(feature.lon + 180) % 360 - 180 for feature in self.features]
        lats = [tiles.clamped(feature.lat) for feature in self.features]
        west, east = max(min(lons) - SLACK, -180), min(max(lons) + SLACK, 180)
        return west, min(lats) - SLACK, east, max(lats) + SLACK

    def layers(self) -> dict[str, Any]:
        """The description of the one layer, as both formats take it from TileJSON."""
        fields: dict[str, str] = {}
        for feature in self.features:
            for name, value in feature.properties.items():
                if fields.setdefault(name, KINDS[type(value)]) != KINDS[type(value)]:
                    fields[name] = "String"  # MBTiles asks for this where the types vary.
        zooms = {"minzoom": self.zooms[0], "maxzoom": self.zooms[-1]}
        return {"vector_layers": [{"id": tiles.LAYER, "fields": fields, **zooms}]}


def compressed(tile: Tile) -> bytes:
    return gzip.compress(tile.encode(), mtime=0)
