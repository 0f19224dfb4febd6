"""A pandas, GeoPandas or Polars frame as a source, through narwhals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import narwhals as nw

from .errors import InputError, option, quote
from .header import Header
from .source import BATCH, Batch, Cells, Source

ADDED = {"minzoom": nw.Int64(), "anchor": nw.String()}


class FrameSource(Source):
    def __init__(self, native: Any) -> None:
        frame = nw.from_native(native, eager_only=True, pass_through=True)
        if not isinstance(frame, nw.DataFrame):
            kind = type(native).__name__
            raise TypeError(f"got a {kind}, expected a pandas, GeoPandas or Polars DataFrame")
        self.native, self.frame, self.size = native, frame, len(frame)
        self.index = nw.maybe_get_index(frame)
        self.header = Header([str(name) for name in frame.columns])
        self.columns: list[Any] = [frame.get_column(name) for name in frame.columns]
        is_geo = hasattr(type(native), "active_geometry_name")
        if is_geo and (name := native.active_geometry_name) in frame.columns:
            self.geometry, self.crs = frame.columns.index(name), native.crs

    def column(self, given: Any, role: str) -> str | int | None:
        """A name as it is. Values for each row become one more column."""
        if given is None or isinstance(given, str):
            return given
        if isinstance(given, int) and str(given) in self.header.names:
            return str(given)
        if not hasattr(given, "__len__") or len(given) != self.size:
            raise InputError(f"{option(role)} takes a column's name, or one value for each row")
        series = nw.from_native(given, series_only=True, pass_through=True)
        if isinstance(series, nw.Series):
            index = nw.maybe_get_index(series)
            if index is not None and self.index is not None and not index.equals(self.index):
                if not index.is_unique or not self.index.isin(index).all():
                    raise InputError(f"{option(role)} has another index than the frame")
                series = nw.from_native(given.reindex(self.index), series_only=True)
        else:
            series = given.tolist() if hasattr(given, "tolist") else list(given)
        self.columns.append(series)
        self.header.names.append(f"<{role}>")
        return len(self.columns) - 1

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        for start in range(0, len(self.frame), BATCH):
            rows = range(start, min(start + BATCH, len(self.frame)))
            yield Batch(rows, [self.cells(self.columns[at][start : rows.stop]) for at in columns])

    def cells(self, part: Any) -> Cells:
        if isinstance(part, list):
            return part
        if hasattr(native := part.to_native(), "to_wkb"):
            part = nw.from_native(native.to_wkb(), series_only=True)
        values: Cells = part.to_list()
        if part.null_count():
            values = [None if null else v for v, null in zip(values, part.is_null().to_list())]
        return values

    def where(self, place: int) -> str:
        return f"row {place}" if self.index is None else f"index {quote(self.index[place])}"

    def take(self, members: Sequence[tuple[Any, ...]], added: Sequence[str]) -> Any:
        """The rows of these ids. What follows each id goes in the added columns."""
        kept = self.frame[[row[0] for row in members], :] if members else self.frame.head(0)
        backend = kept.implementation
        columns = {
            name: nw.new_series(name, [row[at] for row in members], ADDED[name], backend=backend)
            for at, name in enumerate(added, 1)
        }
        if self.index is None:
            return kept.with_columns(**columns).to_native()
        # By position, and by pandas itself, since narwhals would lose a GeoDataFrame's class.
        return kept.to_native().assign(**{n: c.to_native().array for n, c in columns.items()})
