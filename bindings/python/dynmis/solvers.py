"""The two places where a job's rows can go to be solved: a native call, or a table in SQL."""

from __future__ import annotations

import itertools
import operator
import tempfile
from abc import ABC, abstractmethod
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from . import native
from .connection import connect
from .doubles import Doubles
from .errors import InputError
from .plan import Plan
from .source import Cells
from .waiting import Reporter, interruptibly, on_worker

if TYPE_CHECKING:
    import sqlite3

SMALL = 100_000
"""With up to this many rows, a tight bound or a table's `optimize` takes only a few seconds."""


class Store(ABC):
    """Where a loader puts rows."""

    @abstractmethod
    def store(
        self, columns: Mapping[str, Cells], rows: range, skipped: Collection[int]
    ) -> dict[int, str]:
        """Takes a batch of rows with these numbers, except for those at the `skipped` places.

        It returns the place of each row that the library refused, with the reason.
        """


class Solver(Store):
    """A store that chooses among its rows, and answers questions about its choice."""

    @abstractmethod
    def solve(self, optimize: bool | None, reporter: Reporter) -> bool:
        """Chooses the members, and returns whether the search was the full one."""

    @abstractmethod
    def ask(self, question: str) -> bytes:
        """`src/call/answer.rs` lists the questions."""

    def rows(self, question: str) -> Sequence[int]:
        """The answer to a question, if it is a list of rows."""
        return array("I", self.ask(question))


class CallSolver(Solver):
    """Hands whole columns to the library, and stores no row."""

    def __init__(self, call: native.Call) -> None:
        self.call = call

    @staticmethod
    @contextmanager
    def open(plan: Plan, captions: bool = False) -> Iterator[CallSolver]:
        with tempfile.TemporaryDirectory(prefix="dynmis-") as folder:
            try:
                call = native.Call(plan.table, plan.arguments, Path(folder), plan.seed, captions)
            except native.Invalid as error:
                raise InputError(str(error)) from None
            with closing(call):
                yield CallSolver(call)

    def store(
        self, columns: Mapping[str, Cells], rows: range, skipped: Collection[int]
    ) -> dict[int, str]:
        nulls = native.Column(bytes([native.NULL]), bytes(8 * len(rows)))
        batch = native.Rows(
            [packed(columns[name]) if name in columns else nulls for name in self.call.columns]
        )

        def add() -> dict[int, str]:
            refused, start = {}, 0
            for end in [*sorted(skipped), len(rows)]:
                while start < end and (refusal := self.call.add(batch, rows.start, start, end)):
                    at, reason = refusal
                    refused[at] = reason
                    start = at + 1
                start = end + 1
            return refused

        return on_worker(add, self.call.interrupt, Reporter())

    def solve(self, optimize: bool | None, reporter: Reporter) -> bool:
        effort = native.BRIEF if optimize is None else native.FULL if optimize else native.DRAFT
        reporter.begin("optimizing" if optimize else "choosing")
        on_worker(lambda: self.call.solve(effort), self.call.interrupt, reporter)
        return bool(optimize)

    def ask(self, question: str) -> bytes:
        return on_worker(lambda: self.call.ask(question), self.call.interrupt, Reporter())


def packed(cells: Cells) -> native.Column:
    if isinstance(cells, Doubles):
        return native.Column.of_reals(cells.values)
    return native.Column.of(cells)


class TableSolver(Store):
    """Fills a table of labels in a scratch database, for a map that goes on using it in SQL."""

    def __init__(self, db: sqlite3.Connection, plan: Plan) -> None:
        self.db, self.table, self.offered = db, plan.table, 0
        self.command = f"INSERT INTO {plan.table}({plan.table}) VALUES (?)"

    @staticmethod
    @contextmanager
    def open(plan: Plan) -> Iterator[TableSolver]:
        with scratch_database() as db:
            try:
                db.execute(plan.declaration())
            except db.Error as error:
                raise InputError(str(error).partition(": ")[2]) from None
            solver = TableSolver(db, plan)
            db.execute("BEGIN")
            db.execute(solver.command, ["bulk"])
            yield solver

    def store(
        self, columns: Mapping[str, Cells], rows: range, skipped: Collection[int]
    ) -> dict[int, str]:
        names = ", ".join(f'"{name}"' for name in columns)
        insert = f"INSERT INTO {self.table}(id, {names}) VALUES (?{', ?' * len(columns)})"
        are_sound = (at not in skipped for at in range(len(rows)))
        sound = list(itertools.compress(zip(rows, *columns.values()), are_sound))
        refused, rest = {}, iter(sound)
        while operator.length_hint(rest):
            try:
                self.db.executemany(insert, rest)
            except self.db.IntegrityError as error:
                at = sound[-1 - operator.length_hint(rest)][0] - rows.start
                refused[at] = str(error).removeprefix(f"dynmis table {self.table}: ")
        self.offered = rows.stop
        return refused

    def solve(self, optimize: bool | None, reporter: Reporter) -> None:
        reporter.begin("choosing")
        interruptibly(self.db, reporter, self.command, "settle")
        if optimize is None:
            optimize = self.offered <= SMALL
        if optimize:
            reporter.begin("optimizing")
            interruptibly(self.db, reporter, self.command, "optimize")
        self.db.execute("COMMIT")
        self.db.execute("PRAGMA journal_mode = MEMORY").fetchall()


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
