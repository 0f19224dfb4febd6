"""The rows that a job chose, read from the scratch database that holds them."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .cells.dates import unix_time
from .errors import InputError, count, option
from .plan import EXPLANATION, Plan

if TYPE_CHECKING:
    import sqlite3


@dataclass
class Answer:
    db: sqlite3.Connection
    plan: Plan
    rows: int
    """The number of rows in the source, including those that were left out."""
    optimized: bool
    bound: float
    """No choice keeps more rows than this, or more weight if the plan has weights."""
    call: Callable[[str], str]
    """Calls an SQL function on the table."""
    overruled: dict[int, bool] = field(default_factory=dict)
    """Whether a row is kept, for the rows where `keep_exactly` has overruled the table."""

    def output(self, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
        """A tuple for each row to return, in the source's order: its number from 0, and then these
        columns. Those rows are the kept ones, or all of them if the plan asks for an explanation.
        """
        if self.plan.results == EXPLANATION:
            return self.explained(columns)
        names = ", ".join([self.plan.row, *(self.plan.aliases.get(name, name) for name in columns)])
        if not self.overruled:
            return self.db.execute(f"SELECT {names} FROM {self.plan.table}_members ORDER BY 1")
        every = self.db.execute(f"SELECT {names}, member FROM {self.plan.table} ORDER BY 1")
        return (row[:-1] for row in every if self.overruled.get(row[0], row[-1]))

    def explained(self, columns: Sequence[str]) -> Iterator[tuple[Any, ...]]:
        """Every row of the source. A blocker is given by its row's number from 1."""
        table, key = self.plan.table, self.plan.row
        blocker = "NULL"
        if "blocked_by" in columns:  # It takes a search, so it is asked for only if it is wanted.
            blocker = f"(SELECT {key} FROM {table}_members WHERE id = {table}.blocked_by)"
        others = [name for name in columns if name not in EXPLANATION]
        names = ", ".join([key, "member", blocker, *others])
        stored = self.db.execute(f"SELECT {names} FROM {table} ORDER BY 1")
        found = next(stored, None)
        for row in range(self.rows):
            values: dict[str, object] = {"kept": False}
            if found is not None and found[0] == row:
                _, member, blocked_by, *rest = found
                values["kept"] = kept = self.overruled.get(row, bool(member))
                if not kept and blocked_by is not None and blocked_by not in self.overruled:
                    values["blocked_by"] = blocked_by + 1
                values.update(zip(others, rest))
                found = next(stored, None)
            yield (row, *map(values.get, columns))

    def keep_exactly(self, wanted: int) -> None:
        """Drops the least important members, or adds the most important other rows."""
        stats, table = self.stats(), self.plan.table
        if stats["objects"] < wanted:
            usable = count(stats["objects"], "usable row")
            raise InputError(f"{option('count', wanted)} is more than the {usable}")
        if self.plan.declares("fixed"):
            [(fixed,)] = self.db.execute(f"SELECT count(*) FROM {table}_members WHERE fixed")
            if fixed > wanted:
                raise InputError(f"{option('count', wanted)} is less than the {fixed:,} fixed rows")
        order = ["member DESC"]
        if self.plan.declares("fixed"):
            order.append("fixed DESC")
        if self.plan.priorities:
            direction = "ASC" if self.plan.priorities[0].ascending else "DESC"
            order.append(f"as_number(priority) {direction} NULLS LAST")
        if self.plan.declares("weight"):
            order.append("coalesce(weight, 0) DESC")
        query = f"SELECT {self.plan.row}, member FROM {table} ORDER BY {', '.join(order)}, id"
        self.db.create_function("as_number", 1, self.as_number)
        for rank, (row, member) in enumerate(self.db.execute(query)):
            if bool(member) != (rank < wanted):
                self.overruled[row] = rank < wanted

    def as_number(self, priority: Any) -> Any:
        return unix_time(self.db, priority) if isinstance(priority, str) else priority

    def weight(self) -> float:
        query = f"SELECT total(weight) FROM {self.plan.table}_members"
        return float(self.db.execute(query).fetchone()[0])

    def stats(self) -> Any:
        return json.loads(self.call("dynmis_stats"))

    def svg(self) -> str:
        return self.call("dynmis_svg")
