"""The map's one connection: its transactions, and a version that tells the page when to redraw."""

from __future__ import annotations

import itertools
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from .table import Table, label_tables

if TYPE_CHECKING:
    import sqlite3

BUSY_MILLISECONDS = 250
"""How long a request waits for another program's lock. The page then says so, and asks again."""


class Locked(Exception):
    """Another program holds the database. Nothing was changed, so the request can be repeated."""


class Stale(Exception):
    """The request is about something that has changed since the page saw it."""


class Database:
    def __init__(self, db: sqlite3.Connection, table: Table) -> None:
        self.db, self.table, self.lock = db, table, threading.Lock()
        self.session = secrets.token_hex(8)
        """Tells this run of the server from an earlier one on the same port."""
        self.versions = itertools.count()
        self.version = next(self.versions)
        """No two contents of the table have the same version."""
        self.data_version: int | None = None
        db.execute(f"PRAGMA busy_timeout = {BUSY_MILLISECONDS}")

    @contextmanager
    def transaction(self, writes: bool = False) -> Iterator[sqlite3.Connection]:
        """Everything inside sees one version of the table, and no other request runs meanwhile.

        Writes are rolled back unless `commit` is called.
        """
        with self.lock:
            try:
                self.db.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                self.notice_other_programs()
                yield self.db
            except self.db.OperationalError as error:
                if "database is locked" in str(error):
                    raise Locked("The database is locked by another program.") from None
                raise
            finally:
                if self.db.in_transaction:
                    self.db.execute("ROLLBACK")

    def commit(self, version: int) -> None:
        self.db.execute("COMMIT")
        self.version = version

    def notice_other_programs(self) -> None:
        [(data_version,)] = self.db.execute("PRAGMA data_version")
        if data_version == self.data_version:
            return
        if label_tables(self.db).get(self.table.name) != self.table.declaration:
            raise Stale("The table has been dropped or replaced. Start the map again.")
        self.data_version, self.version = data_version, next(self.versions)
