"""A pandas, GeoPandas or Polars frame as a source, through narwhals."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import narwhals as nw

from .errors import InputError, option, quote
from .header import Header
from .source import BATCH, Batch, Cells, Source

ADDED = {
    "label_lon": nw.Float64(),
    "label_lat": nw.Float64(),
    "minzoom": nw.Int64(),
    "anchor": nw.String(),
    "kept": nw.Boolean(),
    "blocked_by": nw.Int64(),
}


class FrameSource(Source):
    def __init__(self, native: Any, note: Callable[[str], None]) -> None:
        super().__init__(note)
        try:
            frame = nw.from_native(native, eager_only=True, pass_through=True)
        except nw.exceptions.DuplicateError as error:
            raise InputError(f"rename the columns that share a name. {error}") from None
        if not isinstance(frame, nw.DataFrame):
            kind = type(native).__name__
            raise TypeError(f"got a {kind}, expected a pandas, GeoPandas or Polars DataFrame")
        self.frame, self.size = frame, len(frame)
        self.index = nw.maybe_get_index(frame)
        self.header = Header([str(name) for name in frame.columns])
        self.columns: list[Any] = [frame.get_column(name) for name in frame.columns]
        is_geo = hasattr(type(native), "active_geometry_name")
        if is_geo and (name := native.active_geometry_name) in frame.columns:
            self.geometry = frame.columns.index(name)

    def column(self, given: Any, role: str) -> int | None:
        """The position of a named column. A value for each row is added as one more column."""
        if given is None:
            return None
        if isinstance(given, str) or (isinstance(given, Real) and role not in ("width", "height")):
            return self.header.find(str(given), role)
        return self.add(self.series(given, role), role)

    def amount(self, given: Any, role: str) -> int | str | None:
        """For an option that takes an amount or a column: text as on the command line, or the
        position of a value for each row."""
        if isinstance(given, timedelta):
            return f"{given.total_seconds()}s"
        if isinstance(given, (str, Real, Decimal)):
            return str(given)
        return self.column(given, role)

    def priorities(self, given: Any) -> list[int]:
        """The position of each column of `priority`, which may be one column or a list of them."""
        items = given if self.lists_columns(given) else [given]
        found = (self.column(item, "priority") for item in items)
        return [self.sortable(at) for at in found if at is not None]

    def lists_columns(self, given: Any) -> bool:
        """Whether it is a list of columns, as opposed to a value for each row."""
        if not isinstance(given, (list, tuple)):
            return False
        if len(given) != self.size and any(isinstance(item, str) for item in given):
            return True  # It can be nothing else, and a misspelt name should be reported as one.
        return all(map(self.is_column, given))

    def is_column(self, item: Any) -> bool:
        if not isinstance(item, str):
            names: Sequence[object] = self.frame.columns  # In pandas, a name may be an integer.
            return hasattr(item, "__len__") or (type(item) is int and item in names)
        try:
            self.header.find(item, "priority")
        except InputError:
            return False
        return True

    def sortable(self, at: int) -> int:
        """A column that sorts as this one does, even after its cells become Python values."""
        series = self.columns[at]
        kind = getattr(series, "dtype", None)
        if isinstance(kind, nw.Enum):
            ranks = {value: rank for rank, value in enumerate(kind.categories)}
            return self.add(list(map(ranks.get, self.cells(series))), "priority")
        if isinstance(kind, (nw.Datetime, nw.Duration)):  # Python's own types drop nanoseconds.
            ticks = iter(series.drop_nulls().cast(nw.Int64).to_list())
            return self.add(
                [None if null else next(ticks) for null in series.is_null()], "priority"
            )
        return at

    def add(self, series: Any, role: str) -> int:
        self.columns.append(series)
        self.header.names.append(f"<{role}>")
        return len(self.columns) - 1

    def series(self, given: Any, role: str) -> Any:
        if isinstance(given, Real):
            return [given] * len(self.frame)
        is_sequence = hasattr(given, "__len__") and not isinstance(given, (Mapping, Set))
        if not is_sequence or len(given) != self.size or getattr(given, "ndim", 1) != 1:
            raise InputError(f"{option(role)} takes a column's name, or one value for each row")
        if isinstance(given, Sequence):
            return list(given)
        series = nw.from_native(given, series_only=True, pass_through=True)
        if not isinstance(series, nw.Series):
            return nw.new_series(role, given, backend=self.frame.implementation)
        index = nw.maybe_get_index(series)
        if index is None or self.index is None or index.equals(self.index):
            return series
        if not index.is_unique or not self.index.isin(index).all():
            raise InputError(f"{option(role)} has another index than the frame")
        return nw.from_native(given.reindex(self.index), series_only=True)

    def system_of(self, column: int) -> object:
        """In GeoPandas, each column of geometry has its own reference system."""
        series = self.columns[column]
        values = None if isinstance(series, list) else getattr(series.to_native(), "array", None)
        return getattr(values, "crs", None)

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
        """The kept rows. Each member is a row's position, and then its added values."""
        rows = [member[0] for member in members]
        columns = {
            name: self.result(name, [row[at] for row in members])
            for at, name in enumerate(added, 1)
        }
        replaced = [name for name in added if name in self.frame.columns]
        if self.index is None:
            kept = self.frame[rows, :] if rows else self.frame.head(0)
            return kept.drop(replaced).with_columns(**columns).to_native()
        # pandas does this itself, so that the frame keeps its class, its index and its types.
        native = self.frame.to_native().take(rows)
        for name in replaced:
            del native[name]
        return native.assign(**columns)

    def result(self, name: str, values: Cells) -> Any:
        """An added column: an array for pandas, and otherwise a series."""
        if self.index is not None and name == "blocked_by":
            labels = self.index.to_flat_index().to_series()
            if labels.dtype.kind in "iu":  # A missing value would turn them into floats.
                labels = labels.convert_dtypes()
            return labels.array.take([(number or 0) - 1 for number in values], allow_fill=True)
        is_fractional = name == "minzoom" and any(isinstance(zoom, float) for zoom in values)
        kind = nw.Float64() if is_fractional else ADDED[name]
        series = nw.new_series(name, values, kind, backend=self.frame.implementation)
        return series if self.index is None else series.to_native().array
