"""One history of writes, and one way to compare the databases that were given it."""

import os
import random
import sqlite3
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LIBRARY = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/libdynmis.so"

SCHEMA = [
    "CREATE TABLE places(id INTEGER PRIMARY KEY, lon REAL, lat REAL, rank INTEGER)",
    "CREATE VIRTUAL TABLE thin USING dynmis(geodisk(lon, lat, 2000), max_changes=8)",
    """CREATE VIRTUAL TABLE labels USING dynmis(
         label(lon, lat, 60, 14), priority(rank), zooms=4-11, positions=4)""",
    "CREATE TABLE feed(seq INTEGER PRIMARY KEY, id INTEGER, shown INTEGER)",
    """CREATE TRIGGER shown AFTER INSERT ON thin_members
       BEGIN INSERT INTO feed(id, shown) VALUES (new.id, 1); END""",
    """CREATE TRIGGER hidden AFTER DELETE ON thin_members
       BEGIN INSERT INTO feed(id, shown) VALUES (old.id, 0); END""",
    # dqlite replicates only a statement that returns no rows.
    "SELECT 1 WHERE dynmis_track('thin', 'places') < 0",
    "SELECT 1 WHERE dynmis_track('labels', 'places') < 0",
]
STATE = [
    "SELECT * FROM places",
    "SELECT * FROM thin_members",
    "SELECT * FROM labels_members",
    "SELECT * FROM feed",
    "SELECT id, member, blocked_by FROM thin",
    "SELECT dynmis_stats('thin'), dynmis_stats('labels')",
]
CHECK = "SELECT dynmis_check('thin'), dynmis_check('labels')"


def writes(seed):
    """Statements without end: mostly inserts, with moves, deletes and a command now and then."""
    draw = random.Random(seed)

    def place():
        return f"{draw.uniform(8, 9):.5f}, {draw.uniform(47, 48):.5f}, {draw.randrange(20)}"

    while True:
        some, kind = f"id % 211 = {draw.randrange(211)}", draw.random()
        if kind < 0.6:
            rows = ", ".join(f"({place()})" for _ in range(draw.randrange(1, 12)))
            yield f"INSERT INTO places(lon, lat, rank) VALUES {rows}"
        elif kind < 0.8:
            yield f"UPDATE places SET lon = lon + {draw.uniform(-0.1, 0.1):.5f} WHERE {some}"
        elif kind < 0.99:
            yield f"DELETE FROM places WHERE {some}"
        else:
            yield "INSERT INTO thin(thin) VALUES ('optimize')"


def connect(path=":memory:"):
    db = sqlite3.connect(path, isolation_level=None, timeout=60)
    db.enable_load_extension(True)
    db.load_extension(str(LIBRARY))
    return db


def create(db):
    for statement in SCHEMA:
        db.execute(statement).fetchall()
    return db


def state(query):
    """Everything that a reader can see, from a sound database."""
    assert list(query(CHECK)) == [("ok", "ok")]
    return [list(query(statement)) for statement in STATE]
