"""Runs a job: it plans, loads the source's rows into a solver, and has the solver choose."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import IO

from .answer import Answer
from .errors import InputError
from .jobs import Job
from .loader import Loader, StoreT
from .plan import Feed, Plan
from .ranking import NeedsRanks, Ranking, direct_feed
from .solvers import CallSolver, Solver, scratch_database
from .source import Source
from .tape import Tape
from .waiting import Reporter, interruptibly

__all__ = ["Reporter", "interruptibly", "loaded", "solve"]

Opener = Callable[[Plan], AbstractContextManager[Solver]]


@contextmanager
def solve(
    job: Job,
    source: Source,
    reporter: Reporter,
    *,
    skip_bad: bool,
    optimize: bool | None,
    captions: bool = False,
) -> Iterator[Answer]:
    """Chooses the rows to keep. The answer can be read until the context ends.

    With `captions`, the rows' text is kept for a picture.
    """
    opener = functools.partial(CallSolver.open, captions=captions)
    with tempfile.TemporaryFile() as file:
        plan = job.final_plan(source, Trials(source, reporter, skip_bad, optimize, file).members)
    with solve_plan(plan, source, reporter, skip_bad, optimize, opener) as answer:
        plan.results = job.results()
        if plan.count is not None:
            answer.keep_exactly(plan.count)
        yield answer


class Trials:
    """Solves plans that differ only in their distance. Points are read for the first one alone."""

    def __init__(
        self,
        source: Source,
        reporter: Reporter,
        skip_bad: bool,
        optimize: bool | None,
        file: IO[bytes],
    ) -> None:
        self.source, self.reporter, self.file = source, reporter, file
        self.skip_bad, self.optimize = skip_bad, optimize
        self.tape: Tape | None = None

    def members(self, plan: Plan) -> int:
        if self.tape is not None:
            with CallSolver.open(plan) as solver:
                self.tape.replay(solver)
                solver.solve(self.optimize, self.reporter)
                return len(solver.rows("members"))
        # Other shapes are divided into pieces whose length depends on the distance.
        opener: Opener = self.recording if plan.table == "points" else CallSolver.open
        with solve_plan(
            plan, self.source, self.reporter, self.skip_bad, self.optimize, opener
        ) as trial:
            return len(trial.members)

    @contextmanager
    def recording(self, plan: Plan) -> Iterator[Solver]:
        with CallSolver.open(plan) as solver:
            self.tape = Tape(solver, self.file)
            yield self.tape


@contextmanager
def solve_plan(
    plan: Plan,
    source: Source,
    reporter: Reporter,
    skip_bad: bool,
    optimize: bool | None,
    opener: Opener,
) -> Iterator[Answer]:
    with load_rows(plan, source, reporter, skip_bad, opener) as loader:
        if loader.bad and len(loader.left_out) == loader.rows:
            raise InputError("no row could be read")
        optimized = loader.solver.solve(optimize, reporter)
        yield Answer(loader.solver, plan, source, loader.rows, loader.left_out, optimized)


@contextmanager
def load_rows(
    plan: Plan,
    source: Source,
    reporter: Reporter,
    skip_bad: bool,
    opener: Callable[[Plan], AbstractContextManager[StoreT]],
) -> Iterator[Loader[StoreT]]:
    """Loads the rows, ranking their priorities first if need be, and reports those left out."""
    load = functools.partial(loaded, plan, source, reporter, skip_bad, opener=opener)
    with ExitStack() as stack:
        try:
            loader = stack.enter_context(load(ranked=len(plan.priorities) > 1))
        except NeedsRanks:
            loader = stack.enter_context(load(ranked=True))
        for remark in loader.remarks():
            source.note(remark)
        yield loader


@contextmanager
def loaded(
    plan: Plan,
    source: Source,
    reporter: Reporter,
    skip_bad: bool,
    ranked: bool,
    opener: Callable[[Plan], AbstractContextManager[StoreT]],
) -> Iterator[Loader[StoreT]]:
    """A solver with the source's rows in it."""
    with opener(plan) as solver:
        with priority_feeds(plan, source, reporter, ranked) as priorities:
            loader = Loader(solver, [*plan.feeds, *priorities], source, skip_bad)
            reporter.begin("reading", source.size)
            for rows in loader.load():
                reporter.advance(rows)
        yield loader


@contextmanager
def priority_feeds(
    plan: Plan, source: Source, reporter: Reporter, ranked: bool
) -> Iterator[list[Feed]]:
    if not ranked:
        yield list(map(direct_feed, plan.priorities))
        return
    with scratch_database() as db:
        db.execute("BEGIN")
        ranking = Ranking(db, plan.priorities)
        reporter.begin("ranking", source.size)
        for rows in ranking.read(source):
            reporter.advance(rows)
        interruptibly(db, reporter, ranking.sorting())
        yield ranking.feeds()
