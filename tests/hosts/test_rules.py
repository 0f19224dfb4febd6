"""The rules of `thin` and `select`, against brute force."""

import datetime
import itertools
import json
from pathlib import Path

import dynmis
import geopandas as gpd
import numpy as np
import pandas as pd
import polars as pl
import pyproj
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist
from support import DYNMIS, attempt, records, refusal, run

XY = {"x": "x", "y": "y"}
STAY = {"start": "s", "end": "e"}
BOX = ["x0", "y0", "x1", "y1"]


def scatter(rows=300):
    draw = np.random.default_rng(5)
    return pd.DataFrame(
        {
            "x": draw.uniform(0, 100, rows),
            "y": draw.uniform(0, 100, rows),
            "day": draw.integers(0, 30, rows),
            "grade": draw.integers(0, 3, rows),
            "old": draw.random(rows) < 0.05,
        },
        index=np.arange(rows) * 7 + 100,
    )


def distances(frame):
    return cdist(frame[["x", "y"]], frame[["x", "y"]])


def assert_sound(conflicts, kept, fixed=None, priority=None):
    """Only fixed rows conflict, and each dropped row has a kept one in its way that is no lower."""
    kept, rows = np.asarray(kept), len(kept)
    fixed = np.zeros(rows, bool) if fixed is None else np.asarray(fixed)
    rank = np.where(fixed, np.inf, 0 if priority is None else priority)
    conflicts = conflicts & ~np.eye(rows, dtype=bool)
    assert kept[fixed].all() and not conflicts[np.ix_(kept & ~fixed, kept)].any()
    assert (conflicts & kept & (rank >= rank[:, None]))[~kept].any(axis=1).all()


def in_turn(conflicts, order):
    kept = []
    for row in order:
        if not conflicts[row, kept].any():
            kept.append(row)
    return sorted(kept)


@pytest.mark.parametrize("seed", [None, 4])
def test_fixed_rows_times_and_priorities_combine_and_are_explained(seed):
    frame = scatter()
    frame["seen"] = pd.Timestamp("2026-01-01") + pd.to_timedelta(frame.day, "D")
    rules = {"fixed": "old", "time": "seen", "within": "10d", "priority": "grade", "seed": seed}
    told = dynmis.thin(frame, 12, **XY, **rules, explain=True)
    conflicts = (distances(frame) < 12) & (abs(frame.day.values - frame.day.values[:, None]) < 10)
    assert_sound(conflicts, told.kept, frame.old, frame.grade)
    blockers = frame.index.get_indexer(told.blocked_by[~told.kept])
    assert conflicts[np.flatnonzero(~told.kept), blockers].all() and told.kept.iloc[blockers].all()
    assert told.blocked_by[told.kept].isna().all()
    assert dynmis.thin(frame, 12, **XY, **rules).equals(frame[told.kept])


@pytest.mark.parametrize(
    ("times", "within"),
    [
        ([0.1, 0.25, 0.3], 0.2),
        (["10:00", "10:29", "10:30"], "30min"),
        (["13/04/2026", "14/04/2026", "15/04/2026"], datetime.timedelta(days=2)),
        (["2026-04-03T10:00Z", "2026-04-03T12:05+01:00", "2026-04-03T12:06+01:00"], "1.1h"),
    ],
)
def test_rows_exactly_so_long_apart_are_both_kept(times, within):
    frame = pd.DataFrame({"t": times, "x0": 0, "y0": 0, "x1": 1, "y1": 1})
    assert list(dynmis.thin(frame, time="t", within=within).index) == [0, 2]
    for touch in "allow", "conflict":
        kept = dynmis.select(frame, box=BOX, time="t", within=within, touch=touch)
        assert list(kept.index) == [0, 2]


