"""Loads a file into a table of labels that can be edited."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..cells.texts import SURROGATES
from ..engine import Reporter, load_rows
from ..errors import InputError
from ..fonts import label_text
from ..jobs import Label
from ..jobs.job import find
from ..plan import Feed, Plan
from ..solvers import TableSolver
from ..source import Cells, Source
from .table import identifier
from .wrapping import Wrapper

if TYPE_CHECKING:
    import sqlite3

TAKEN = {
    *("id", "rowid", "member", "blocked_by", "minzoom", "anchor", "labels"),
    *("lon", "lat", "width", "height", "name", "priority", "weight", "fixed", "pinned"),
}
"""The names that the table has its own use for."""


@contextmanager
def placed(
    job: Label, source: Source, reporter: Reporter, skip_bad: bool, optimize: bool | None
) -> Iterator[sqlite3.Connection]:
    """A temporary database, whose table `labels` has the source's rows."""
    plan = editable_plan(job, source)
    with load_rows(plan, source, reporter, skip_bad, TableSolver.open) as loader:
        if len(loader.left_out) == loader.rows:
            raise InputError("no row has both a position and a text, so there is nothing to show")
        loader.solver.solve(optimize, reporter)
        yield loader.solver.db


def editable_plan(job: Label, source: Source) -> Plan:
    """The job's plan, with long names wrapped, a column for pins, and the file's other columns."""
    plan = job.plan(source)
    if job.fixed is None:
        plan.arguments.append("fixed(pinned)")
    if job.width is None and job.height is None:
        wrapper = Wrapper(job.fonts, job.font_size)
        plan.feeds = [
            measuring_wrapped(feed, wrapper) if "width" in feed.targets else feed
            for feed in plan.feeds
        ]
    names = column_names(source.header.names)
    for number, column in enumerate(job.by):
        name_group(plan, f"by{number}", names[find(source, column, "by")])
    used = {origin for feed in plan.feeds for origin in feed.origins}
    for at, name in enumerate(names):
        if at not in used and at != source.geometry:
            plan.arguments.append(f"+{identifier(name)}")
            plan.feeds.append(Feed.of(name, at, lambda cells: list(map(storable, cells))))
    return plan


def measuring_wrapped(feed: Feed, wrapper: Wrapper) -> Feed:
    def measure(cells: Cells) -> Sequence[Cells]:
        return feed.convert([name and wrapper.wrap(name) for name in map(label_text, cells)])

    return dataclasses.replace(feed, convert=measure)


def name_group(plan: Plan, target: str, name: str) -> None:
    """Gives a column of groups the name that it has in the source."""
    if any(name in feed.targets for feed in plan.feeds):  # It was given to --by twice.
        return
    pattern = re.compile(rf'(?<!")\b{target}\b')
    plan.arguments = [pattern.sub(identifier(name), argument) for argument in plan.arguments]
    plan.feeds = [
        dataclasses.replace(feed, targets=[name]) if target in feed.targets else feed
        for feed in plan.feeds
    ]


def column_names(header: Sequence[str]) -> list[str]:
    """The source's names as distinct words. One that is taken gains the prefix `source_`."""
    taken, names = set(TAKEN), []
    for given in header:
        name = re.sub(r"\W+", "_", given.strip()) or "column"
        while name.lower() in taken or re.match(r"dynmis_|by\d+$", name, re.I):
            name = f"source_{name}"
        taken.add(name.lower())
        names.append(name)
    return names


def storable(cell: object) -> object:
    """A cell as it is if SQLite has its type, and otherwise as text."""
    if cell is None or isinstance(cell, (float, bytes)):
        return cell
    if isinstance(cell, int) and -(2**63) <= cell < 2**63:
        return cell
    return SURROGATES.sub("\ufffd", str(cell))
