"""Where `thin` measures: in a plane, or on the globe."""

import itertools
import math
import random
from pathlib import Path

import dynmis
import geopandas as gpd
import pandas as pd
import polars as pl
import pyproj
import pytest
from support import DYNMIS, attempt, records


def grid(x, y, step):
    cells = itertools.product(range(12), repeat=2)
    return pd.DataFrame([(x + step * i, y + step * j) for i, j in cells], columns=["e", "n"])


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "step", "distance", "longer"),
    [
        ("EPSG:28992", 5.7, 51, 40, "40m", "40.01m"),
        ("EPSG:32733", 15, -9, 1100, "1.1km", "1100.1m"),
        ("EPSG:7405", -1, 52, 0.7, "70cm", "71cm"),  # With heights.
        ("EPSG:2263", -74, 40.7, 100, "100ft", "30.49m"),  # In US survey feet.
        ("EPSG:2222", -110, 33, 100, "100ft", "100.1ft"),  # In international feet.
        ("EPSG:31467", 9, 50, 25, "25m", "25.01m"),  # The northing is its first axis.
        ("EPSG:2193", 174, -41, 25, "25m", "25.01m"),  # Likewise.
        ("EPSG:27572", 2, 47, 25, "25m", "25.01m"),  # Its datum counts in grads.
        ("EPSG:3031", 0, -72, 25, "25m", "25.01m"),
    ],
)
def test_a_grid_survives_its_own_spacing_and_no_more(crs, lon, lat, step, distance, longer):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    frame = grid(x, y, step)
    points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(frame.e, frame.n), crs=crs)
    for data, options in [
        (points, {}),
        (frame, {"lon": "e", "lat": "n", "crs": crs}),
        (frame, {"x": "e", "y": "n", "crs": crs}),
    ]:
        assert len(dynmis.thin(data, distance, **options)) == 144
        assert len(dynmis.thin(data, longer, **options)) <= 72


@pytest.mark.parametrize(
    ("crs", "points", "kept", "method"),
    [
        ("EPSG:32631", "500000,0\n500000,998", 1, "in the plane"),
        ("EPSG:32631", "500000,0\n500000,998\n1600000,0", 3, "on the globe"),
        ("EPSG:3857", "0,8000000\n1500,8000000", 1, "on the globe"),
        ("EPSG:4087", "0,6700000\n1500,6700000", 1, "on the globe"),  # True from south to north.
    ],
)
def test_the_last_line_says_where_it_measured(crs, points, kept, method):
    Path("in.csv").write_text(f"e,n\n{points}\n")
    result = attempt(*DYNMIS, *f"thin in.csv -d 1km --lon e --lat n --crs {crs}".split())
    assert len(records(result.stdout)) == kept
    assert f"measured {method}" in result.stderr.splitlines()[-1]


def test_x_and_y_need_no_reference_system():
    draw = random.Random(1)
    points = [(draw.uniform(-900, 900), draw.uniform(0, 900)) for _ in range(500)]
    frame = pl.DataFrame(points, schema=["a", "b"], orient="row")
    kept = dynmis.thin(frame, 55.5, x="a", y="b").rows()
    assert all(math.dist(p, q) >= 55.5 for p, q in itertools.combinations(kept, 2))
    assert all(any(math.dist(p, q) < 55.5 for q in kept) for p in points)

    grid(3, 7, 0.1).to_csv("in.csv", index=False)
    result = attempt(*DYNMIS, "thin", "in.csv", "-d", "0.1", "--x", "e", "--y", "n")
    assert len(records(result.stdout)) == 144


def test_a_point_off_the_earth_is_bad_and_does_not_decide_the_method():
    frame = pd.DataFrame({"e": [500_000, 500_000, 1e12, None], "n": [0, 998, 0, 0]})
    with pytest.warns(dynmis.InputWarning) as told:
        assert len(dynmis.thin(frame, "1km", lon="e", lat="n", crs=32631, skip_bad=True)) == 1
    assert "a position on the Earth" in str(told[-1].message)


@pytest.mark.parametrize(
    ("distance", "options", "message"),
    [
        (5, {"x": "e"}, "go together"),
        (5, {"x": "e", "y": "e"}, "the same column"),
        (5, {"x": "e", "y": "n", "lon": "e"}, "do not go with"),
        ("5m", {"x": "e", "y": "n"}, "needs crs="),
        (0, {"x": "e", "y": "n"}, "above 0"),
        (math.nan, {"x": "e", "y": "n"}, "above 0"),
    ],
)
def test_a_misuse_of_x_and_y_is_named(distance, options, message):
    with pytest.raises(dynmis.InputError, match=message):
        dynmis.thin(grid(0, 0, 1), distance, **options)
