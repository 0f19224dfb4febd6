"""`connect`, `thin`, `select` and `label`, on each kind of frame."""

import itertools
import random
import signal
import subprocess
import sys

import dynmis
import geopandas as gpd
import pandas as pd
import polars as pl
import pytest
import shapely
from oracles import assert_labels_apart, assert_thinned, best_total
from support import CITIES, run


@pytest.fixture
def cities():
    return pd.read_csv(CITIES, index_col="id")


def located(frame, crs=4326):
    points = gpd.points_from_xy(frame.lon, frame.lat, crs=4326).to_crs(crs)
    return gpd.GeoDataFrame(frame.drop(columns=["lon", "lat"]), geometry=points)


def stays(seed):
    draw, first = random.Random(seed), pd.Timestamp("2026-03-01")
    starts = [first + pd.Timedelta(days=draw.randrange(90)) for _ in range(300)]
    ends = [start + pd.Timedelta(days=draw.randrange(1, 12)) for start in starts]
    rooms = [draw.choice(["2.1", "2.10", "attic"]) for _ in starts]
    paid = [draw.randrange(40, 900) for _ in starts]
    return pd.DataFrame({"arrives": starts, "leaves": ends, "room": rooms, "paid": paid})


def test_thin_returns_whole_rows_in_order_with_their_index(cities):
    cities = cities.sample(frac=1, random_state=1)
    before = cities.copy()
    kept = dynmis.thin(cities, "100km")
    assert_thinned(kept[["lon", "lat"]].values, cities[["lon", "lat"]].values, 100_000)
    pd.testing.assert_frame_equal(kept, cities[cities.index.isin(kept.index)])
    pd.testing.assert_frame_equal(cities, before)


def test_every_kind_of_frame_gives_the_same_rows(cities):
    expected = list(dynmis.thin(cities, "60 miles", priority="population").index)
    polars = dynmis.thin(pl.read_csv(CITIES), "60 miles", priority="population")
    assert isinstance(polars, pl.DataFrame) and polars["id"].to_list() == expected
    for crs in 4326, 3857:
        kept = dynmis.thin(located(cities, crs), "60 miles", priority="population")
        assert isinstance(kept, gpd.GeoDataFrame) and kept.crs == crs
        assert list(kept.index) == expected
    grid = located(cities, 3857).get_coordinates()
    kept = dynmis.thin(grid, "60mi", lon="x", lat="y", crs=3857, priority=cities.population[::-1])
    assert list(kept.index) == expected


@pytest.mark.parametrize("job", ["thin", "select", "label"])
def test_what_goes_in_comes_out(job):
    index = pd.MultiIndex.from_tuples([("a", 2), ("b", 1), ("a", 2)], names=["site", "visit"])
    points = gpd.points_from_xy([0, 0, 9], [50, 50, 50], z=[1, 2, 3], crs=4326)
    columns = {
        "name": pd.Categorical(["oak", "ash", "elm"]),
        "count": pd.array([2**62 + 1, None, 3], dtype="Int64"),
        "seen": pd.date_range("2026-03-29", periods=3, tz="Europe/Oslo", unit="ns"),
        "small": pd.array([1, 2, 3], dtype="uint8[pyarrow]"),
        7: [[1], {}, None],
        "E": [400_000.0, 400_000, 500_000],
        "N": 300_000.0,
        "other": points.to_crs(3857),
        "place": points,
    }
    frame = gpd.GeoDataFrame(columns, index=index, geometry="place").rename_axis(columns="field")
    frame.attrs["source"] = "survey"
    grid = {"lon": "E", "lat": "N", "crs": 27700}
    options = {"thin": {"distance": "1km", **grid}, "label": {"text": "name", **grid}}
    kept = getattr(dynmis, job)(frame, priority="count", **options.get(job, {}))
    pd.testing.assert_frame_equal(kept[frame.columns], frame.iloc[[0, 2]])
    assert (kept.active_geometry_name, kept.crs, kept.other.crs) == ("place", 4326, 3857)
    assert kept.attrs == frame.attrs and kept.columns.name == "field"


