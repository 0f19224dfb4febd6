"""Runs a job in a scratch database, through the extension's bulk path."""

from __future__ import annotations

import functools
import json
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .answer import Answer
from .connection import connect
from .errors import InputError
from .jobs import Job
from .loader import Loader
from .plan import Feed, Plan
from .ranking import NeedsRanks, Ranking, direct_feed
from .source import Source
from .ties import redrawing

if TYPE_CHECKING:
    import sqlite3

OPTIMIZED_ROWS = 100_000
"""With up to this many rows, the longer search runs unless the user turns it off."""


class Reporter:
    """Is told of a job's progress. This base class shows nothing."""

    def begin(self, stage: str, rows: int | None = None) -> None: ...

    def advance(self, rows: int) -> None: ...


@contextmanager
def solve(
    job: Job, source: Source, reporter: Reporter, *, skip_bad: bool, optimize: bool | None
) -> Iterator[Answer]:
    """Chooses the rows to keep. The answer can be read until the context ends."""
    run = functools.partial(
        solve_plan, source=source, reporter=reporter, skip_bad=skip_bad, optimize=optimize
    )

    def members(plan: Plan) -> int:
        with run(plan) as trial:
            return int(trial.stats()["members"])

    plan = job.final_plan(source, members)
    with run(plan) as answer:
        plan.results = job.results()
        if plan.count is not None:
            answer.keep_exactly(plan.count)
        yield answer


@contextmanager
def solve_plan(
    plan: Plan, source: Source, reporter: Reporter, skip_bad: bool, optimize: bool | None
) -> Iterator[Answer]:
    command = f"INSERT INTO {plan.table}({plan.table}) VALUES (?)"
    with ExitStack() as stack:
        try:
            ranked = len(plan.priorities) > 1
            loader = stack.enter_context(loaded(plan, source, reporter, skip_bad, ranked))
        except NeedsRanks:
            loader = stack.enter_context(loaded(plan, source, reporter, skip_bad, ranked=True))
        db = loader.db
        for remark in loader.remarks():
            source.note(remark)
        if loader.bad and loader.bad + sum(loader.without.values()) == loader.rows:
            raise InputError("no row could be read")

        reporter.begin("choosing")
        interruptibly(db, reporter, command, "settle")
        if optimize is None:
            optimize = loader.rows <= OPTIMIZED_ROWS
        if optimize:
            reporter.begin("optimizing")
            interruptibly(db, reporter, command, "optimize")

        def call(function: str) -> str:
            return str(interruptibly(db, Reporter(), f"SELECT {function}(?)", plan.table)[0])

        bound = json.loads(call("dynmis_stats"))["opt_upper_bound"]
        # A waiting list is served in the order of its ids, so there the shuffled ids are enough.
        if plan.seed is not None and "displace=off" not in plan.arguments:
            for statement in redrawing(db, plan, optimize):
                interruptibly(db, reporter, statement)
        db.execute("COMMIT")
        db.execute("PRAGMA journal_mode = MEMORY").fetchall()
        yield Answer(db, plan, loader.rows, optimize, bound, call)


@contextmanager
def loaded(
    plan: Plan, source: Source, reporter: Reporter, skip_bad: bool, ranked: bool
) -> Iterator[Loader]:
    """A scratch database with the source's rows in it, in a bulk load that is still open."""
    with scratch_database() as db:
        try:
            db.execute(plan.declaration())
        except db.Error as error:
            raise InputError(str(error).partition(": ")[2]) from None
        db.execute("BEGIN")
        if ranked:
            priorities = ranked_feeds(db, plan, source, reporter)
        else:
            priorities = list(map(direct_feed, plan.priorities))
        db.execute(f"INSERT INTO {plan.table}({plan.table}) VALUES ('bulk')")
        loader = Loader(db, plan, [*plan.feeds, *priorities], source, skip_bad)
        reporter.begin("reading", source.size)
        for rows in loader.load():
            reporter.advance(rows)
        yield loader


def ranked_feeds(
    db: sqlite3.Connection, plan: Plan, source: Source, reporter: Reporter
) -> list[Feed]:
    ranking = Ranking(db, plan.priorities)
    reporter.begin("ranking", source.size)
    for rows in ranking.read(source):
        reporter.advance(rows)
    interruptibly(db, reporter, ranking.sorting())
    return ranking.feeds()


@contextmanager
def scratch_database() -> Iterator[sqlite3.Connection]:
    """A temporary database. It is on disk so that memory stays bounded.

    It needs no journal, because a load that fails is thrown away.
    """
    with tempfile.TemporaryDirectory(prefix="dynmis-") as directory:
        path = Path(directory, "scratch.db")
        with closing(connect(path, isolation_level=None, check_same_thread=False)) as db:
            db.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = OFF")
            yield db


def interruptibly(db: sqlite3.Connection, reporter: Reporter, statement: str, *values: str) -> Any:
    """Runs a long statement on another thread, so that this one can still respond to Ctrl-C."""
    result: Future[Any] = Future()

    def work() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(db.execute(statement, values).fetchone())
            except Exception as error:
                result.set_exception(error)

    try:
        threading.Thread(target=work).start()
        while wait([result], 0.1).not_done:
            reporter.advance(0)
    finally:
        # The caller will close the database, so wait until the thread has stopped using it.
        while not result.cancel() and not result.done():
            with suppress(KeyboardInterrupt):
                db.interrupt()
                wait([result], 0.01)
    return result.result()
