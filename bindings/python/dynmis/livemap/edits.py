"""Adds, removes and pins places, and undoes those edits."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from . import places
from .database import Database, Stale
from .journal import Journal, Record
from .new_rows import NewRows
from .places import Row
from .table import identifier

Reply = dict[str, Any]
Step = Callable[[], object]


@dataclass
class Edit:
    reply: Reply
    reverse: Step
    """Undoes the edit by ordinary writes, which is the only way once others have written too."""
    record: Record
    before: int
    after: int
    """The versions of the table."""


class Edits:
    """The page names each edit with a random token, and so it can safely send a request again."""

    def __init__(self, database: Database, new_rows: NewRows) -> None:
        self.database, self.new_rows = database, new_rows
        self.db, self.table = database.db, database.table
        self.journal = Journal(self.db, self.table)
        self.done: dict[str, Edit] = {}

    def add(self, token: str, wanted: Sequence[Any]) -> Reply:
        def change() -> tuple[Row, Step]:
            rows = [self.insert(self.new_rows.make(place)) for place in wanted]
            return rows[-1], functools.partial(self.delete_added, rows)

        return self.apply(token, change)

    def remove(self, token: str, key: str) -> Reply:
        def change() -> tuple[Row, Step]:
            row = places.find(self.db, self.table, key)
            self.delete(row["id"])
            return row, functools.partial(self.insert, row)

        return self.apply(token, change)

    def pin(self, token: str, key: str, pinned: bool) -> Reply:
        column = self.table.fixed.column
        if column is None:
            raise InputError("The table was declared without fixed(), so it cannot pin a label.")

        def assign(value: object) -> Row:
            row = places.find(self.db, self.table, key)
            update = f"UPDATE {self.table.sql} SET {identifier(column)} = ? WHERE id = ?"
            self.db.execute(update, [value, row["id"]])
            return row

        def change() -> tuple[Row, Step]:
            row = assign(int(pinned))
            return row, functools.partial(assign, row[column])

        return self.apply(token, change)

    def remove_by_id(self, token: str, row_id: int) -> Reply:
        """For programs, which know the row that they mean. The page never uses it."""
        with self.database.transaction():
            row = places.stored(self.db, self.table, row_id)
        return self.remove(token, places.key_of(self.table, row)) if row else {"changes": []}

    def apply(self, token: str, change: Callable[[], tuple[Row, Step]]) -> Reply:
        """Makes a change, which returns the row that it is about and the way to reverse it."""
        database = self.database
        with database.transaction(writes=True):
            if token in self.done:
                return self.done[token].reply
            self.journal.begin()
            row, reverse = change()
            self.settle()
            record = self.journal.record()
            present = places.stored(self.db, self.table, row["id"])
            changes = self.changes(record)
            reply = {
                "place": present and places.describe(self.db, self.table, present),
                "changes": changes,
                "others": sum(label["id"] not in record["objects"] for label in changes),
            }
            edit = Edit(reply, reverse, record, database.version, next(database.versions))
            database.commit(edit.after)
            self.done[token] = edit
            return reply

    def undo(self, tokens: Sequence[str]) -> None:
        """Undoes edits, from the last to the first. One that is stale does not stop the others."""
        refusal = None
        for token in reversed(tokens):
            try:
                self.undo_one(token)
            except Stale as error:
                refusal = error
        if refusal:
            raise refusal

    def undo_one(self, token: str) -> None:
        database = self.database
        with database.transaction(writes=True):
            edit = self.done.get(token)
            if edit is None:
                return
            if edit.after == database.version:
                self.journal.restore(edit.record)
                database.commit(edit.before)
            else:
                edit.reverse()
                self.settle()
                database.commit(next(database.versions))
            del self.done[token]

    def changes(self, record: Record) -> list[Row]:
        """The labels that a write changed. One that is gone has no minzoom."""
        table, changed = self.table, []
        for row_id, former in record["members"].items():
            now = self.db.execute(
                f"SELECT * FROM {table.members} WHERE id = ?", [row_id]
            ).fetchone()
            if now != former:
                row = dict(zip([*table.columns, "minzoom"], now or former))
                changed.append(
                    {
                        "id": row_id,
                        "name": places.name_of(table, row),
                        "lon": row.get(table.lon.column or ""),
                        "lat": row.get(table.lat.column or ""),
                        "minzoom": row["minzoom"] if now else None,
                    }
                )
        return changed

    def insert(self, row: Row) -> Row:
        """Returns the row as it is stored. If another row has taken its id, it gets a new one."""
        if "id" in row and places.stored(self.db, self.table, row["id"]):
            row = {**row, "id": None}
        names, marks = ", ".join(map(identifier, row)), ", ".join("?" * len(row))
        insert = f"INSERT INTO {self.table.sql}({names}) VALUES ({marks})"
        row_id = self.db.execute(insert, list(row.values())).lastrowid
        return places.stored(self.db, self.table, row_id or 0) or row

    def delete(self, row_id: int) -> None:
        self.db.execute(f"DELETE FROM {self.table.sql} WHERE id = ?", [row_id])

    def delete_added(self, rows: Sequence[Row]) -> None:
        """A row that others have changed or replaced is theirs, and stays."""
        deleted = 0
        for row in rows:
            with suppress(Stale):
                self.delete(places.find(self.db, self.table, places.key_of(self.table, row))["id"])
                deleted += 1
        if not deleted:
            raise Stale("What was added has been changed or removed elsewhere.")

    def settle(self) -> None:
        self.db.execute(f"INSERT INTO {self.table.sql}({self.table.sql}) VALUES ('settle')")