def test_groups_and_the_direction_of_priority():
    seen = pd.DataFrame(
        {
            "decimalLongitude": [0, 0.001, 0, 0.001],
            "decimalLatitude": 51.0,
            "species": ["oak", "oak", "NA", "NA"],
            "year": [1990, 2020, 2001, None],
        },
        index=[7, 7, 8, 9],
    )
    assert list(dynmis.thin(seen, "5km", by="species", priority="year").year) == [2020, 2001]
    oldest = dynmis.thin(seen, "5km", by=["species"], priority="year", ascending=True)
    assert list(oldest.year) == [1990, 2001]
    assert list(dynmis.thin(seen, "5km", weight=[1, 2, 9, 3]).index) == [8]


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, lambda f: f.astype(str)])
def test_select_earns_the_most_from_each_room(convert):
    asked = stays(2)
    kept = dynmis.select(convert(asked), start="arrives", end="leaves", by="room", weight="paid")
    rooms = [room[["arrives", "leaves", "paid"]].values for _, room in asked.groupby("room")]
    assert sum(map(int, kept["paid"])) == sum(map(best_total, rooms))


def test_select_keeps_the_largest_shapes():
    draw = random.Random(3)
    centres = [shapely.Point(draw.uniform(0, 300), draw.uniform(0, 300)) for _ in range(200)]
    plots = gpd.GeoDataFrame(geometry=[c.buffer(draw.uniform(3, 20)) for c in centres], crs=27700)
    expected = []
    for at in plots.area.sort_values(ascending=False).index:
        if not plots.geometry[expected].intersects(plots.geometry[at]).any():
            expected.append(at)
    assert list(dynmis.select(plots, priority=plots.area).index) == sorted(expected)
    assert list(dynmis.select(plots.to_crs(4326), largest_first=True).index) == sorted(expected)


def test_rows_that_only_touch_may_both_stay():
    shifts = pd.DataFrame({"from": ["9:00", "1 pm"], "to": ["13:00", "17:30"]})
    assert len(dynmis.select(shifts, start="from", end="to")) == 2
    assert len(dynmis.select(shifts, start="from", end="to", touch="conflict")) == 1


def test_labels_never_overlap(cities):
    options = {"text": "name", "priority": "population", "zooms": (2, 6), "positions": 4}
    shown = dynmis.label(cities, **options)
    assert list(shown.columns) == [*cities.columns, "minzoom", "anchor"]
    assert shown.minzoom[cities.population.idxmax()] == 2 and len(shown) < len(cities)
    for zoom in 2, 3.5, 5:
        rows = shown[shown.minzoom <= zoom].itertuples()
        assert_labels_apart(
            [(r.lon, r.lat, *dynmis.text_size(r.name), r.anchor) for r in rows], zoom
        )
    for frame in located(cities), pl.read_csv(CITIES):
        other = dynmis.label(frame, **options)
        assert type(other) is type(frame) and list(other["anchor"]) == list(shown.anchor)


def test_each_geometry_has_its_own_system():
    points = gpd.GeoSeries(gpd.points_from_xy([8, 9], [47, 47]), crs=4326)
    frame = gpd.GeoDataFrame(geometry=points.to_crs(3857)).assign(other=points)
    for geometry in None, "other", points, points.array:
        assert len(dynmis.thin(frame, "1km", geometry=geometry)) == 2
    plain = pd.DataFrame({"geometry": [shapely.box(0, 0, 2, 2), shapely.box(1, 1, 5, 5)]})
    assert list(dynmis.select(plain, largest_first=True).index) == [1]


@pytest.mark.parametrize(
    "ranks",
    [
        pd.array([1, None, 2], dtype="Int64"),
        pd.to_datetime(["2020-01-01", None, "2021-01-01"]),
        pd.to_datetime(["2020-01-01", None, "2021-01-01"]).as_unit("ns").values,
        pd.PeriodIndex(["2020-01", None, "2020-02"], freq="M"),
        pd.Categorical([9, None, 1], categories=[9, 1], ordered=True),
        pl.Series(["low", None, "high"], dtype=pl.Enum(["low", "high"])),
    ],
)
def test_a_priority_may_be_any_kind_of_array(ranks):
    pile = pd.DataFrame({"lon": [0] * 3, "lat": 0})
    assert list(dynmis.thin(pile, "1m", priority=ranks).index) == [2]
    assert list(dynmis.thin(pile, "1m", priority=ranks, ascending=True).index) == [0]


def test_blank_groups_and_weights_are_mentioned():
    asked = pd.DataFrame({"a": [1, 1], "b": 2, "room": None, "paid": [None, 5]})
    with pytest.warns(dynmis.InputWarning) as told:
        assert list(dynmis.select(asked, start="a", end="b", by="room", weight="paid").index) == [1]
    assert [str(warning.message) for warning in told] == [
        "the rows with nothing in 'room' are taken for one group",
        "a blank in 'paid' counts as 0",
    ]


