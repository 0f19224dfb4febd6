"""Each job as one call on a pandas, GeoPandas or Polars frame."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Sequence, Sized
from typing import Any, Optional, TypeVar, Union, cast

from .engine import Reporter, solve
from .errors import InputWarning
from .fonts import FONT_SIZE
from .jobs import Job, Label, Select, Thin

Frame = TypeVar("Frame")
Column = Optional[Union[str, Sized]]
"""A column's name, or a value for each row."""
Columns = Column
"""The same, or a list of several columns."""

COLUMNS = "weight", "lon", "lat", "x", "y", "start", "end", "text", "width", "height", "geometry"


def thin(
    frame: Frame,
    distance: str | float,
    *,
    by: Columns = None,
    priority: Columns = None,
    ascending: bool | Sequence[bool] = False,
    weight: Column = None,
    lon: Column = None,
    lat: Column = None,
    x: Column = None,
    y: Column = None,
    geometry: Column = None,
    crs: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_bad: bool = False,
    optimize: bool | None = None,
) -> Frame:
    """Keeps as many points as it can, with no two nearer than `distance`, such as "5km".

    The kept rows come back in their order, with their index, in the same kind of frame. Rows
    without coordinates are left out, with an InputWarning.

    In a projected reference system whose scale is within 1% of true over the points, distances
    are measured in its plane. Otherwise they are measured on the globe.

    Args:
        by: Rows compete only with those that have the same values here.
        priority: A number or a date. A row is never dropped for a lower one. In a list of columns,
            each breaks the ties of the one before.
        ascending: The lowest priority wins. A list says so for each column of `priority`.
        weight: Seek the greatest total of this, not the most rows.
        lon, lat: The coordinates, unless there is a geometry or their names leave no doubt.
        x, y: Coordinates in a plane. `distance` is then a bare number in their unit.
        geometry: A column of WKT or WKB.
        crs: The reference system of the coordinates that are read. The frame keeps its own.
        decimal: "." or ",", for text such as "1,234" where no other cell shows which.
        date_order: "dmy", "mdy" or "ymd", for text such as "03/04/2026".
        skip_bad: Leave out a row that cannot be read, with a warning, instead of raising.
        optimize: Search longer. By default it does so for up to 100,000 rows.

    Raises:
        InputError: An argument or a cell cannot be used.
    """
    return run(Thin, frame, locals())


def select(
    frame: Frame,
    *,
    start: Column = None,
    end: Column = None,
    by: Columns = None,
    priority: Columns = None,
    ascending: bool | Sequence[bool] = False,
    weight: Column = None,
    largest_first: bool = False,
    touch: str = "allow",
    geometry: Column = None,
    crs: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_bad: bool = False,
    optimize: bool | None = None,
) -> Frame:
    """Keeps as many intervals, or geometries, as it can with no two overlapping.

    Args:
        start, end: Numbers, dates or times of day. Without them, the geometry is used.
        largest_first: A geometry's area is its priority.
        touch: With "conflict", rows that only share a boundary cannot both be kept.

    The other arguments, and the result, are as for `thin`.
    """
    return run(Select, frame, locals())


def label(
    frame: Frame,
    *,
    text: Column = None,
    by: Columns = None,
    priority: Columns = None,
    ascending: bool | Sequence[bool] = False,
    weight: Column = None,
    zooms: int | Sequence[int] = (0, 14),
    positions: int = 1,
    dot: float = 0,
    tile_size: int = 512,
    font_size: float = FONT_SIZE,
    width: Column | float = None,
    height: Column | float = None,
    lon: Column = None,
    lat: Column = None,
    geometry: Column = None,
    crs: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_bad: bool = False,
    optimize: bool | None = None,
) -> Frame:
    """Labels a zoomable map. The rows that are ever shown gain `minzoom` and `anchor`.

    Args:
        text: What the labels say. It is measured in Roboto of `font_size` pixels.
        zooms: The first and the last zoom.
        positions: 1 for centred on the point, 4 for its corners, 8 for corners and sides.
        dot: The width in pixels of a marker at each point, which labels keep clear of.
        tile_size: 512 for MapLibre, 256 for Leaflet and OpenLayers.
        width, height: Sizes in pixels, for labels that you have measured yourself.

    The other arguments are as for `thin`.

    A line or a polygon is labelled well inside its largest part. If the frame has such a shape,
    the rows also gain `label_lon` and `label_lat`, which give each label's point in degrees.
    """
    return run(Label, frame, locals())


def run(job: type[Job], frame: Frame, arguments: dict[str, Any]) -> Frame:
    from .frame_source import FrameSource

    notes: list[str] = []
    source = FrameSource(frame, notes.append)
    options = {field.name: arguments[field.name] for field in dataclasses.fields(job)}
    by, skip_bad, optimize = arguments["by"], arguments["skip_bad"], arguments["optimize"]
    for role in options.keys() & COLUMNS:
        options[role] = source.column(options[role], role)
    groups = by if isinstance(by, (list, tuple)) else [by]
    options["by"] = [source.column(group, "by") for group in groups if group is not None]
    options["priority"] = source.priorities(arguments["priority"])
    if getattr(options["ascending"], "ndim", 0):  # An array or a series.
        options["ascending"] = list(options["ascending"])
    with solve(job(**options), source, Reporter(), skip_bad=skip_bad, optimize=optimize) as answer:
        added = answer.plan.results
        kept = source.take(list(answer.members(added)), added)
    for message in notes:
        warnings.warn(message, InputWarning, stacklevel=3)
    return cast(Frame, kept)
