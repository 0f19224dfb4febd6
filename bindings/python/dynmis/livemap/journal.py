"""Records what a write replaces in the four tables behind a dynmis table, and puts it back.

Where a label stands depends on the order of the writes, so to insert a deleted row again may leave
it or its neighbours in other positions. Restoring those four tables together gives the table that
there was, as restoring a backup would. The index carries a stamp of its contents, so every
connection notices the change. A record may be restored only onto the very state that it led to.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .table import Table, identifier

if TYPE_CHECKING:
    import sqlite3

Record = dict[str, dict[Any, Any]]
"""For each table, the former row of each key that was written, or None if there was no such row."""

PARTS = "objects", "members", "pages", "config"


class Journal:
    """Its triggers and its logs are temporary, so the database file never has them."""

    def __init__(self, db: sqlite3.Connection, table: Table) -> None:
        self.db = db
        self.tables = {part: identifier(f"{table.name}_{part}") for part in PARTS}
        self.columns: dict[str, list[str]] = {}
        for part, name in self.tables.items():
            description = db.execute(f"SELECT * FROM {name} LIMIT 0").description
            self.columns[part] = [identifier(column[0]) for column in description]
            self.watch(part)

    def watch(self, part: str) -> None:
        name, log, key = self.tables[part], f"dynmis_journal_{part}", self.columns[part][0]
        cells = ", ".join(f"cell{at}" for at in range(len(self.columns[part])))
        self.db.execute(f"CREATE TEMP TABLE IF NOT EXISTS {log}(written PRIMARY KEY, {cells})")
        for event, row in ("INSERT", "new"), ("UPDATE", "old"), ("DELETE", "old"):
            self.db.execute(
                f"CREATE TEMP TRIGGER IF NOT EXISTS {log}_{event} BEFORE {event} ON main.{name} "
                f"WHEN NOT EXISTS (SELECT 1 FROM {log} WHERE written = +{row}.{key}) BEGIN "
                f"INSERT INTO {log} SELECT {row}.{key}, former.* "
                f"FROM (SELECT 1) LEFT JOIN {name} AS former ON former.{key} = {row}.{key}; END"
            )

    def begin(self) -> None:
        for part in PARTS:
            self.db.execute(f"DELETE FROM dynmis_journal_{part}")

    def record(self) -> Record:
        """What has been replaced since `begin`."""
        self.db.execute("SAVEPOINT flush")  # It makes the table write its changed pages.
        self.db.execute("RELEASE flush")
        return {
            part: {
                key: None if row[0] is None else tuple(row)
                for key, *row in self.db.execute(f"SELECT * FROM dynmis_journal_{part}")
            }
            for part in PARTS
        }

    def restore(self, record: Record) -> None:
        """Changes each row once, so that a user's triggers on the members see net changes."""
        for part, rows in record.items():
            name, columns = self.tables[part], self.columns[part]
            key, marks = columns[0], ", ".join("?" * len(columns))
            added = [[written] for written, row in rows.items() if row is None]
            self.db.executemany(f"DELETE FROM {name} WHERE {key} = ?", added)
            assignments = ", ".join(f"{column} = excluded.{column}" for column in columns[1:])
            self.db.executemany(
                f"INSERT INTO {name} VALUES ({marks}) "
                f"ON CONFLICT({key}) DO UPDATE SET {assignments}",
                filter(None, rows.values()),
            )