def test_an_empty_frame_gives_an_empty_one(cities):
    for frame in cities.head(0), located(cities).head(0), pl.read_csv(CITIES).head(0):
        assert type(kept := dynmis.label(frame, text="name")) is type(frame)
        assert len(kept) == 0 and "minzoom" in kept.columns


def test_rows_without_coordinates_are_counted():
    points = pd.DataFrame({"lng": [1, None, 3], "lat": [1, 2, None]}, dtype="Float64")
    for frame in points, pl.from_pandas(points):
        with pytest.warns(dynmis.InputWarning, match="left out 2 rows without coordinates"):
            assert len(dynmis.thin(frame, "1m")) == 1
    shapes = gpd.GeoDataFrame(geometry=[None, shapely.Point(), shapely.Point(1, 2)], crs=4326)
    with pytest.warns(dynmis.InputWarning, match="left out 2 rows"):
        assert list(dynmis.thin(shapes, "1m").index) == [2]


def test_errors_name_the_cause(cities):
    swapped = pd.DataFrame({"lon": [35.7], "lat": [139.7]}, index=["Tokyo"])
    unplaced = located(cities, 3035).set_crs(None, allow_override=True)
    discs = located(cities, 3035).buffer(1).to_frame("geometry")
    for frame, options, message in [
        (cities, {"distance": 5000}, "with its unit"),
        (cities, {"distance": "1,500 m"}, "with its unit"),
        (cities, {"by": "kind"}, "by='kind'.*'population', 'name'"),
        (cities, {"priority": cities.population.to_dict()}, "one value for each row"),
        (cities[["lon", "lat", "name", "name"]], {}, "share a name"),
        (cities.assign(lon=512_345.6), {}, "say crs="),
        (cities, {"priority": [1, 2]}, "one value for each row"),
        (cities, {"priority": cities.population.reset_index(drop=True)}, "another index"),
        (cities, {"weight": "name"}, "index 146054, column 'name': got 'Stróvolos'"),
        (cities.assign(lng=0), {}, "'lon' or 'lng' could be meant: choose with lon="),
        (cities.rename(columns={"lon": "x", "lat": "y"}), {}, "lon= and lat="),
        (swapped, {}, "index 'Tokyo', column 'lat': got 139.7.*swapped"),
        (unplaced, {}, "no reference system"),
        (unplaced, {"crs": 4326}, "expected a longitude"),
        (unplaced, {"crs": "mars"}, "not a reference system"),
        (discs, {}, "spread too widely"),
        (pd.concat([discs, located(cities, 3035)[["geometry"]]]), {}, "POLYGON.*expected a point"),
    ]:
        with pytest.raises(dynmis.InputError, match=message):
            dynmis.thin(frame, **{"distance": "5km", **options})
    with pytest.raises(TypeError, match="got a list"):
        dynmis.thin([], "5km")


@pytest.mark.parametrize("moment", ["starting", "searching"])
def test_ctrl_c_stops_the_search(moment):
    program = """if True:
        import dynmis, dynmis.engine as engine, numpy, pandas

        def begin(_, stage, rows=None):
            if stage == "optimizing":
                engine.Reporter.advance = lambda *_: print("searching", flush=True)
                print("starting", flush=True)

        engine.Reporter.begin, dynmis.native.FULL = begin, 1000
        points = numpy.random.default_rng(1).uniform(0, 3, (100_000, 2))
        dynmis.thin(pandas.DataFrame(points, columns=["lon", "lat"]), "3km", optimize=True)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as child:
        assert f"{moment}\n" in child.stdout
        child.send_signal(signal.SIGINT)
        assert child.stderr.read().endswith("KeyboardInterrupt\n")


def test_three_copies_of_sqlite_share_a_process():
    for order in itertools.permutations(["sqlite3", "pysqlite3", "apsw"], 2):
        program = f"""if True:
            import dynmis, {", ".join(order)}
            for db in {", ".join(f"{module}.Connection(':memory:')" for module in order)}:
                dynmis.load(db)
                db.execute("CREATE VIRTUAL TABLE t USING dynmis(interval(lo, hi))")
                db.execute("INSERT INTO t(lo, hi) VALUES (1, 2), (2, 3), (3, 4)")
                print(*db.execute("SELECT count(*) FROM t_members").fetchone())
        """
        assert run(sys.executable, "-c", program) == "2\n2\n"
