"""Map labels for the cities of Europe, at several zoom levels in one table.

Larger cities win, each label tries four positions, and triggers tell a client what to redraw.
After `pip install .` at the root of the repository:

    python3 examples/labels.py
"""

from __future__ import annotations

import csv
import math
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

import dynmis

ZOOMS = range(4, 8)

# In pixels: the width of a letter, the height of a label, and its distance from the city.
LETTER, HEIGHT, GAP = 7, 14, 2

SCHEMA = """
CREATE VIRTUAL TABLE labels USING dynmis(
  box(minx, miny, maxx, maxy), partition(zoom), choice(city), priority(population),
  +name TEXT, +position TEXT
);

CREATE TABLE feed(change TEXT, zoom INTEGER, name TEXT, position TEXT);
CREATE TRIGGER shown AFTER INSERT ON labels_members BEGIN
  INSERT INTO feed VALUES ('show', new.zoom, new.name, new.position);
END;
CREATE TRIGGER hidden AFTER DELETE ON labels_members BEGIN
  INSERT INTO feed VALUES ('hide', old.zoom, old.name, old.position);
END;
"""

INSERT = """
INSERT INTO labels(minx, miny, maxx, maxy, zoom, position, city, population, name)
VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)
"""

VIEWPORT = """
SELECT name FROM labels WHERE labels MATCH dynmis_box(?, ?, ?, ?) AND zoom = ? AND member = 1
ORDER BY population DESC
"""


def pixel(lon: float, lat: float, zoom: int) -> tuple[float, float]:
    """Web Mercator, with y growing northwards."""
    scale = 256 * 2**zoom / math.tau
    return scale * math.radians(lon), scale * math.asinh(math.tan(math.radians(lat)))


def candidates(city: dict[str, str]) -> Iterator[tuple[float | str, ...]]:
    """The rows for one city: a box at each of its corners, at each zoom level."""
    width = LETTER * len(city["name"])
    for zoom in ZOOMS:
        x, y = pixel(float(city["lon"]), float(city["lat"]), zoom)
        for north_south, bottom in ("N", y + GAP), ("S", y - GAP - HEIGHT):
            for east_west, left in ("E", x + GAP), ("W", x - GAP - width):
                place = left, bottom, left + width, bottom + HEIGHT, zoom, north_south + east_west
                yield *place, city["id"], city["population"], city["name"]


def add(db: sqlite3.Connection, cities: Iterable[dict[str, str]]) -> None:
    with db:
        for city in cities:
            db.executemany(INSERT, candidates(city))
        # A write changes only a few members, so a large city may have left work to do.
        db.execute("INSERT INTO labels(labels) VALUES ('settle')")


def main() -> None:
    db = sqlite3.connect(":memory:")
    dynmis.load(db)
    db.executescript(SCHEMA)
    with (Path(__file__).parent / "data/cities.csv").open(encoding="utf-8", newline="") as file:
        cities = list(csv.DictReader(file))
    add(db, (city for city in cities if city["name"] != "Amsterdam"))

    for zoom, count in db.execute("SELECT zoom, count(*) FROM labels_members GROUP BY zoom"):
        x, y = pixel(4.35, 50.85, zoom)
        visible = db.execute(VIEWPORT, (x - 60, y - 40, x + 60, y + 40, zoom))
        print(f"zoom {zoom}: {count} labels. Around Brussels:", ", ".join(n for (n,) in visible))

    print("\nAdding Amsterdam:")
    db.execute("DELETE FROM feed")
    add(db, (city for city in cities if city["name"] == "Amsterdam"))
    for change, zoom, name, position in db.execute("SELECT * FROM feed ORDER BY zoom, rowid"):
        print(f"zoom {zoom}: {change} {name} ({position})")
    print("\ncheck:", *db.execute("SELECT dynmis_check('labels')").fetchone())


if __name__ == "__main__":
    main()
