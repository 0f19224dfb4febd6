"""The same histories on two platforms, which swap their files half way.

NATIVE and FOREIGN are commands that take a database's path and read SQL, as the `sqlite3` shell
does. `make aarch64` and `make test-windows` set them.
"""

import json
import os
import random
import shlex
import sqlite3
import subprocess
import tempfile
import unittest
from contextlib import closing
from pathlib import Path

PLATFORMS = [shlex.split(os.environ[name]) for name in ("NATIVE", "FOREIGN")]
ROWS = 3000
draw = random.Random()


def point(dimensions, span):
    return [draw.uniform(0, span) for _ in range(dimensions)]


def box(dimensions, span):
    low = point(dimensions, span)
    return low + [edge + draw.uniform(0.5, 3) for edge in low]


def triangle():
    x, y = point(2, 80)
    return [[x + dx, y + dy] for dx, dy in (point(2, 5) for _ in range(3))]


def globe():
    """Across the date line, and up to a pole."""
    return [draw.uniform(150, 210), draw.uniform(55, 90)]


def polygon():
    ring = triangle()
    return [json.dumps({"type": "Polygon", "coordinates": [[*ring, ring[0]]]})]


def ranked(shape):
    return lambda: [*shape(), draw.randrange(4), draw.uniform(0, 9)]


RULES = "priority(p), weight(w)"
TABLES = {
    "interval(a, b)": lambda: box(1, 1500),
    "square(a, b, c), repair=off": lambda: [*point(2, 60), 0.3 + 20 * draw.random() ** 9],
    "cube(a, b, c, d)": lambda: [*point(3, 20), draw.uniform(1, 3)],
    "box(a, b, c, d), choice(e)": lambda: [*box(2, 60), draw.randrange(1000)],
    f"box(a, b, c, d), {RULES}": ranked(lambda: box(2, 60)),
    "disk(a, b, c), partition(d)": lambda: [*point(2, 40), draw.uniform(0.5, 2), draw.choice("xy")],
    "ball(a, b, c, d, e, f)": lambda: [*point(5, 9), draw.uniform(0.5, 2)],
    "geodisk(lon, lat, metres)": lambda: [*globe(), draw.uniform(2e4, 9e4)],
    f"geodisk(lon, lat, 50000), {RULES}": ranked(globe),
    "boxes(parts, 2)": lambda: [json.dumps([box(2, 90), box(2, 90)])],
    "simplices(parts, 2), touch=allow": lambda: [json.dumps([triangle()])],
    "geometry(geom)": polygon,
    "disk(a, b, c), fixed(f), displace=off": lambda: [*point(2, 60), 1, int(draw.random() < 0.02)],
    "geometry(geom), gap(g)": lambda: [*polygon(), draw.uniform(0, 1)],
    "box(a, b, c, d), during(s, t)": lambda: [*box(2, 40), *box(1, 9)],
    "box(a, b, c, d), iou=0.25": lambda: box(2, 40),
    "geometry(geom), ios=0.5": polygon,
    f"interval(a, b), {RULES}, capacity(3)": ranked(lambda: box(1, 500)),
    "label(lon, lat, a, b), zooms=0-7": lambda: [*globe(), draw.uniform(20, 90), 14],
    f"label(lon, lat, 50, 14), {RULES}, zooms=2-8, positions=8, dot=5": ranked(globe),
}
STATE = [
    "SELECT CAST(id AS TEXT) FROM mis_members ORDER BY id",
    "SELECT dynmis_stats('mis')",
    "SELECT id || ' ' || hex(data) FROM mis_pages ORDER BY id",
]


def literal(value):
    """Versions of SQLite round a long decimal differently, so a float is an exact fraction."""
    return f"{round(value * 2**40)} / {2**40}.0" if isinstance(value, float) else repr(value)


def half(row, command):
    """A load, single writes and a command, with the state after each."""

    def replace():
        values = ", ".join(map(literal, row()))
        return f"REPLACE INTO mis VALUES ({draw.randrange(ROWS)}, {values})"

    def write():
        return (
            replace()
            if draw.random() < 0.7
            else f"DELETE FROM mis WHERE id = {draw.randrange(ROWS)}"
        )

    def writes():
        return ["BEGIN", *(write() for _ in range(ROWS // 4)), "COMMIT", *STATE]

    load = ["BEGIN", "INSERT INTO mis(mis) VALUES ('bulk')", *(replace() for _ in range(ROWS // 2))]
    command = [f"INSERT INTO mis(mis) VALUES ('{command}')", *STATE]
    return [*writes(), *load, "COMMIT", *STATE, *command, *writes()]


def play(platform, path, statements):
    script = "".join(f"{statement};\n" for statement in statements)
    return subprocess.check_output([*platform, path], input=script, text=True).splitlines()


def members(path):
    """These are read here, since versions of the shell print floats differently."""
    with closing(sqlite3.connect(path)) as db:
        return db.execute("SELECT * FROM mis_members ORDER BY id").fetchall()


class Histories(unittest.TestCase):
    def test_the_members_and_the_pages_are_the_same(self):
        for seed, (arguments, row) in enumerate(TABLES.items()):
            with self.subTest(arguments), tempfile.TemporaryDirectory() as folder:
                draw.seed(seed)
                files = [Path(folder, "one.db"), Path(folder, "other.db")]
                create = f"CREATE VIRTUAL TABLE mis USING dynmis({arguments})"
                tile = ["SELECT hex(dynmis_tile('mis', 2, 3, 0))"] * ("lon" in arguments)
                check = "SELECT dynmis_check('mis')"
                for part in [create, *half(row, "rebuild")], [*half(row, "optimize"), *tile]:
                    native, foreign = map(play, PLATFORMS, files, [[*part, check]] * 2)
                    self.assertGreater(len(native), 300)
                    self.assertEqual(native[-1], "ok")
                    self.assertTrue(native == foreign, "the platforms differ")
                    self.assertTrue(members(files[0]) == members(files[1]), "the members differ")
                    files.reverse()
