"""Keeps intervals, boxes or geometries that do not conflict."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real

from ..cells.numbers import Numbers
from ..errors import InputError, need, option, quote
from ..plan import Feed, Plan
from ..source import Cells, Source
from .gaps import geometry_plan, spaced_plan
from .job import Column, find
from .options import METRES, bare_number, one_of, span, with_unit
from .rules import RuledJob, check_unit

EXCLUDES = {
    "box": ["start", "geometry", "gap"],
    "time": ["start"],
    "iou": ["ios", "gap", "capacity"],
    "ios": ["gap", "capacity"],
}
"""For an option, the others that cannot be given with it."""

MAX_CAPACITY = 10_000


@dataclass
class Select(RuledJob):
    start: Column | None = None
    end: Column | None = None
    box: str | Sequence[Column] | None = None
    gap: Column | None = None
    iou: float | None = None
    ios: float | None = None
    capacity: Column | None = None
    largest_first: bool = False
    touch: str = "allow"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("touch", self.touch, "allow", "conflict")
        if (self.start is None) != (self.end is None):
            raise InputError(f"{option('start')} and {option('end')} go together")
        if self.largest_first and (self.priority or self.start is not None):
            others = f"{option('priority')} or {option('start')}"
            raise InputError(f"{option('largest_first', True)} does not go with {others}")
        for name, excluded in EXCLUDES.items():
            for other in excluded:
                if getattr(self, name) is not None and getattr(self, other) is not None:
                    raise InputError(f"{option(name)} does not go with {option(other)}")
        if self.capacity is not None and self.start is None:
            raise InputError(f"{option('capacity')} needs {option('start')} and {option('end')}")
        self.sides = self.box.split(",") if isinstance(self.box, str) else list(self.box or ())
        if self.box is not None and len(self.sides) not in (2, 4, 6, 8, 10):
            raise InputError(
                f"{option('box')} takes two columns for each of 1 to 5 axes: all minima, then all "
                "maxima"
            )
        shares = {"iou": self.iou, "ios": self.ios}
        self.shares = [share(name, value) for name, value in shares.items() if value is not None]

    def columns(self) -> Sequence[Column | None]:
        amounts = [given for given in (self.gap, self.capacity) if not is_amount(given)]
        return [self.start, self.end, *self.sides, *amounts]

    def is_ranked(self) -> bool:
        return self.largest_first or super().is_ranked()

    def shapes(self, source: Source) -> Plan:
        if self.start is not None and self.end is not None:
            plan = self.intervals(source, self.start, self.end)
        elif self.sides:
            plan = self.boxes(source)
        else:
            plan = self.geometries(source)
        plan.arguments += self.shares
        return self.add_times(plan, source, self.touch)

    def intervals(self, source: Source, first: Column, last: Column) -> Plan:
        start, end = find(source, first, "start"), find(source, last, "end")
        if start == end:
            raise InputError(f"{option('start')} and {option('end')} are the same column")
        moments = self.moments(source, start, end)
        gap = span("gap", self.gap) if is_constant(source, self.gap) else None

        def read(starts: Cells, ends: Cells) -> Sequence[Cells]:
            values = moments.intervals(starts, ends)
            if gap is not None:
                check_unit("gap", gap, moments)
            return values

        feeds = [Feed(["start", "end"], [start, end], read, "a start or an end")]
        plan = Plan("intervals", ['interval(start, "end")', f"touch={self.touch}"], feeds)
        if gap is not None:
            plan.arguments.append(f"gap({gap.size!r})")
        elif self.gap is not None:
            self.add_gaps(plan, source, self.gap)
        if self.capacity is not None:
            self.add_capacity(plan, source, self.capacity)
        return plan

    def boxes(self, source: Source) -> Plan:
        origins = [find(source, side, "box") for side in self.sides]
        if len(set(origins)) < len(origins):
            raise InputError(f"{option('box')} names a column twice")
        targets = [f"{end}{axis}" for end in ("min", "max") for axis in range(len(origins) // 2)]
        numbers = Numbers(source, origins, self.decimal)
        feeds = [Feed(targets, origins, lambda *sides: list(map(numbers, sides)), "a box")]
        if self.largest_first:
            feeds.append(
                Feed(
                    ["priority"], origins, lambda *sides: [list(map(volume, *map(numbers, sides)))]
                )
            )
        return Plan("boxes", [f"box({', '.join(targets)})", f"touch={self.touch}"], feeds)

    def geometries(self, source: Source) -> Plan:
        at = self.find_geometry(source)
        if at is None:
            raise InputError(
                f"found no geometry: name {option('start')} and {option('end')} for intervals, or "
                f"{option('geometry')} for a column of shapes. {source.header.listing()}"
            )
        plan = geometry_plan(at, self.touch) if self.gap is None else self.spaced(source, at)
        if self.largest_first:
            need("geo", option("largest_first", True), "pyproj", "shapely")
            from .. import geo

            in_degrees = self.is_in_degrees(source, at)
            plan.feeds.append(Feed.of("priority", at, lambda cells: geo.areas(cells, in_degrees)))
        return plan

    def spaced(self, source: Source, at: int) -> Plan:
        """The plan for a geometry with a gap."""
        assert self.gap is not None
        plan = geometry_plan(at, self.touch)
        if not is_constant(source, self.gap):
            self.add_gaps(plan, source, self.gap)
        elif metres := with_unit(self.gap, METRES):
            return spaced_plan(source, at, self.system(source, at), metres, self.touch)
        elif number := bare_number(self.gap):
            plan.arguments.append(f"gap({number!r})")
        elif 0 in (metres, number):
            return plan
        else:
            raise InputError(
                f"{option('gap', self.gap)}: expected a length such as 10m or 2km, a bare number "
                "of 0 or more, or a column"
            )
        if self.is_in_degrees(source, at):
            source.note(f"{option('gap')} has no unit, so it is in degrees, as the geometry is")
        return plan

    def is_in_degrees(self, source: Source, geometry: int) -> bool:
        if (system := self.system(source, geometry)) is None:
            return False
        need("geo", "reading a reference system", "pyproj", "shapely")
        from .. import geo

        return bool(geo.reference_system(system).is_geographic)

    def add_gaps(self, plan: Plan, source: Source, column: Column) -> None:
        at = find(source, column, "gap")
        numbers = Numbers(source, [at], self.decimal, blank="0")

        def read(cells: Cells) -> Cells:
            gaps = numbers([c.total_seconds() if isinstance(c, timedelta) else c for c in cells])
            if numbers.unit:
                raise InputError(
                    f"the gaps in {source.named([at])} are in {quote(numbers.unit)}, expected bare "
                    "numbers in the data's own unit, which is seconds for dates"
                )
            return gaps

        plan.arguments.append("gap(gap=0)")
        plan.feeds.append(Feed.of("gap", at, read))

    def add_capacity(self, plan: Plan, source: Source, capacity: Column) -> None:
        if self.gap is not None and not is_constant(source, self.gap):
            raise InputError(
                f"with {option('capacity')}, {option('gap')} must be the same for all rows, such "
                "as 2h or a bare number, and not a column"
            )
        if not is_constant(source, capacity):
            at = find(source, capacity, "capacity")
            numbers = Numbers(source, [at], self.decimal)
            plan.arguments.append("capacity(capacity)")
            plan.feeds.append(Feed.of("capacity", at, numbers, "a capacity"))
        elif (number := bare_number(capacity)) and number.is_integer() and number <= MAX_CAPACITY:
            plan.arguments.append(f"capacity({int(number)})")
        else:
            raise InputError(
                f"{option('capacity', capacity)}: expected a whole number from 1 to "
                f"{MAX_CAPACITY:,}, or a column"
            )


def is_amount(given: Column | None) -> bool:
    return isinstance(given, str) and re.match(r" *[+-]?\.?\d", given) is not None


def is_constant(source: Source, given: Column | None) -> bool:
    """Whether an option is an amount rather than a column. A bare number always is one."""
    return is_amount(given) and (bare_number(given) is not None or given not in source.header.names)


def share(name: str, value: object) -> str:
    """The table's option for `iou` or `ios`."""
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise InputError(f"{option(name, value)}: expected a share of at least 0 and below 1")
    return f"{name}={abs(float(value))!r}"


def volume(*sides: object) -> float | None:
    """The size of a box, to nine digits so that equal boxes tie. It is None for a bad box."""
    numbers = [side for side in sides if isinstance(side, float)]
    if len(numbers) < len(sides):
        return None
    lows, highs = numbers[: len(sides) // 2], numbers[len(sides) // 2 :]
    return float(f"{math.prod(high - low for low, high in zip(lows, highs)):.9g}")
