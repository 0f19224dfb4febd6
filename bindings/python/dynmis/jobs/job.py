"""The options that every job has: groups, priorities and weights."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Union

from ..cells import dates, texts
from ..cells.numbers import Numbers
from ..errors import InputError, option
from ..header import GEOMETRIES, fold
from ..plan import Feed, Plan, Priority
from ..source import Source
from .options import one_of

Column = Union[str, int]
"""A column's name, or its position from 0."""


def find(source: Source, column: Column, role: str) -> int:
    return column if isinstance(column, int) else source.header.find(column, role)


@dataclass
class Job(ABC):
    by: Sequence[Column] = ()
    priority: Sequence[Column] = ()
    ascending: bool | Sequence[bool] = False
    weight: Column | None = None
    geometry: Column | None = None
    crs: object = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        one_of("decimal", self.decimal, None, ".", ",")
        one_of("date_order", self.date_order, None, *dates.ORDERS)
        self.directions = self.each_direction()

    def each_direction(self) -> list[bool]:
        """For each priority, whether its lowest value wins."""
        if not isinstance(self.ascending, Sequence):
            if self.ascending and not self.priority:
                raise InputError(f"{option('ascending', True)} needs {option('priority')}")
            return [bool(self.ascending)] * len(self.priority)
        is_boolean = all(value in (True, False) for value in self.ascending)
        if not is_boolean or len(self.ascending) != len(self.priority):
            raise InputError(
                f"{option('ascending')} takes True or False, or a list with one of them for each "
                f"column of {option('priority')}"
            )
        return list(map(bool, self.ascending))

    @property
    def lowest_wins(self) -> bool:
        """The direction of the table's column `priority`, which is that of the first priority."""
        return any(self.directions[:1])

    def hints(self) -> set[str]:
        """The names of the columns that the job may use, folded. They help to find the header."""
        named = [*self.by, *self.priority, self.weight, self.geometry, *self.columns()]
        return {fold(name) for name in named if isinstance(name, str)} | GEOMETRIES

    @abstractmethod
    def columns(self) -> Sequence[Column | None]:
        """The columns that the shapes may be made from."""

    @abstractmethod
    def shapes(self, source: Source) -> Plan:
        """The part of the plan that differs between jobs: the shapes, and where they come from."""

    def plan(self, source: Source) -> Plan:
        plan = self.shapes(source)
        groups = [f"by{number}" for number in range(len(self.by))]
        for target, column in zip(groups, self.by):
            plan.arguments.append(f"+{target} TEXT")
            at = find(source, column, "by")
            plan.feeds.append(Feed.of(target, at, texts.Keys(source, at)))
        if groups:
            plan.arguments.append(f"partition({', '.join(groups)})")
        origins = [find(source, column, "priority") for column in self.priority]
        plan.priorities = [
            Priority(at, self.moments(source, at), ascending)
            for at, ascending in zip(origins, self.directions)
        ]
        if self.is_ranked():
            plan.arguments.append(f"priority(priority {'ASC' if self.lowest_wins else 'DESC'})")
        if self.weight is not None:
            at = find(source, self.weight, "weight")
            plan.arguments.append("weight(weight)")
            plan.feeds.append(Feed.of("weight", at, Numbers(source, [at], self.decimal, blank="0")))
        return plan

    def final_plan(self, source: Source, members: Callable[[Plan], int]) -> Plan:
        """The plan whose answer is returned. To find it, a job may try others with `members`,
        which solves a plan and says how many rows it kept."""
        return self.plan(source)

    def results(self) -> Sequence[str]:
        """The columns that the kept rows gain. It may depend on the rows, so ask after the load."""
        return ()

    def is_ranked(self) -> bool:
        return bool(self.priority)

    def moments(self, source: Source, *columns: int) -> dates.Moments:
        return dates.Moments(source, columns, self.decimal, self.date_order)

    def find_geometry(self, source: Source) -> int | None:
        if self.geometry is not None:
            return find(source, self.geometry, "geometry")
        if source.geometry is not None:
            return source.geometry
        return source.header.guess(GEOMETRIES, "geometry")

    def system(self, source: Source, geometry: int) -> object:
        return source.system_of(geometry) if self.crs is None else self.crs