@pytest.mark.parametrize("rules", [{}, {"fixed": "old"}, {"by": "grade"}, {"seed": 2}])
def test_a_count_is_exact_and_as_far_apart_as_it_says(rules):
    frame = scatter()
    with pytest.warns(dynmis.InputWarning, match="the distance came to") as said:
        kept = dynmis.thin(frame, count=40, **XY, **rules)
    distance = float(str(said[0].message).split()[-1])
    competing = ~np.eye(40, dtype=bool)
    if "by" in rules:
        competing &= kept.grade.values == kept.grade.values[:, None]
    if "fixed" in rules:
        competing &= ~np.outer(kept.old, kept.old)
        assert kept.old.sum() == frame.old.sum()
    assert len(kept) == 40 and distances(kept)[competing].min() >= distance * (1 - 1e-8)
    assert len(dynmis.thin(frame, distance * 1.05, **XY, **rules)) < 40


@pytest.mark.filterwarnings("ignore::dynmis.InputWarning")
def test_every_count_is_met_among_ties_and_duplicates():
    frame = pd.DataFrame([*itertools.product(range(3), repeat=2), (0, 0), (0, 0)], columns=[*XY])
    for count in range(1, 12):
        told = dynmis.thin(frame, count=count, **XY, explain=True)
        assert told.kept.sum() == count and told.kept[told.blocked_by.dropna()].all()
        assert len(frame[told.kept].drop_duplicates()) == min(count, 9)
        assert dynmis.thin(frame, count=count, **XY).equals(frame[told.kept])
    assert pdist(dynmis.thin(frame, count=4, **XY)).min() == 2
    square = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]})
    dates = ["9 May 2026", "10 May 2026", "11 May 2026", "12 May 2026"]
    assert list(dynmis.thin(square, count=3, **XY, priority=dates).index) == [1, 2, 3]


def test_the_command_says_what_the_distance_came_to():
    text = "lon,lat\n0,0\n0.1,0\n1,0\n"
    result = attempt(*DYNMIS, "thin", "-", "--count", "2", stdin=text)
    assert result.stdout == "lon,lat\n0,0\n1,0\n"
    assert result.stderr == "kept 2 of 3 rows; the distance came to 111.1km\n"


@pytest.mark.parametrize("rules", [{}, {"priority": "grade"}, {"weight": "grade"}])
def test_seeds_give_different_answers_that_are_as_good(rules):
    frame = scatter()
    plain = dynmis.thin(frame, 8, **XY, **rules)
    answers = [dynmis.thin(frame, 8, **XY, **rules, seed=seed) for seed in (0, 0, 1, 2)]
    assert answers[0].equals(answers[1]) and len({tuple(kept.index) for kept in answers}) == 3
    for kept in answers:
        priority = frame.grade if "priority" in rules else None
        assert_sound(distances(frame) < 8, frame.index.isin(kept.index), priority=priority)
        if "weight" in rules:
            assert kept.grade.sum() >= plain.grade.sum()
        else:
            grades = sorted(kept.grade)[::-1], sorted(plain.grade)[::-1]
            assert grades[0] >= grades[1] if rules else len(kept) >= len(plain)


def test_a_seed_changes_nothing_where_there_are_no_ties():
    frame = scatter()
    right = frame.iloc[in_turn(distances(frame) < 8, np.argsort(-frame.x.values))]
    assert dynmis.thin(frame, 8, **XY, priority="x", seed=9).equals(right)


