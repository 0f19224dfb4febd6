"""Publishes placed labels as an archive of vector tiles, with a MapLibre style that draws them."""

from __future__ import annotations

from pathlib import Path

ARCHIVES = ".pmtiles", ".mbtiles"
BUFFER = 64
"""The default buffer in pixels. It holds the points of most labels that reach into a tile."""


def is_archive(output: str | None) -> bool:
    return output is not None and Path(output).suffix.lower() in ARCHIVES
