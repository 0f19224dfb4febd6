"""The rows that a job chose, and what is known about them."""

from __future__ import annotations

import functools
import itertools
import json
import math
from array import array
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from .doubles import Doubles
from .errors import InputError, count, option
from .plan import EXPLANATION, Plan
from .solvers import SMALL, Solver
from .source import Source


@dataclass
class Answer:
    """A row is given by its number in the source, from 0. Lists of rows are in ascending order."""

    solver: Solver
    plan: Plan
    source: Source
    rows: int
    """The number of rows in the source, including those that were left out."""
    left_out: Sequence[int]
    optimized: bool
    dropped: set[int] = field(default_factory=set)
    """The solver's members that `keep_exactly` has dropped."""

    @functools.cached_property
    def members(self) -> Sequence[int]:
        return self.solver.rows("members")

    @property
    def returned(self) -> Sequence[int]:
        """The kept rows, or all the rows if the plan asks for an explanation."""
        return range(self.rows) if self.plan.results == EXPLANATION else self.members

    def mask(self, rows: Iterable[int]) -> bytearray:
        """A byte for each row of the source, which is 1 for these rows."""
        mask = bytearray(self.rows)
        for row in rows:
            mask[row] = 1
        return mask

    def output(self, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
        """A tuple for each returned row: its number, and then these columns."""
        return zip(self.returned, *map(self.column, columns))

    def column(self, name: str) -> Iterable[Any]:
        """A result or a part of the position, for each returned row."""
        name = self.plan.aliases.get(name, name)
        if name == "kept":
            return map(bool, self.mask(self.members))
        if name == "blocked_by":
            return (number or None for number in self.blockers)
        return self.positions[name] if name in self.plan.position else self.placements[name]

    @functools.cached_property
    def blockers(self) -> Sequence[int]:
        """For each row of the source, its blocker's number from 1, or 0 if it has none."""
        numbers, is_kept = array("I", [0]) * self.rows, self.mask(self.members)
        pairs = iter(self.solver.rows("blockers"))
        for row, blocker in zip(pairs, pairs):
            if not is_kept[row] and blocker not in self.dropped:
                numbers[row] = blocker + 1
        return numbers

    @functools.cached_property
    def placements(self) -> Any:
        return json.loads(self.solver.ask("placements"))

    @functools.cached_property
    def positions(self) -> dict[str, Doubles]:
        """The coordinates of the returned rows. No row is stored, so they are read once more."""
        [feed] = [feed for feed in self.plan.feeds if self.plan.position[0] in feed.targets]
        origins, is_left_out = sorted(feed.origins), self.mask(self.left_out)
        axes = {target: array("d") for target in feed.targets}
        returned, start = self.returned, 0
        for batch in self.source.batches(origins):
            end = start + len(batch.places)
            if rows := returned[bisect_left(returned, start) : bisect_left(returned, end)]:
                columns = (batch.columns[origins.index(at)] for at in feed.origins)
                cells = [[column[row - start] for row in rows] for column in columns]
                for axis, values in zip(axes.values(), feed.convert(*cells)):
                    axis.extend(math.nan if is_left_out[row] else v for row, v in zip(rows, values))
            start = end
        return {target: Doubles(axis) for target, axis in axes.items()}

    def keep_exactly(self, wanted: int) -> None:
        """Drops the least important members, or adds the most important other rows."""
        usable = self.rows - len(self.left_out)
        if usable < wanted:
            raise InputError(
                f"{option('count', wanted)} is more than the {count(usable, 'usable row')}"
            )
        if len(self.members) == wanted:
            return
        fixed = self.solver.rows("fixed")
        if len(fixed) > wanted:
            raise InputError(
                f"{option('count', wanted)} is less than the {len(fixed):,} fixed rows"
            )
        is_fixed = self.mask(fixed)
        others = (row for row in self.solver.rows("ranking") if not is_fixed[row])
        is_kept = self.mask(itertools.islice(itertools.chain(fixed, others), wanted))
        self.dropped = {row for row in self.members if not is_kept[row]}
        self.members = array("I", itertools.compress(range(self.rows), is_kept))

    @functools.cached_property
    def bound(self) -> float:
        """No choice keeps more rows than this, or more weight if the plan has weights.

        A tight bound takes a search of its own, so a large job gets one only if it was optimized.
        """
        question = "tight stats" if self.optimized or self.rows <= SMALL else "stats"
        bound: float = json.loads(self.solver.ask(question))["opt_upper_bound"]
        return bound

    def weight(self) -> float:
        return float(self.stats()["weight"])

    def stats(self) -> Any:
        return json.loads(self.solver.ask("stats"))

    def svg(self) -> str:
        return self.solver.ask("svg").decode(errors="replace")
