"""The point at which a line or a polygon is labelled."""

import random

import dynmis
import geopandas as gpd
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPolygon, Point, Polygon, box
from support import DYNMIS, records, run


def named(*shapes, crs=4326):
    return gpd.GeoDataFrame({"name": ["A"] * len(shapes)}, geometry=list(shapes), crs=crs)


def label_point(frame):
    [row] = dynmis.label(frame, text="name").itertuples()
    return Point(row.label_lon, row.label_lat)


@pytest.mark.parametrize("crs", [4326, 3857, 3035])
def test_the_largest_part_is_the_largest_on_the_ground(crs):
    mainland, arctic = box(5, 58, 12, 64), box(10, 77, 30, 80)
    assert arctic.area > mainland.area
    frame = named(MultiPolygon([arctic, mainland]).segmentize(1)).to_crs(crs)
    assert mainland.buffer(-2).contains(label_point(frame))


def polygon(*coordinates, holes=()):
    return Polygon(zip(coordinates[::2], coordinates[1::2]), holes)


@pytest.mark.parametrize(
    ("shape", "place"),
    [
        # Cut at the antimeridian, and larger than the island only if its halves count together.
        (
            MultiPolygon([box(176, 0, 180, 4), box(-180, 0, -177, 4), box(160, 0, 165, 4)]),
            box(177, 1, 179, 3),
        ),
        (polygon(176, 0, -170, 0, -170, 8, 176, 8), box(-178, 3, -176, 5)),
        (box(176, 0, 190, 8), box(-178, 3, -176, 5)),
        (LineString([(178, 0), (-172, 0)]), Point(-177, 0).buffer(0.01)),
        (box(-180, -10, 180, 10), Point(0, 0).buffer(1)),
        (box(-100, -10, 100, 10), Point(0, 0).buffer(1)),
        (polygon(-170, -70, -60, -70, 60, -70, 170, -70), box(-180, -85, 180, -75)),
        (MultiLineString([[(0, 80), (9, 80)], [(0, 0), (4, 0)]]), Point(2, 0).buffer(0.01)),
        (polygon(0, 0, 9, 3, 9, -3, 0, 1), box(5, -1, 8, 1)),  # Its outline crosses itself.
        (polygon(0, 0, 1, 1, 2, 2), box(0, 0, 2, 2)),  # It has no area.
        (box(0, 0, 1e-200, 1e-200), Point(0, 0).buffer(0.01)),
        (LineString([(1, 1), (1, 1)]), Point(1, 1).buffer(0.01)),
        (shapely.MultiPoint([(0, 0), (1, 0), (5, 0)]), Point(1, 0).buffer(0.01)),
        (
            shapely.GeometryCollection([LineString([(9, 9), (50, 9)]), box(0, 0, 2, 2), Point()]),
            Point(1, 1).buffer(0.01),
        ),
    ],
)
def test_awkward_shapes(shape, place):
    assert place.contains(label_point(named(shape)))


def test_a_shape_off_the_earth_is_refused():
    with pytest.raises(dynmis.InputError, match="a position on the Earth"):
        label_point(named(box(0, 0, 1e200, 1e200)))


def test_a_label_has_most_of_the_room_that_there_is():
    draw = random.Random(5)
    for _ in range(20):
        discs = [Point(draw.random(), draw.random()).buffer(draw.random() / 4) for _ in range(12)]
        shape = shapely.union_all(discs[:9]).difference(shapely.union_all(discs[9:]))
        part = max(shapely.get_parts(shape), key=lambda part: part.area)
        point = label_point(named(shape))
        assert part.contains(point)
        assert part.buffer(-1.5 * point.distance(part.boundary)).is_empty


def test_the_point_is_returned_only_if_one_was_chosen():
    mixed = named(Point(50, 5), box(0, 0, 2, 2))
    shown = dynmis.label(mixed.assign(minzoom="old"), text="name")
    assert list(shown.columns[2:]) == ["label_lon", "label_lat", "minzoom", "anchor"]
    assert list(shown.label_lon) == pytest.approx([50, 1]) and shown.geometry.equals(mixed.geometry)
    assert "label_lon" not in dynmis.label(mixed[:1], text="name")

    mixed.to_file("in.gpkg")
    rows = records(run(*DYNMIS, "map", "in.gpkg", "--text", "name", "-o", "-"))
    assert [float(row["label_lat"]) for row in rows] == pytest.approx([5, 1])
    run(*DYNMIS, "map", "in.gpkg", "--text", "name", "-o", "out.gpkg")
    assert list(gpd.read_file("out.gpkg").label_lat) == pytest.approx([5, 1])
