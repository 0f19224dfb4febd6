"""Declares a table of geometry whose shapes keep a length apart. It needs the extra `geo`."""

from __future__ import annotations

from ..cells import texts
from ..errors import InputError, need, option, quote
from ..plan import Feed, Plan
from ..source import Source


def geometry_plan(at: int, touch: str) -> Plan:
    feed = Feed.of("geom", at, texts.geometries, "a geometry")
    return Plan("shapes", ["geometry(geom)", f"touch={touch}"], [feed], ["geom"])


def spaced_plan(source: Source, at: int, crs: object, metres: float, touch: str) -> Plan:
    """Measures in the geometry's own plane if its scale is true, and else in a local one."""
    if crs is None:
        raise InputError(
            "the geometry has no reference system, so its unit is unknown: name one, as in "
            f"{option('crs', 'EPSG:4326')} for degrees"
        )
    need("geo", "measuring a length between shapes", "pyproj", "shapely")
    from .. import geo
    from ..local_plane import LocalPlane, vertices
    from ..scale import Projection

    plan, system = geometry_plan(at, touch), geo.reference_system(crs)
    if system.is_projected:
        projection = Projection(crs)
        batches = (vertices(geo.parse(batch.columns[0])) for batch in source.batches([at]))
        if all(projection.is_true_at(xs.tolist(), ys.tolist()) for xs, ys in batches):
            plan.arguments.append(f"gap({metres / projection.metres_per_unit!r})")
            plan.method = f"measured in the plane of {quote(system.name)}"
            return plan
    plan.feeds = [Feed.of("geom", at, LocalPlane(source, at, crs, metres), "a geometry")]
    plan.arguments.append(f"gap({metres!r})")
    plan.method = "measured in a local projection"
    return plan
