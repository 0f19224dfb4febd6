"""Several priorities, and priorities that a double cannot hold, against pandas' own sort."""

import random
from pathlib import Path

import dynmis
import pandas as pd
import polars as pl
import pytest
from support import DYNMIS, records, run


def pile(**columns):
    """Rows that all conflict."""
    return pd.DataFrame(columns).assign(s=0, e=1)


def winners(frame, **options):
    return dynmis.select(frame, start="s", end="e", **options)


@pytest.mark.parametrize("ascending", [False, True, [True, False, True], [False, True, False]])
def test_each_priority_breaks_the_ties_of_the_one_before(ascending):
    draw, rows = random.Random(4), range(9000)
    days = ["3 April 1926", "2026-04-03 00:30+02:00", "2026-04-02T23:00Z", None]
    frame = pile(
        group=[draw.randrange(900) for _ in rows],
        grade=[draw.choice([-1.5, 2, None]) for _ in rows],
        day=[draw.choice(days) for _ in rows],
        serial=draw.sample(rows, len(rows)),
    )
    order = {"priority": ["grade", "day", "serial"], "ascending": ascending}
    best = frame.assign(day=pd.to_datetime(frame.day, format="mixed", utc=True))
    best = best.sort_values(order["priority"], ascending=ascending).drop_duplicates("group")
    assert list(winners(frame, by="group", **order).index) == sorted(best.index)


def test_rows_that_tie_in_every_priority_are_chosen_by_weight():
    frame = pile(a=[1, 1, 1, 0], b=2, paid=[1, 3, 2, 9])
    assert list(winners(frame, priority=["a", frame.b], weight="paid").index) == [1]


STEPS = [2, 3, 0, 1]
TIMES = [pd.Timestamp("2026-04-04") + pd.Timedelta(step, "ns") for step in STEPS]


@pytest.mark.parametrize(
    "values",
    [
        [2**62 + step for step in STEPS],
        [-(2**62) + step for step in STEPS],
        [2**64 - 9 + step for step in STEPS],
        [str(10**25 + step) for step in STEPS],
        TIMES,
        [time.tz_localize("Asia/Tokyo") for time in TIMES],
        [time.isoformat() for time in TIMES],
        [time - pd.Timestamp(0) for time in TIMES],
    ],
)
def test_the_last_digit_decides(values):
    frame = pile(id=range(5), p=pd.Series(pd.array([*values, None])))
    for data in frame, pl.from_pandas(frame):
        assert list(winners(data, priority="p")["id"]) == [1]
        assert list(winners(data, priority="p", ascending=True)["id"]) == [2]
    assert list(winners(frame, priority=[*values, None], ascending=True)["id"]) == [2]


def test_a_large_integer_late_in_a_file_is_exact_too():
    rows = [*range(20_000), 2**60, 2**60 + 1, 2**60 - 1]
    pile(p=rows).to_csv("in.csv", index=False)
    output = run(*DYNMIS, "select", "in.csv", "--start", "s", "--end", "e", "--priority", "p")
    assert [row["p"] for row in records(output)] == [str(2**60 + 1)]


@pytest.mark.parametrize(
    ("flags", "winner"),
    [
        ("--priority a --priority b", "1,1"),
        ("--priority a --priority-ascending b", "1,0"),
        ("--priority-ascending a --priority b", "0,1"),
        ("--priority a --priority b --ascending", "0,0"),
    ],
)
def test_the_command_takes_a_direction_for_each_column(flags, winner):
    Path("in.csv").write_text("lon,lat,a,b\n0,0,0,1\n0,0,1,1\n0,0,0,0\n0,0,1,0\n")
    output = run(*DYNMIS, "thin", *flags.split(), "in.csv", "-d", "1m")
    assert output.splitlines()[1:] == [f"0,0,{winner}"]


def test_a_list_is_of_values_unless_every_item_names_a_column():
    frame = pile(a=[1, 0], b=[0, 1])
    assert list(winners(frame, priority=["a", "b"]).index) == [0]
    assert list(winners(frame, priority=["2020-01-01", "2021-01-01"]).index) == [1]


def test_a_bad_cell_is_reported_in_its_own_column():
    frame = pile(a=[1, 2, 1], b=["2026-01-01", "2026-02-30", "2026-01-02"])
    with pytest.raises(dynmis.InputError, match="index 1, column 'b': got '2026-02-30'"):
        winners(frame, priority=["a", "b"])
    with pytest.warns(dynmis.InputWarning, match="1 bad row"):
        assert list(winners(frame, priority=["a", "b"], skip_bad=True).index) == [2]
    with pytest.raises(dynmis.InputError, match="priority='c': there is no such column"):
        winners(frame, priority=["a", "c"])
    with pytest.raises(dynmis.InputError, match="for each column"):
        winners(frame, priority=["a", "b"], ascending=[True])
