"""Opens a database with the extension, or adds it to a connection that is open."""

from __future__ import annotations

import atexit
import functools
import importlib
import os
import shutil
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import sqlite3

OLDEST_SQLITE = (3, 34, 1)
DRIVERS = "sqlite3", "pysqlite3.dbapi2", "sqlean.dbapi2"
"""Python's own module, and then its stand-ins, neither of which has wheels for every platform."""
COPY_PREFIX = "dynmis-library-"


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
            "extensions. Python from pyenv or Apple is often built without them: open the "
            "database with dynmis.connect, or `pip install apsw` and pass an apsw.Connection"
        )
    connection.enable_load_extension(True)
    try:
        connection.load_extension(loadable_path())
    except Exception as error:  # Each driver has its own classes.
        # One loaded library serves one copy of SQLite, and apsw and pysqlite3 each bring their
        # own. No error code tells that refusal from others, so any failure earns a second try.
        try:
            connection.load_extension(private_copy(type(connection)))
        except Exception:
            raise error from None
    finally:
        connection.enable_load_extension(False)


def connect(database: str | os.PathLike[str] = ":memory:", **options: Any) -> sqlite3.Connection:
    """Opens a database as `sqlite3.connect` does, with the same options, and loads dynmis.

    Where Python's own sqlite3 cannot load extensions, the connection comes from pysqlite3 or
    sqlean. Each has its own `Row`, errors, adapters and converters, so take those from `driver()`.
    Their connections lack `iterdump`, `serialize`, `deserialize`, `blobopen`, `getlimit`,
    `setlimit` and whatever sqlite3 gained after Python 3.11.
    """
    db: sqlite3.Connection = driver().connect(database, **options)
    try:
        load(db)
    except BaseException:
        db.close()
        raise
    return db


@functools.cache
def driver() -> ModuleType:
    """The module that `connect` uses: sqlite3 if it can load dynmis, and otherwise a stand-in."""
    for name in DRIVERS:
        with suppress(ImportError):
            module = importlib.import_module(name)
            with closing(module.connect(":memory:")) as db:
                if hasattr(db, "load_extension") and module.sqlite_version_info >= OLDEST_SQLITE:
                    return module
    raise RuntimeError(
        "this Python's sqlite3 cannot load dynmis: pip install pysqlite3, or sqlean.py"
    )


@functools.cache
def private_copy(_driver: type) -> str:
    """The path of a copy of the library, which is made once for each class of connection."""
    library = next(Path(loadable_path()).parent.glob("libdynmis.*"))
    if os.name == "nt":
        remove_stale_copies(library.name)
    copy = Path(tempfile.mkdtemp(prefix=COPY_PREFIX), library.name)
    atexit.register(shutil.rmtree, copy.parent, ignore_errors=True)
    with copy.open("wb") as writing:
        writing.write(library.read_bytes())
        # Windows cannot delete an open file, so this keeps other processes from removing it.
        atexit.register(copy.open("rb").close)
    return str(copy)


def remove_stale_copies(name: str) -> None:
    """Windows cannot delete a loaded library, so a process with an open connection leaves its copy.

    The copies of processes that are still running are open, and stay.
    """
    for copy in Path(tempfile.gettempdir()).glob(f"{COPY_PREFIX}*/{name}"):
        with suppress(OSError):
            copy.unlink()
            copy.parent.rmdir()
