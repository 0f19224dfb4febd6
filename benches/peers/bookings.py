"""`make peers`: `optimize` on 100,000 stays in one partition, beside SciPy's `linprog`.

The linear program has a whole optimum, so both must find the same revenue. Times are the
processor's. SciPy's does not include building its matrix.
"""

from __future__ import annotations

import time
from contextlib import closing

import dynmis
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

ROWS = 100_000

Stays = list[tuple[int, int, int]]


def generate(rooms: int) -> Stays:
    """Stays of up to two weeks, half as many again as the rooms can hold."""
    draw = np.random.default_rng(7)
    days = round(ROWS * 7.5 / (1.5 * rooms))
    arrives = draw.integers(days, size=ROWS)
    length = draw.integers(1, 15, ROWS)
    paid = length * draw.integers(60, 180, ROWS)
    return list(zip(arrives.tolist(), (arrives + length).tolist(), paid.tolist()))


def in_sql(stays: Stays, rooms: int) -> tuple[float, int]:
    """The seconds for `optimize` on a table that was filled row by row, and the revenue."""
    with closing(dynmis.connect(":memory:")) as db:
        db.execute(
            f"""CREATE VIRTUAL TABLE mis USING dynmis(
            interval(arrives, leaves), capacity({rooms}), weight(paid), touch=allow)"""
        )
        db.executemany("INSERT INTO mis(arrives, leaves, paid) VALUES (?, ?, ?)", stays)
        start = time.process_time()
        db.execute("INSERT INTO mis(mis) VALUES ('optimize')")
        seconds = time.process_time() - start
        return seconds, db.execute("SELECT sum(paid) FROM mis_members").fetchone()[0]


def in_scipy(stays: Stays, rooms: int) -> tuple[float, int]:
    """One constraint for each time at which a stay arrives."""
    arrives, leaves, paid = np.array(stays).T
    times = np.unique(arrives)
    first, end = np.searchsorted(times, np.array([arrives, leaves]))
    rows = np.concatenate([np.arange(a, b) for a, b in zip(first, end)])
    present = csc_matrix((np.ones(len(rows)), rows, np.r_[0, np.cumsum(end - first)]))
    start = time.process_time()
    result = linprog(-paid, present, np.full(len(times), rooms), bounds=(0, 1))
    return time.process_time() - start, round(-result.fun)


def main() -> None:
    print("\n| 100000 stays | `optimize` | `linprog` |\n|---|---|---|")
    for rooms in 10, 100, 1000:
        stays = generate(rooms)
        (ours, revenue), (theirs, best) = in_sql(stays, rooms), in_scipy(stays, rooms)
        assert revenue == best, (revenue, best)
        print(f"| {rooms} rooms | {ours:.2f} s | {theirs:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
