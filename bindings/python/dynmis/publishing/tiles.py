"""Cuts labelled points into Mapbox Vector Tiles (version 2.1).

`dynmis_tile` gives a feature every column of its table. An archive should have only the wanted
properties, and a layer of points needs so little of Protocol Buffers that it is written here.
"""

from __future__ import annotations

import functools
import math
import struct
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Union

LAYER = "labels"
EXTENT = 4096
"""The units across a tile."""
MAX_LATITUDE = math.degrees(math.atan(math.sinh(math.pi)))
MOVE_TO, POINT = 9, 1
"""A geometry's command to move once, and the type of geometry that is a point."""

Value = Union[str, int, float, bool]


class Feature(NamedTuple):
    id: int
    lon: float
    lat: float
    minzoom: float
    end: float
    """The zoom from which the label is gone, or infinity."""
    properties: Mapping[str, Value]


class Tile(NamedTuple):
    zoom: int
    x: int
    y: int
    features: list[tuple[Feature, int, int]]
    """Each feature with its place in the tile's units."""

    def encode(self) -> bytes:
        keys: dict[str, int] = {}
        values: dict[bytes, int] = {}
        parts = [number(15, 2), chunk(1, LAYER.encode())]
        for feature, x, y in self.features:
            tags = []
            for key, value in feature.properties.items():
                tags.append(keys.setdefault(key, len(keys)))
                tags.append(values.setdefault(encode_value(value), len(values)))
            geometry = varint(MOVE_TO) + varint(zigzag(x)) + varint(zigzag(y))
            head = number(1, feature.id) + chunk(2, b"".join(map(varint, tags)))
            parts.append(chunk(2, head + number(3, POINT) + chunk(4, geometry)))
        parts.extend(chunk(3, utf8(key)) for key in keys)
        parts.extend(chunk(4, value) for value in values)
        parts.append(number(5, EXTENT))
        return chunk(3, b"".join(parts))


def zooms(features: Sequence[Feature]) -> range:
    """From the first zoom that adds a label to the last. A renderer enlarges the last one."""
    arrivals = [int(feature.minzoom) for feature in features]
    return range(min(arrivals), max(arrivals) + 1)


def cut(features: Sequence[Feature], zoom: int, buffer: float) -> Iterator[Tile]:
    """The tiles of a zoom that are not empty. Each has the labels that come before the next zoom.

    `buffer` is a share of a tile's side, and goes on across the date line.
    """
    across, margin = 2**zoom, math.ceil(buffer * EXTENT)
    world = across * EXTENT
    tiles: dict[tuple[int, int], list[tuple[Feature, int, int]]] = defaultdict(list)
    for feature in features:
        if not int(feature.minzoom) <= zoom < feature.end:
            continue
        x, y = (min(round(at * world), world - 1) for at in project(feature.lon, feature.lat))
        rows = range(max(y - margin, 0) // EXTENT, min(y + margin, world - 1) // EXTENT + 1)
        for column in range((x - margin) // EXTENT, (x + margin) // EXTENT + 1):
            for row in rows:
                tiles[column % across, row].append((feature, x - column * EXTENT, y - row * EXTENT))
    return (Tile(zoom, x, y, inside) for (x, y), inside in tiles.items())


def project(lon: float, lat: float) -> tuple[float, float]:
    """Web Mercator, from 0 to 1 eastwards and southwards."""
    north = math.asinh(math.tan(math.radians(clamped(lat))))
    return (lon / 360 + 0.5) % 1, max(0.5 - north / math.tau, 0)


def clamped(lat: float) -> float:
    return max(-MAX_LATITUDE, min(lat, MAX_LATITUDE))


@functools.lru_cache(2**16, typed=True)
def encode_value(value: Value) -> bytes:
    if isinstance(value, bool):
        return number(7, value)
    if isinstance(value, int):
        return number(6, zigzag(value))
    if isinstance(value, float):
        return varint(3 << 3 | 1) + struct.pack("<d", value)
    return chunk(1, utf8(value))


def utf8(text: str) -> bytes:
    return text.encode(errors="replace")


def zigzag(value: int) -> int:
    return value << 1 ^ value >> 63


@functools.lru_cache(2**16)
def varint(value: int) -> bytes:
    if value < 0x80:
        return bytes([value])
    return bytes([value & 0x7F | 0x80]) + varint(value >> 7)


def number(field: int, value: int) -> bytes:
    return varint(field << 3) + varint(value)


def chunk(field: int, data: bytes) -> bytes:
    return varint(field << 3 | 2) + varint(len(data)) + data
