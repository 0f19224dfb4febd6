"""The package's own parsers, on random text. ROUNDS makes the run longer."""

import csv
import io
import os
import random
from contextlib import suppress
from pathlib import Path

from dynmis import InputError
from dynmis.engine import Reporter, solve
from dynmis.files import delimited
from dynmis.files.file import Reading
from dynmis.files.kept import Kept
from dynmis.files.opening import open_file
from dynmis.jobs import Label, Select, Thin

ROUNDS = int(os.environ.get("ROUNDS", 1000))
PIECES = [
    *"0123456789,.;:/-+ \t\n\r\"'()%°€eTZNW\0\ufeff−٣",
    *["2026", "04", "31", "1,234", "1.234", "03/04/2026", "Apr", "PM", "inf", "NA", "1e999"],
    *["9" * 30, "POINT (1 2)", "POLYGON ((0 0, 1 0, 1 1", "{", "Total", '""'],
]


def soup(draw, pieces=PIECES):
    return "".join(draw.choices(pieces, k=draw.choice([0, 1, 1, 2, 3, 5, 9])))


def test_any_file_is_read_or_refused():
    jobs = [
        Thin(distance="1km", priority="a", weight="b"),
        Thin(distance="1km", geometry="a", crs=3857),
        Select(start="a", end="b", by=["lon"]),
        Select(geometry="a", largest_first=True),
        Label(text="a", priority="b"),
    ]
    read = 0
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        mark, job = draw.choice(",;\t"), draw.choice(jobs)
        rows = [[draw.choice(["1", "2", soup(draw)]) for _ in range(4)] for _ in range(6)]
        text = "\n".join(map(mark.join, [["lon", "lat", "a", "b"], *rows]))
        Path("in.csv").write_bytes(
            text.encode(draw.choice(["utf-8", "cp1252", "utf-16"]), "ignore")
        )
        with (
            suppress(InputError),
            open_file("in.csv", Reading(job.hints(), lambda _: None)) as file,
            solve(job, file, Reporter(), skip_bad=True, optimize=False) as answer,
        ):
            delimited.write(Kept(file, answer, None), output := io.BytesIO(), ",")
            written = csv.reader(io.StringIO(output.getvalue().decode(), newline=""))
            assert len(list(written)) == 1 + answer.stats()["members"], seed
            read += 1
    assert read > ROUNDS / 4


def test_what_the_csv_module_writes_is_read_back():
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        mark, quoting = draw.choice(",;\t"), draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        rows = [[f"k{at}", *(soup(draw, 'ab ,;\t\n"') for _ in range(3))] for at in range(5)]
        with Path("in.csv").open("w", newline="") as file:
            csv.writer(file, delimiter=mark, quoting=quoting).writerows([list("wxyz"), *rows])
        with open_file("in.csv", Reading(set("wxyz"), print)) as file:
            assert list(file.rows(bytearray(b"\1" * 9))) == rows, seed
