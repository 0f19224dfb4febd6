"""The options that `thin` and `select` share: fixed rows, times, ties and explanations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from ..cells import dates, texts
from ..cells.marks import Bad
from ..errors import InputError, option
from ..header import fold
from ..plan import EXPLANATION, Feed, Plan
from ..source import Cells, Source
from .job import Column, Job, find
from .options import Span, one_of, span, whole


@dataclass
class RuledJob(Job):
    fixed: Column | None = None
    time: Column | None = None
    within: str | float | timedelta | None = None
    displace: bool = True
    seed: int | None = None
    explain: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("displace", self.displace, True, False)
        one_of("explain", self.explain, True, False)
        if (self.time is None) != (self.within is None):
            raise InputError(f"{option('time')} and {option('within')} go together")
        self.period = None if self.within is None else span("within", self.within)
        if self.period is not None and self.period.size == 0:
            raise InputError(f"{option('within', self.within)}: expected more than 0")
        if self.seed is not None:
            self.seed = whole("seed", self.seed, least=0)

    def hints(self) -> set[str]:
        named = self.fixed, self.time
        return super().hints() | {fold(name) for name in named if isinstance(name, str)}

    def plan(self, source: Source) -> Plan:
        plan = super().plan(source)
        if self.fixed is not None:
            plan.arguments.append("fixed(fixed)")
            plan.feeds.append(Feed.of("fixed", find(source, self.fixed, "fixed"), texts.truths))
        if not self.displace:
            plan.arguments.append("displace=off")
        plan.seed = self.seed
        return plan

    def results(self) -> Sequence[str]:
        return EXPLANATION if self.explain else ()

    def add_times(self, plan: Plan, source: Source, touch: str = "allow") -> Plan:
        """Lets two shapes conflict only if their times are near too, if the user named times."""
        if self.time is not None:
            plan.arguments.append("during(since, until)")
            plan.feeds.append(self.times(source, touch))
        return plan

    def times(self, source: Source, touch: str = "allow") -> Feed:
        """Makes each time the start of an interval as long as `within`, so that two intervals
        overlap if their starts are nearer than that."""
        assert self.time is not None and self.period is not None
        at, period = find(source, self.time, "time"), self.period
        moments = self.moments(source, at)

        def end(start: object) -> object:
            if not isinstance(start, float):
                return start
            exact = decimal_sum(start, period.size)
            # Where touching conflicts, the interval stops just short of the next allowed time.
            if touch == "conflict":
                return max(start, math.nextafter(exact, -math.inf))
            return max(exact, math.nextafter(start, math.inf))

        def convert(cells: Cells) -> Sequence[Cells]:
            starts = list(map(finite, dates.in_seconds(moments(cells))))
            check_unit("within", period, moments)
            return starts, list(map(end, starts))

        return Feed(["since", "until"], [at], convert, "a time")


def finite(value: object) -> object:
    if not isinstance(value, (int, float)):
        return value
    return float(value) if math.isfinite(value) else Bad("a time that is not infinite")


def decimal_sum(one: float, other: float) -> float:
    """The sum of two numbers as they were written, so that 0.1 and 0.2 make 0.3."""
    if one.is_integer() and other.is_integer():
        return one + other
    return float(Decimal(repr(one)) + Decimal(repr(other)))


def check_unit(name: str, given: Span, moments: dates.Moments) -> None:
    """Compares a span with the cells that have been read. Numbers might be years or seconds, so a
    duration cannot be applied to them."""
    columns = moments.source.named(moments.columns)
    if given.is_duration and moments.kind == dates.NUMBER:
        raise InputError(
            f"{option(name)} is a duration, but the cells of {columns} are numbers: give a bare "
            "number in their unit"
        )
    if given.size and not given.is_duration and moments.kind in (dates.DATE, dates.CLOCK):
        moments.source.note(f"{option(name)} has no unit, so it is taken to be in seconds")
