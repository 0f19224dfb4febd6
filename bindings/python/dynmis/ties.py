"""Turns an answer into another that is as good, and that depends on a seed.

The extension breaks ties by position and by id, so shuffled ids alone often change nothing. A
slightly different weight for each row breaks every tie, but the search does worse with weights.
So the rows are solved without them first. Then a second table, with such weights, is given that
answer and is offered the other rows. It takes one only if it gains, so it trades equals for equals.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .plan import Plan

if TYPE_CHECKING:
    import sqlite3

JITTER = 1e-9
"""The greatest share by which a weight is changed."""


def shuffled_ids(rows: range, seed: int) -> list[int]:
    """A different 64-bit integer for each row, in an order that depends only on the seed."""
    start = scrambled(seed)
    return [scrambled(start + row) - 2**63 for row in rows]


def scrambled(number: int) -> int:
    """The finalizer of SplitMix64, which maps 64-bit integers one to one."""
    number %= 2**64
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    number = (number ^ number >> 27) * 0x94D049BB133111EB % 2**64
    return number ^ number >> 31


def redrawing(db: sqlite3.Connection, plan: Plan, optimize: bool) -> Iterator[str]:
    """The statements that replace the plan's solved table, whose ids must be shuffled."""
    columns = [f'"{column[1]}"' for column in db.execute(f"PRAGMA table_info({plan.table})")]
    lot = f"{'weight' if plan.declares('weight') else 1} * (1 + id / {2.0**63!r} * {JITTER})"
    arguments = ["+weight" if given == "weight(weight)" else given for given in plan.arguments]
    drawn = dataclasses.replace(plan, arguments=[*arguments, "weight(lot)"])
    yield from replacing(drawn, [*columns, "lot"], [*columns, lot])
    if plan.declares("priority"):
        # A trade between equals may have cost rows of a lower priority. With the true weights
        # back in place, the search is free to undo it.
        yield from replacing(plan, columns, columns)
        if optimize:
            yield f"INSERT INTO {plan.table}({plan.table}) VALUES ('optimize')"


def replacing(plan: Plan, columns: list[str], values: list[str]) -> Iterator[str]:
    """Declares the table anew, gives it the old members, and then offers it the other rows."""
    old, new = plan.table, f"{plan.table}_next"
    copy = f"INSERT INTO {new}({', '.join(columns)}) SELECT {', '.join(values)} FROM {old}"
    yield dataclasses.replace(plan, table=new).declaration()
    yield f"INSERT INTO {new}({new}) VALUES ('bulk')"
    yield f"{copy}_members"
    yield f"INSERT INTO {new}({new}) VALUES ('settle')"
    yield f"{copy} WHERE NOT member"
    yield f"INSERT INTO {new}({new}) VALUES ('settle')"
    yield f"DROP TABLE {old}"
    yield f"ALTER TABLE {new} RENAME TO {old}"
