"""A pandas, GeoPandas or Polars frame as a source, through narwhals."""

from __future__ import annotations

import importlib.util
import math
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import narwhals as nw

from .doubles import Doubles
from .errors import InputError, option, quote
from .header import Header
from .source import BATCH, PACKED_BATCH, Batch, Cells, Shapes, Source

ADDED = {
    "label_lon": nw.Float64(),
    "label_lat": nw.Float64(),
    "minzoom": nw.Int64(),
    "anchor": nw.String(),
    "kept": nw.Boolean(),
    "blocked_by": nw.Int64(),
}
HAS_NUMPY = importlib.util.find_spec("numpy") is not None
"""pandas always has NumPy, but Polars works without it."""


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
        size = PACKED_BATCH if all(is_numeric(self.columns[at]) for at in columns) else BATCH
        for start in range(0, len(self.frame), size):
            rows = range(start, min(start + size, len(self.frame)))
            yield Batch(rows, [self.cells(self.columns[at][start : rows.stop]) for at in columns])

    def cells(self, part: Any) -> Cells:
        if isinstance(part, list):
            return part
        if hasattr(native := part.to_native(), "to_wkb"):
            return Shapes(native.array.__array__())
        if is_numeric(part) and (numbers := doubles(part)):
            return numbers
        values: Cells = part.to_list()
        if part.null_count():
            values = [None if null else v for v, null in zip(values, part.is_null().to_list())]
        return values

    def where(self, place: int) -> str:
        return f"row {place}" if self.index is None else f"index {quote(self.index[place])}"

    def take(self, rows: Sequence[int], added: Mapping[str, Iterable[Any]]) -> Any:
        """The rows at these positions, with a value of each added column for each of them."""
        columns = {name: self.result(name, list(values)) for name, values in added.items()}
        replaced = [name for name in added if name in self.frame.columns]
        if self.index is None:
            kept = self.frame[positions(rows), :] if rows else self.frame.head(0)
            return kept.drop(replaced).with_columns(**columns).to_native()
        # pandas does this itself, so that the frame keeps its class, its index and its types.
        native = self.frame.to_native().take(positions(rows))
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
        needs_floats = name == "minzoom" and not all(isinstance(zoom, int) for zoom in values)
        kind = nw.Float64() if needs_floats else ADDED[name]
        series = nw.new_series(name, values, kind, backend=self.frame.implementation)
        return series if self.index is None else series.to_native().array


def is_numeric(series: Any) -> bool:
    return not isinstance(series, list) and (series.dtype.is_float() or series.dtype.is_integer())


def doubles(series: Any) -> Doubles | None:
    """A series of numbers as one buffer, or None if that would round an integer."""
    are_integers = series.dtype.is_integer()
    if HAS_NUMPY:
        numbers = Doubles.of(series.cast(nw.Float64).to_numpy(), are_integers)
    else:
        floats = series.cast(nw.Float64).fill_null(math.nan).to_list()
        numbers = Doubles(array("d", floats), are_integers)
    return None if are_integers and not numbers.is_exact() else numbers


def positions(rows: Sequence[int]) -> Any:
    if not HAS_NUMPY:
        return list(rows)
    import numpy as np

    return np.asarray(rows, np.intp)
