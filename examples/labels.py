"""Labels for the cities of Europe at every zoom: one row each, a window, a tile and a feed.

After `pip install .` at the root of the repository:

    python3 examples/labels.py
"""

import csv
import sqlite3
from pathlib import Path

import dynmis

TABLE = """
CREATE VIRTUAL TABLE labels USING dynmis(
  label(lon, lat, width, height), priority(priority), fixed(pinned), +name TEXT,
  zooms=0-14, positions=4, dot=6)
"""

INSERT = "INSERT INTO labels(name, lon, lat, priority, width, height) VALUES (?, ?, ?, ?, ?, ?)"

AROUND_BRUSSELS = """
SELECT name FROM labels WHERE labels MATCH dynmis_box(3.5, 50.4, 5.2, 51.3) AND minzoom <= ?
ORDER BY priority DESC
"""

FEED = """
CREATE TEMP TABLE feed(line TEXT);
CREATE TEMP TRIGGER moved AFTER UPDATE ON labels_members WHEN new.minzoom != old.minzoom BEGIN
  INSERT INTO feed VALUES (printf('%s: from zoom %d, was %d', new.name, new.minzoom, old.minzoom));
END;
"""


def create(db: sqlite3.Connection) -> None:
    path = Path(__file__).parent / "data/cities.csv"
    with db, path.open(encoding="utf-8", newline="") as file:
        db.execute("BEGIN")
        db.execute(TABLE)
        db.execute("INSERT INTO labels(labels) VALUES ('bulk')")
        for city in csv.DictReader(file):
            name = city["name"]
            row = name, city["lon"], city["lat"], city["population"], *dynmis.text_size(name)
            db.execute(INSERT, row)


def main() -> None:
    db = dynmis.connect()
    create(db)
    for zoom in range(3, 7):
        [(count,)] = db.execute("SELECT count(*) FROM labels_members WHERE minzoom <= ?", [zoom])
        names = ", ".join(name for (name,) in db.execute(AROUND_BRUSSELS, [zoom]))
        print(f"zoom {zoom}: {count} labels. Around Brussels: {names}")
    [(tile,)] = db.execute("SELECT dynmis_tile('labels', 4, 8, 5)")
    print(f"tile 4/8/5 has {len(tile)} bytes")

    print("\nWithout Amsterdam:")
    db.executescript(FEED)
    with db:
        db.execute("DELETE FROM labels WHERE name = 'Amsterdam'")
    for (line,) in db.execute("SELECT line FROM feed"):
        print(line)
    print("\ncheck:", *db.execute("SELECT dynmis_check('labels')").fetchone())


if __name__ == "__main__":
    main()
