"""The same histories on this machine and on aarch64, which swap their files half way.

`make aarch64` builds the two programs, and names them in NATIVE and FOREIGN.
"""

import json
import os
import random
import shlex
import subprocess
import tempfile
import unittest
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
    "label(lon, lat, a, b), zooms=0-7": lambda: [*globe(), draw.uniform(20, 90), 14],
    f"label(lon, lat, 50, 14), {RULES}, zooms=2-8, positions=8, dot=5": ranked(globe),
}
STATE = [
    "SELECT * FROM mis_members",
    "SELECT dynmis_stats('mis')",
    "SELECT id, hex(data) FROM mis_pages",
]


def half(row, command):
    """A load, single writes and a command, with the state after each."""

    def replace():
        values = ", ".join(map(repr, row()))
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
    script = "\n".join(statements)
    return subprocess.check_output([*platform, path], input=script, text=True).splitlines()


class Aarch64(unittest.TestCase):
    def test_the_members_and_the_pages_are_the_same(self):
        for seed, (arguments, row) in enumerate(TABLES.items()):
            with self.subTest(arguments), tempfile.TemporaryDirectory() as folder:
                draw.seed(seed)
                files = [Path(folder, "one.db"), Path(folder, "other.db")]
                create = f"CREATE VIRTUAL TABLE mis USING dynmis({arguments})"
                tile = ["SELECT hex(dynmis_tile('mis', 2, 3, 0))"] * ("lon" in arguments)
                check = "SELECT 1 WHERE dynmis_check('mis') = 'ok'"
                for part in [create, *half(row, "rebuild")], [*half(row, "optimize"), *tile]:
                    native, foreign = map(play, PLATFORMS, files, [[*part, check]] * 2)
                    self.assertGreater(len(native), 300)
                    self.assertEqual(native[-1], "[Integer(1)]")
                    self.assertTrue(native == foreign, "the platforms differ")
                    files.reverse()