def test_seeds_choose_among_intervals_and_polygons():
    stays = pd.DataFrame({"s": np.arange(40) // 2 * 10, "e": np.arange(40) // 2 * 10 + [3, 4] * 20})
    plots = gpd.GeoDataFrame(geometry=shapely.box(stays.s, 0, stays.e, 1))
    for frame, options in (stays, STAY), (plots, {}):
        answers = {tuple(dynmis.select(frame, **options, seed=seed).index) for seed in range(4)}
        assert [len(rows) for rows in answers] == [20] * 4


def test_without_displacing_rows_are_served_in_turn():
    frame = scatter()
    order = np.argsort(-frame.grade.values, kind="stable")
    kept = dynmis.thin(frame, 8, **XY, priority="grade", displace=False)
    assert kept.equals(frame.iloc[in_turn(distances(frame) < 8, order)])


@pytest.mark.parametrize("measure", ["iou", "ios"])
def test_boxes_and_polygons_are_those_of_non_maximum_suppression(measure):
    frame = scatter().assign(x0=lambda f: f.x, y0=lambda f: f.y, x1=lambda f: f.x + 9 + f.day)
    frame["y1"], frame["score"] = frame.y + 20, np.random.default_rng(1).random(len(frame))
    shapes = shapely.box(*frame[BOX].values.T)
    both, area = shapely.area(shapely.intersection(shapes, shapes[:, None])), shapely.area(shapes)
    whole = area + area[:, None] - both if measure == "iou" else np.minimum(area, area[:, None])
    right = frame.iloc[in_turn(both / whole > 0.37, np.argsort(-frame.score.values))]
    options = {measure: 0.37, "priority": "score"}
    assert dynmis.select(frame, box=BOX, **options).equals(right)
    assert dynmis.select(frame, geometry=list(shapes), **options).equals(right)
    frame.to_csv("in.csv")
    flags = "--box", ",".join(BOX), f"--{measure}", "0.37", "--priority", "score"
    assert [int(row[""]) for row in records(run(*DYNMIS, "select", "in.csv", *flags))] == [
        *right.index
    ]


def test_the_largest_box_can_win():
    frame = pd.DataFrame([(0, 0, 1, 1), (0, 0, 5, 5), (3, 3, 4, 4)], columns=BOX)
    assert list(dynmis.select(frame, box=BOX, ios=1e-7, largest_first=True).index) == [1]


def test_intervals_keep_the_greater_of_their_gaps():
    frame = scatter().assign(s=lambda f: f.x * 10, e=lambda f: f.s + f.grade + 1)
    apart = np.maximum(*(lambda d: (d, d.T))(frame.s.values - frame.e.values[:, None]))
    for gap, each in ("day", frame.day.values), (frame.day, frame.day.values), (7, np.full(300, 7)):
        told = dynmis.select(frame, **STAY, gap=gap, explain=True)
        assert_sound(apart < np.maximum(each, each[:, None]), told.kept)


def test_a_gap_may_be_a_duration():
    frame = pd.DataFrame({"s": ["08:00", "12:00"], "e": ["10:00", "13:00"]})
    gaps = "2h", "121min", datetime.timedelta(hours=3), pd.to_timedelta(["0h", "3h"]).to_series()
    kept = [dynmis.select(frame, **STAY, gap=gap) for gap in (*gaps[:3], list(gaps[3]))]
    assert list(map(len, kept)) == [2, 1, 1, 1]


@pytest.mark.parametrize("crs", [4326, 3857])
@pytest.mark.parametrize(
    ("lon", "lat", "east", "north"),
    [(8, 47, 0, 0), (179, -17, 3, 3), (20, 70, 15, 4), (-70, -45, 2, 25), (-110, 40, 30, 2)],
)
def test_a_length_between_shapes_is_right_to_a_thousandth(crs, lon, lat, east, north):
    """At two ends of a region, a point stands 50 m north of the middle of a long wall."""
    shapes = []
    for x, y in (lon, lat), ((lon + east + 180) % 360 - 180, lat + north + 0.1):
        shapes.append(shapely.box(x - 0.2, y - 0.01, x + 0.2, y))
        shapes.append(shapely.Point(pyproj.Geod(ellps="WGS84").fwd(x, y, 0, 50)[:2]))
    frame = gpd.GeoDataFrame(geometry=shapes, crs=4326).to_crs(crs)
    for length, kept in ("49.95m", 4), ("50.05m", 2):
        assert len(dynmis.select(frame, gap=length)) == len(dynmis.thin(frame, length)) == kept


def test_a_length_is_measured_in_the_unit_of_a_true_plane():
    lines = [shapely.LineString([(x, 200_000), (x, 200_500)]) for x in (1e6, 1e6 + 100)]
    feet = gpd.GeoDataFrame(geometry=lines, crs=2263)
    assert [len(dynmis.select(feet, gap=gap)) for gap in ("30m", "31m", 100, 101)] == [2, 1, 2, 1]
    with pytest.warns(dynmis.InputWarning, match="came to 30.4"):
        assert len(dynmis.thin(feet, count=2)) == 2


def test_shapes_that_no_plane_suits_are_refused():
    frame = gpd.GeoDataFrame(geometry=[shapely.box(n, n, n + 1, n + 1) for n in (0, 40)], crs=4326)
    with pytest.raises(dynmis.InputError, match="spread too widely"):
        dynmis.select(frame, gap="10m")
    with pytest.raises(dynmis.InputError, match="spread too widely"):
        dynmis.thin(frame, "10m")
    frame.loc[0, "geometry"] = shapely.Point(0, 0)
    with pytest.warns(dynmis.InputWarning):
        assert list(dynmis.thin(frame, "10m", skip_bad=True).index) == [0]


def test_a_bad_shape_is_named_when_a_length_is_measured():
    cells = ["POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))", "POINT(0.1 0.5)", "POINT(0.9 0.5)"]
    frame = pd.DataFrame({"wkt": [*cells, "LINESTRING(0 0, 1e9 95)", "nonsense", None]})
    with pytest.warns(dynmis.InputWarning) as said:
        told = dynmis.select(frame, gap="1m", crs=4326, skip_bad=True, explain=True)
    assert list(told.kept) == [False, True, True, False, False, False]
    assert "2 bad rows" in str(said[1].message) and "on the Earth" in str(said[1].message)


PLACES = "lon,lat,old\n0,0,no\n0,0.001,Yes\n,,no\n5,5,\n1,1,0,extra\n2\n"
EXPLAINED = [(False, 2), (True, None), (False, None), (True, None), (False, None), (False, None)]


@pytest.mark.parametrize(
    "suffix", ["csv", "tsv", "xlsx", "parquet", "gpkg", "geojson", "shp", "fgb"]
)
def test_every_format_holds_an_explanation(suffix):
    Path("in.csv").write_text(PLACES)
    flags = "-d", "1km", "--fixed", "old", "--explain", "--skip-bad"
    run(*DYNMIS, "thin", "in.csv", *flags, "-o", f"out.{suffix}")
    read = {"csv": pd.read_csv, "tsv": pd.read_table, "xlsx": pd.read_excel}
    told = {**read, "parquet": pd.read_parquet}.get(suffix, gpd.read_file)(f"out.{suffix}")
    blockers = [None if pd.isna(row) else row for row in told.blocked_by]
    assert list(zip(told.kept, blockers)) == EXPLAINED and told.kept.dtype == bool


def test_a_layer_is_explained_in_its_own_format():
    plots = gpd.GeoDataFrame({"kept": ["a", "b"]}, geometry=shapely.box([0, 1], 0, 3, 1), crs=4326)
    plots.to_file("in.geojson")
    for output in "out.geojson", "out.gpkg":
        run(*DYNMIS, "select", "in.geojson", "--largest-first", "--explain", "-o", output)
    features = json.loads(Path("out.geojson").read_text())["features"]
    assert features[1]["properties"] == {"kept": False, "blocked_by": 1}
    assert list(gpd.read_file("out.gpkg").kept) == [True, False]


def test_a_blocker_is_an_index_label_or_else_a_number_from_1():
    columns, options = {"s": [0, 1], "e": [2, 3]}, {**STAY, "priority": "s", "explain": True}
    assert dynmis.select(pl.DataFrame(columns), **options)["blocked_by"].to_list() == [2, None]
    days, pairs = pd.date_range("2026", periods=2), pd.MultiIndex.from_tuples(["ab", "cd"])
    for index in ["a", "b"], [1, 2**60 + 1], days, pairs:
        told = dynmis.select(pd.DataFrame(columns, index), **options)
        assert told.blocked_by.iloc[0] == index[1] and pd.isna(told.blocked_by.iloc[1])
    assert len(dynmis.select(pd.DataFrame(columns)[:0], **options).blocked_by) == 0


@pytest.mark.parametrize(
    ("job", "options", "message"),
    [
        ("thin", XY, "needs distance=, count=, or time="),
        ("thin", {**XY, "count": 5, "distance": 1}, "does not go with"),
        ("thin", {**XY, "count": 2.5}, "whole number from 1"),
        ("thin", {**XY, "count": 301}, "more than the 300 usable rows"),
        ("thin", {**XY, "count": 2, "fixed": "old"}, "fixed rows"),
        ("thin", {**XY, "distance": 1, "seed": "a"}, "whole number from 0"),
        ("thin", {**XY, "distance": 1, "fixed": ["maybe"] * 300}, "expected true or false"),
        ("thin", {"time": "day"}, "go together"),
        ("thin", {"time": "day", "within": "3d"}, "are numbers"),
        ("thin", {"time": "day", "within": "3m"}, "expected a duration"),
        ("thin", {"time": "day", "within": 0}, "more than 0"),
        ("thin", {"time": ["2026-02-30"] * 300, "within": "1d"}, "a date that exists"),
        ("select", {**STAY, "gap": -1}, "0 or more"),
        ("select", {**STAY, "gap": "2h"}, "are numbers"),
        ("select", {**STAY, "gap": ["2 h"] * 300}, "expected bare numbers"),
        ("select", {**STAY, "gap": [-1] * 300}, "a gap of 0 or more"),
        ("select", {**STAY, "iou": 1}, "below 1"),
        ("select", {**STAY, "iou": 0.5, "gap": 1}, "does not go with"),
        ("select", {**STAY, "capacity": 1.5}, "whole number from 1"),
        ("select", {**STAY, "capacity": 10_001}, "^capacity=.* from 1 to 10,000, or a column"),
        ("select", {**STAY, "capacity": 2, "gap": STAY["end"]}, "gap= must be the same for all"),
        ("select", {"box": ["x", "y", "s"]}, "two columns for each"),
        ("select", {"box": ["e", "s"]}, "index 100"),
        ("select", {"geometry": ["POINT(0 0)"] * 300, "gap": "1m"}, "no reference system"),
    ],
)
def test_a_misused_rule_is_named(job, options, message):
    frame = scatter().assign(s=lambda f: f.x, e=lambda f: f.x + 1)
    with pytest.raises(dynmis.InputError, match=message):
        getattr(dynmis, job)(frame, **options)


def test_the_command_names_its_own_flags():
    Path("in.csv").write_text(PLACES)
    assert "needs --distance, --count, or --time with --within" in refusal("thin", "in.csv")


@pytest.mark.parametrize("capacity", [2, "rooms"])
def test_a_capacity_is_filled_with_the_greatest_weight(capacity):
    draw = np.random.default_rng(3)
    starts = draw.integers(0, 10, 12)
    stays = pd.DataFrame(
        {"s": starts, "e": starts + draw.integers(1, 7, 12), "paid": draw.integers(1, 50, 12)}
    ).assign(rooms=2)
    nights = np.array([(stays.s <= night) & (night < stays.e) for night in range(16)], int)
    choices = np.array(list(itertools.product([0, 1], repeat=12)))
    best = (choices[(choices @ nights.T).max(axis=1) <= 2] @ stays.paid.values).max()
    kept = dynmis.select(stays, **STAY, capacity=capacity, weight="paid")
    assert (nights[:, kept.index].sum(axis=1).max(), kept.paid.sum()) == (2, best)
