"""What `dynmis label` writes for a site: the archive, the style, and the style's fonts."""

from __future__ import annotations

import itertools
import json
import math
import os
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote as escape

from ..errors import InputError, option, quote
from ..files import saving
from ..files.kept import Kept
from ..files.replacing import check_replaceable
from ..jobs import Job, Label
from . import BUFFER, is_archive, style
from .archives import Archive
from .tiles import Feature, Value

RESERVED = "name", "minzoom", "anchor", "maxzoom", "font_size", "dot"
"""The properties that the style reads."""


def publication_from(job: Job, options: Namespace) -> Publication | None:
    """The publication that the command was asked for, if any."""
    if options.command != "label" or not isinstance(job, Label):
        return None
    if is_archive(options.output):
        return Publication(job, options)
    for name in "style", "property", "buffer", "base_url":
        if getattr(options, name) is not None:
            raise InputError(f"{option(name)} needs an output that ends in .pmtiles or .mbtiles")
    return None


class Publication:
    """Checks its options when it is made, before the time for a long run is spent."""

    def __init__(self, job: Label, options: Namespace) -> None:
        self.job, self.output = job, Path(options.output)
        self.style = None if options.style is None else Path(options.style)
        self.columns: Sequence[str] = options.property or ()
        self.buffer = BUFFER if options.buffer is None else options.buffer
        self.base_url = options.base_url.rstrip("/") + "/" if options.base_url else ""
        check_replaceable(self.output)
        if job.explain:
            raise InputError(f"{option('explain', True)} writes rows, so it does not go with tiles")
        if not 0 <= self.buffer <= job.tile_size:
            raise InputError(f"{option('buffer')} takes from 0 to {job.tile_size} pixels")
        if self.style is None:
            return
        if job.text is None:
            raise InputError(f"{option('style')} needs {option('text')}")
        if job.tile_size != 512:
            raise InputError(f"{option('style')} is for MapLibre, whose tiles have 512 pixels")
        others = [options.file, options.output, options.svg, *(options.font or ())]
        if self.style.resolve() in (Path(other).resolve() for other in others if other):
            raise InputError(f"{option('style')} needs a file of its own")
        check_replaceable(self.style)

    def write(self, kept: Kept, draft: Path, style_draft: Path | None) -> None:
        features = list(self.features(kept))
        if not features:
            raise InputError("there is no label to make tiles of")
        Archive(features, self.buffer / self.job.tile_size).write(draft)
        if self.style is None or style_draft is None:
            return
        minzooms = (feature.minzoom for feature in features)
        document = style.style(self.job, minzooms, self.tiles_url(self.style), self.base_url)
        style_draft.write_text(json.dumps(document) + "\n", encoding="ascii")
        for font in self.job.fonts.fonts:
            copy = self.style.parent / style.font_name(font)
            copy.parent.mkdir(exist_ok=True)
            with saving.staged(copy) as font_draft:
                font_draft.write_bytes(font.data)

    def tiles_url(self, style_path: Path) -> str:
        try:
            path = Path(os.path.relpath(self.output, style_path.parent)).as_posix()
        except ValueError:  # On Windows, the two may be on different drives.
            path = self.output.name
        if self.output.suffix.lower() == ".mbtiles":
            return f"mbtiles://{path}"
        return f"pmtiles://{self.base_url}{escape(os.fsencode(path))}"

    def features(self, kept: Kept) -> Iterator[Feature]:
        placed = kept.answer.output(["lon", "lat", "minzoom", "anchor"])
        drawn = self.job.drawn(kept.file, kept.mask)
        for (row, lon, lat, minzoom, anchor), own, wanted in zip(placed, drawn, self.wanted(kept)):
            zoom = int(minzoom) if minzoom == int(minzoom) else minzoom
            properties = {**own, "minzoom": zoom, "anchor": anchor, **wanted}
            end = own.get("maxzoom", math.inf) + 1
            yield Feature(row + 1, float(lon), float(lat), zoom, end, properties)

    def wanted(self, kept: Kept) -> Iterator[dict[str, Value]]:
        """For each label, its values in the columns that the user asked for."""
        header, places = kept.file.header, {}
        for at in (header.find(column, "property") for column in self.columns):
            name = header.names[at]
            if name in RESERVED or not kept.own[at]:
                raise InputError(f"the tiles have a property {quote(name)} of their own")
            places[name] = sum(kept.own[:at])
        if not places:
            return itertools.repeat({})
        cells = ({name: row[at] for name, at in places.items()} for row in kept.typed_rows())
        return ({name: value(c) for name, c in row.items() if is_given(c)} for row in cells)


def is_given(cell: Any) -> bool:
    """A tile has no null and no blob."""
    return cell is not None and cell != "" and cell == cell and not isinstance(cell, bytes)


def value(cell: Any) -> Value:
    if type(cell) in (bool, float) or (type(cell) is int and -(2**63) <= cell < 2**63):
        return cell  # type: ignore[no-any-return]
    return str(cell)
