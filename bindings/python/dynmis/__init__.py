"""Loads libdynmis into a SQLite connection. Everything else is SQL.

>>> import sqlite3, dynmis
>>> db = sqlite3.connect(":memory:")
>>> dynmis.load(db)
"""

from pathlib import Path
from typing import Protocol

__all__ = ["Connection", "load", "loadable_path"]


class Connection(Protocol):
    """A connection from sqlite3, apsw, or a module that imitates them."""

    def enable_load_extension(self, enable: bool, /) -> None: ...

    def load_extension(self, path: str, /) -> None: ...


def loadable_path() -> str:
    """The library's path, without the suffix that SQLite adds for the platform."""
    return str(Path(__file__).resolve().with_name("libdynmis"))


def load(connection: Connection) -> None:
    """Adds dynmis to a connection, and leaves the loading of extensions switched off."""
    if not hasattr(connection, "enable_load_extension"):
        raise RuntimeError(
            f"this {type(connection).__module__}.{type(connection).__name__} cannot load SQLite "
            "extensions. Python from pyenv or Apple is often built without them: use Python from "
            "Debian, Homebrew or conda, or `pip install apsw` and pass an apsw.Connection"
        )
    connection.enable_load_extension(True)
    try:
        connection.load_extension(loadable_path())
    finally:
        connection.enable_load_extension(False)
