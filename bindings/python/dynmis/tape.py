"""Records the batches that a solver is given, so that another can have them without a new read."""

from __future__ import annotations

import pickle
from collections.abc import Collection, Mapping
from typing import IO

from .solvers import Solver
from .source import Cells
from .waiting import Reporter


class Tape(Solver):
    """Passes everything on to a solver, and writes the batches to a private temporary file."""

    def __init__(self, solver: Solver, file: IO[bytes]) -> None:
        self.solver, self.file, self.batches = solver, file, 0
        file.seek(0)

    def store(
        self, columns: Mapping[str, Cells], rows: range, skipped: Collection[int]
    ) -> dict[int, str]:
        refused = self.solver.store(columns, rows, skipped)
        pickle.dump((columns, rows, {*skipped, *refused}), self.file)
        self.batches += 1
        return refused

    def solve(self, optimize: bool | None, reporter: Reporter) -> bool:
        return self.solver.solve(optimize, reporter)

    def ask(self, question: str) -> bytes:
        return self.solver.ask(question)

    def replay(self, other: Solver) -> None:
        self.file.seek(0)
        for _ in range(self.batches):
            other.store(*pickle.load(self.file))
