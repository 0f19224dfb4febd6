"""Each job as one call on a pandas, GeoPandas or Polars frame."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable, Sequence, Sized
from datetime import timedelta
from typing import Any, Optional, TypeVar, Union, cast

from .engine import Reporter, solve
from .errors import InputError, InputWarning, option
from .fonts import FONT_SIZE, MARGIN, FontPaths
from .jobs import Job, Label, Select, Thin
from .jobs.label import OWN_COLUMNS, with_own_columns
from .label_explanation import as_asked

Frame = TypeVar("Frame")
Column = Optional[Union[str, Sized]]
"""A column's name, or a value for each row."""
Columns = Column
"""The same, or a list of several columns."""

COLUMNS = "weight", "lon", "lat", "x", "y", "start", "end", "text", "width", "height", "geometry"
RULE_COLUMNS = "fixed", "time"
AMOUNTS = "gap", "capacity"


def thin(
    frame: Frame,
    distance: str | float | None = None,
    *,
    count: int | None = None,
    by: Columns = None,
    priority: Columns = None,
    ascending: bool | Sequence[bool] = False,
    weight: Column = None,
    fixed: Column = None,
    time: Column = None,
    within: str | float | timedelta | None = None,
    displace: bool = True,
    seed: int | None = None,
    explain: bool = False,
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
    """Keeps as many rows as it can, with no two nearer than `distance`, such as "5km".

    The kept rows come back in their order, with their index, in the same kind of frame. Rows
    without coordinates are left out, with an InputWarning.

    In a projected reference system whose scale is within 1% of true over the points, distances
    are measured in its plane. Otherwise they are measured on the globe. Lines and polygons
    are measured between their nearest points, as for `gap` in `select`.

    Args:
        count: In place of a distance, exactly so many rows, as far apart as it can find. An
            InputWarning says what the distance came to.
        by: Rows compete only with those that have the same values here.
        priority: A number or a date. A row is never dropped for a lower one. In a list of columns,
            each breaks the ties of the one before.
        ascending: The lowest priority wins. A list says so for each column of `priority`.
        weight: Seek the greatest total of this, not the most rows.
        fixed: A row where this is true is always kept, and blocks the others that are near it.
        time, within: Rows conflict only if they are less than so long apart, such as "30min".
            Without a distance, time alone decides.
        displace: If False, rows are served in turn, by priority, weight and then their order.
        seed: Gives another of the equally good answers, and the same one for the same seed.
        explain: Return every row, with `kept` and `blocked_by`. The second is the blocker's index
            label, or its row's number from 1 in a frame with no index.
        lon, lat: The coordinates, unless there is a geometry or their names leave no doubt.
        x, y: Coordinates in a plane. `distance` is then a bare number in their unit.
        geometry: A column of WKT or WKB.
        crs: The reference system of the coordinates that are read. The frame keeps its own.
        decimal: "." or ",", for text such as "1,234" where no other cell shows which.
        date_order: "dmy", "mdy" or "ymd", for text such as "03/04/2026".
        skip_bad: Leave out a row that cannot be read, with a warning, instead of raising.
        optimize: True searches longer, and False not at all. The default is a brief search.

    Raises:
        InputError: An argument or a cell cannot be used.
    """
    return run(Thin, frame, locals())


def select(
    frame: Frame,
    *,
    start: Column = None,
    end: Column = None,
    box: str | Sequence[Column] | None = None,
    gap: Column | float | timedelta = None,
    iou: float | None = None,
    ios: float | None = None,
    capacity: Column | int = None,
    by: Columns = None,
    priority: Columns = None,
    ascending: bool | Sequence[bool] = False,
    weight: Column = None,
    fixed: Column = None,
    time: Column = None,
    within: str | float | timedelta | None = None,
    displace: bool = True,
    seed: int | None = None,
    explain: bool = False,
    largest_first: bool = False,
    touch: str = "allow",
    geometry: Column = None,
    crs: object = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_bad: bool = False,
    optimize: bool | None = None,
) -> Frame:
    """Keeps as many intervals, boxes or geometries as it can with no two overlapping.

    Args:
        start, end: Numbers, dates or times of day. Without them or `box`, the geometry is used.
        box: The columns of a box: all minima, then all maxima.
        gap: Rows also conflict if they are nearer than this: a length or a duration with its unit,
            a bare number in the data's own unit, or a column of such numbers.
        iou, ios: Rows conflict only if their intersection is more than this share of their union,
            or of the smaller one.
        capacity: So many intervals may overlap at once. It is a number or a column.
        largest_first: A shape's area is its priority.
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
    zoom_step: float = 1,
    first_zoom: Column | int = None,
    last_zoom: Column | int = None,
    positions: Column | int = 1,
    dot: Column | float = 0,
    fixed: Column = None,
    explain: bool = False,
    tile_size: int = 512,
    font: FontPaths = None,
    font_size: Column | float = FONT_SIZE,
    padding: float = MARGIN,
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
        text: What the labels say. A line break in a text is a line break.
        font: A font's file, or a list of them to try in turn. Roboto is tried last.
        font_size: In pixels. It may be a column, as may `positions` and `dot`.
        padding: Pixels to keep free on every side of the text.
        zooms: The first and the last zoom.
        zoom_step: 1, 0.5, 0.25 or 0.125. `minzoom` is a multiple of it.
        first_zoom, last_zoom: Each row's own. A label is gone from `last_zoom` + 1 on.
        fixed: A row where this is true is shown from its first zoom, whatever it overlaps.
        explain: Return every row, with `kept` and `blocked_by`. The second names a label that keeps
            this one hidden, or from coming a step sooner.
        positions: 1 for centred on the point, 4 for its corners, 8 for corners and sides,
            or the name of one anchor.
        dot: The width in pixels of a marker at each point, which labels keep clear of.
        tile_size: 512 for MapLibre, 256 for Leaflet and OpenLayers.
        width, height: Sizes in pixels, for labels that you have measured yourself.

    The other arguments are as for `thin`.

    A line or a polygon is labelled well inside its largest part. If the frame has such a shape,
    the rows also gain `label_lon` and `label_lat`, which give each label's point in degrees.
    """
    return run(Label, frame, with_own_columns(locals()))


def run(job: type[Job], frame: Frame, arguments: dict[str, Any]) -> Frame:
    from .frame_source import FrameSource

    notes: list[str] = []
    source = FrameSource(frame, notes.append)
    options = {field.name: arguments[field.name] for field in dataclasses.fields(job)}
    by, skip_bad, optimize = arguments["by"], arguments["skip_bad"], arguments["optimize"]
    for role in options.keys() & {*COLUMNS, *RULE_COLUMNS}:
        options[role] = source.column(options[role], role)
    for role in options.keys() & OWN_COLUMNS:
        options[role] = source.column(options[role], role.removeprefix("own_"))
    for role in options.keys() & AMOUNTS:
        options[role] = source.amount(options[role], role)
    if not isinstance(options.get("box"), (str, type(None))):
        if not isinstance(options["box"], Iterable):
            raise InputError(f"{option('box')} takes a list of columns")
        options["box"] = [source.column(side, "box") for side in options["box"]]
    groups = by if isinstance(by, (list, tuple)) else [by]
    options["by"] = [source.column(group, "by") for group in groups if group is not None]
    options["priority"] = source.priorities(arguments["priority"])
    if getattr(options["ascending"], "ndim", 0):  # An array or a series.
        options["ascending"] = list(options["ascending"])
    task = job(**options)
    with solve(task, source, Reporter(), skip_bad=skip_bad, optimize=optimize) as solved:
        answer = as_asked(task, solved)
        added = {name: answer.column(name) for name in answer.plan.results}
        rows = answer.returned
        if answer.plan.spacing:
            notes.append(answer.plan.spacing)
    kept = source.take(rows, added)  # The solver has freed its memory by this time.
    for message in notes:
        warnings.warn(message, InputWarning, stacklevel=3)
    return cast(Frame, kept)
