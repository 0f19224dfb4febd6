"""Waits for long work in the library, while progress is shown and Ctrl-C is heard."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import sqlite3

Result = TypeVar("Result")


class Reporter:
    """Is told of a job's progress. This base class shows nothing."""

    def begin(self, stage: str, rows: int | None = None) -> None: ...

    def advance(self, rows: int) -> None: ...


def on_worker(
    work: Callable[[], Result], interrupt: Callable[[], None], reporter: Reporter
) -> Result:
    """Does the work on another thread, so that this one can still respond to Ctrl-C."""
    result: Future[Result] = Future()

    def run() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

    try:
        threading.Thread(target=run).start()
        while wait([result], 0.1).not_done:
            reporter.advance(0)
    finally:
        # The caller will close what the thread is using, so wait until the thread has stopped.
        while not result.cancel() and not result.done():
            with suppress(KeyboardInterrupt):
                interrupt()
                wait([result], 0.01)
    return result.result()


def interruptibly(db: sqlite3.Connection, reporter: Reporter, statement: str, *values: str) -> Any:
    """Runs a long statement, and returns its first row."""
    return on_worker(lambda: db.execute(statement, values).fetchone(), db.interrupt, reporter)
