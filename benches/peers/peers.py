"""`make peers`: whole jobs on a million clustered points, beside what people use today.

Times are the processor's unless they say otherwise, and most are the best of three runs.
"""

from __future__ import annotations

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import dynmis
import numpy as np
import pandas as pd
import powerboxes
from first_come import first_come

ROWS = 1_000_000
THIN = "geodisk(lon, lat, 2500), touch=allow", "lon, lat"
SELECT = "interval(arrives, leaves), partition(room), touch=allow", "arrives, leaves, room"
LABEL = "label(lon, lat, width, 14), priority(population)", "lon, lat, width, population"

# Runs the command, and then prints what it took. VmHWM does not count the parent, as rusage would.
MEASURED = """
import re, time, dynmis.cli
assert dynmis.cli.main() == 0
print(time.process_time(), int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""

Columns = dict[str, list[Any]]


def generate(rows: int) -> Columns:
    draw = np.random.default_rng(7)
    sites = np.c_[draw.uniform(-170, 170, 500), draw.uniform(-60, 60, 500)]
    spreads, site = draw.uniform(0.05, 0.6, (500, 1)), draw.integers(500, size=rows)
    points = (sites[site] + spreads[site] * draw.standard_normal((rows, 2))).round(6)
    arrives = np.datetime64("2026-01-01") + draw.integers(730, size=rows)
    return {
        "lon": points[:, 0].tolist(),
        "lat": points[:, 1].tolist(),
        "width": draw.integers(20, 90, rows).tolist(),
        "population": draw.permutation(rows).tolist(),
        "arrives": arrives.astype(str).tolist(),
        "leaves": (arrives + draw.integers(1, 15, rows)).astype(str).tolist(),
        "room": draw.integers(2000, size=rows).tolist(),
    }


def save(columns: Columns, path: Path) -> Path:
    with path.open("w") as file:
        print(*columns, sep=",", file=file)
        file.writelines(",".join(map(str, row)) + "\n" for row in zip(*columns.values()))
    return path


def best(run: Callable[[], tuple[float, int]]) -> tuple[float, int]:
    return min(run() for _ in range(3))


def in_sql(columns: Columns, arguments: str, names: str) -> tuple[float, int]:
    """The seconds for one bulk load from a table that is already there, and the members."""
    with tempfile.TemporaryDirectory() as folder, closing(dynmis.connect(f"{folder}/a.db")) as db:
        wanted = [columns[name] for name in names.split(", ")]
        db.executescript(f"PRAGMA synchronous = OFF; CREATE TABLE staging({names})")
        db.executemany(f"INSERT INTO staging VALUES ({', '.join('?' * len(wanted))})", zip(*wanted))
        db.executescript(f"CREATE VIRTUAL TABLE mis USING dynmis({arguments})")
        start = time.process_time()
        db.executescript(
            f"""BEGIN; INSERT INTO mis(mis) VALUES ('bulk');
            INSERT INTO mis({names}) SELECT * FROM staging; COMMIT"""
        )
        seconds = time.process_time() - start
        return seconds, db.execute("SELECT count(*) FROM mis_members").fetchone()[0]


def on_frame(thin: Callable[[pd.DataFrame], pd.DataFrame], frame: pd.DataFrame) -> str:
    def run() -> tuple[float, float, int]:
        clock, processor = time.perf_counter(), time.process_time()
        kept = thin(frame)
        return time.perf_counter() - clock, time.process_time() - processor, len(kept)

    return "{:.2f} s by the clock, {:.2f} s of processor; {} points".format(
        *min(run() for _ in range(3))
    )


def by_the_clock(*program: str | Path) -> str:
    """The time of a whole Python process, with its start and its imports."""

    def run() -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *program], check=True, stderr=subprocess.DEVNULL)
        return time.perf_counter() - start

    return f"{min(run() for _ in range(3)):.2f} s by the clock"


def one_call(columns: Columns, folder: Path) -> None:
    """The function and the command, each beside the script that it replaces."""
    points = {name: columns[name] for name in ("lon", "lat")}
    frame, path, kept = pd.DataFrame(points), save(points, folder / "two.csv"), folder / "kept.csv"
    report("thinning a frame: SciPy", on_frame(first_come, frame))
    report("thinning a frame: function", on_frame(lambda rows: dynmis.thin(rows, "5km"), frame))
    script = Path(__file__).with_name("first_come.py")
    report("thinning a file: pandas and SciPy", by_the_clock(script, path, kept))
    thin = "-m", "dynmis", "thin", "--distance", "5km"
    report("thinning a file: command", by_the_clock(*thin, path, "-o", kept))


def command(name: str, path: Path, options: str) -> tuple[float, int]:
    """Seconds from file to file, and the peak memory in MiB."""
    arguments = [name, str(path), *options.split(), "-o", str(path.with_name("kept.csv"))]
    program = [sys.executable, "-c", MEASURED, *arguments]
    seconds, peak = subprocess.check_output(program, stderr=subprocess.DEVNULL).split()
    return float(seconds), int(peak) // 1024


def supercluster(path: Path) -> tuple[float, int]:
    script = Path(__file__).with_name("cluster.mjs")
    return json.loads(subprocess.check_output(["node", script, path])), 0


def detections() -> str:
    """Suppresses duplicates among four boxes for each object. Each way is run once."""
    draw, sides = np.random.default_rng(7), ["x0", "y0", "x1", "y1"]
    objects = draw.uniform(0, 60 * math.sqrt(ROWS / 4), (ROWS // 4, 2))
    corners = np.repeat(objects, 4, axis=0) + draw.normal(0, 3, (ROWS, 2))
    boxes = np.c_[corners, corners + draw.uniform(25, 35, (ROWS, 2))]
    scores = (1 + draw.permutation(ROWS)) / ROWS
    frame = pd.DataFrame(boxes, columns=sides).assign(score=scores)

    start = time.process_time()
    ours = dynmis.select(frame, box=sides, iou=0.5, priority="score").index
    between = time.process_time()
    theirs = powerboxes.rtree_nms(boxes, scores, iou_threshold=0.5, score_threshold=0.0)
    end = time.process_time()
    assert np.array_equal(ours, np.sort(theirs)), "the two kept different boxes"
    return f"{between - start:.1f} s, against {end - between:.1f} s; the same {len(ours)} boxes"


def report(job: str, result: str) -> None:
    print(f"| {job} | {result} |", flush=True)


def main(folder: Path) -> None:
    columns = generate(ROWS)
    path = save(columns, folder / "points.csv")
    print("\n| job | result |\n|---|---|")
    one_call(columns, folder)
    report("thinning: SQL", "{:.1f} s; {} points".format(*best(lambda: in_sql(columns, *THIN))))
    thin, memory = "--distance 5km", "{:.1f} s; peak {} MiB"
    report("thinning: command", memory.format(*best(lambda: command("thin", path, thin))))
    report("bookings: SQL", "{:.1f} s; {} stays".format(*best(lambda: in_sql(columns, *SELECT))))
    select = "--start arrives --end leaves --by room"
    report("bookings: command", memory.format(*best(lambda: command("select", path, select))))
    report("labels: supercluster", f"{best(lambda: supercluster(path))[0]:.1f} s")
    report("labels: SQL", "{:.1f} s; {} labels".format(*best(lambda: in_sql(columns, *LABEL))))
    report("detections: function, and powerboxes", detections())
    larger = save(generate(4 * ROWS), path)
    report(
        "thinning: command on four times the rows", memory.format(*command("thin", larger, thin))
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
