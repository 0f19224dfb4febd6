"""Random typed tables go through every pair of formats. Each value comes out, or we say why not."""

import datetime as dt
import random
from decimal import Decimal
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
import shapely
from formats import FORMATS, command, read, text, wkb, write

pytestmark = pytest.mark.filterwarnings("ignore:::pyogrio")

ROWS = 8
LETTERS = "ab Zé語😀,;\"'<&\\"


def moment(rng):
    step = rng.choice([10**6, 10**3, 1])
    return dt.datetime(1950, 1, 1) + dt.timedelta(microseconds=rng.randrange(0, 3 * 10**15, step))


def whole_second(rng):
    return moment(rng).replace(microsecond=0)


def words(rng):
    return f"x{''.join(rng.choices(LETTERS, k=rng.randrange(30)))}x"


def exact(cell):
    return Decimal(text(cell))


def real(cell):
    return float(cell)


def truth(cell):
    return text(cell).lower() in ("true", "1")


def instant(cell):
    """The time on the clock and the offset, which must both survive."""
    value = dt.datetime.fromisoformat(text(cell))
    return value.replace(tzinfo=None), value.utcoffset()


def zoned(zone, make):
    def aware(rng):
        return make(rng).replace(tzinfo=dt.timezone.utc).astimezone(ZoneInfo(zone))

    return pa.timestamp("us", zone), aware, instant


# For each column: its type, how to draw a value, and how to read one however it is stored.
COLUMNS = {
    "small": (pa.int8(), lambda rng: rng.randrange(-128, 128), exact),
    "wide": (pa.int64(), lambda rng: rng.randrange(-(10**17) + 1, 10**18), exact),
    "widest": (pa.int64(), lambda rng: rng.randrange(-(2**63), 2**63), exact),
    "unsigned": (pa.uint64(), lambda rng: rng.randrange(2**64), exact),
    "short": (pa.float64(), lambda rng: round(rng.uniform(-999, 999), 3), real),
    "real": (pa.float64(), lambda rng: rng.gauss(0, 1) * 10.0 ** rng.randrange(-20, 20), real),
    "money": (pa.decimal128(9, 2), lambda rng: Decimal(rng.randrange(10**9)) / 100, exact),
    "long": (pa.decimal128(27, 9), lambda rng: Decimal(rng.randrange(10**27)) / 10**9, exact),
    "flag": (pa.bool_(), lambda rng: rng.random() < 0.5, truth),
    "words": (pa.string(), words, str),
    "code": (pa.string(), lambda rng: f"{rng.randrange(999):05}", str),
    "category": (pa.dictionary(pa.int8(), pa.string()), lambda rng: rng.choice("uvw"), str),
    "day": (pa.date32(), lambda rng: moment(rng).date(), instant),
    "clock": (
        pa.time64("us"),
        lambda rng: moment(rng).time(),
        lambda c: instant(f"2000-01-01T{c}"),
    ),
    "naive": (pa.timestamp("us"), moment, instant),
    "paris": zoned("Europe/Paris", whole_second),
    "nepal": zoned("Asia/Kathmandu", moment),
    "nothing": (pa.string(), lambda rng: None, str),
}
# What a format may change, provided that the command names the column.
LOSSES = {"shp": {"real"}}


def random_table(rng, has_z):
    columns = {
        name: pa.array([draw(rng) if rng.random() < 0.85 else None for _ in range(ROWS)], kind)
        for name, (kind, draw, _) in COLUMNS.items()
    }
    shapes = []
    for row in range(ROWS):
        x, y = row * 2 + rng.random(), rng.uniform(-60, 60)
        z = f" {rng.uniform(0, 900)}" if has_z else ""
        shapes.append(f"LINESTRING ({x} {y}{z}, {x + rng.random()} {y + rng.random()}{z})")
    return pa.table({"row": range(ROWS), **columns, "geometry": wkb(*shapes)})


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("source", FORMATS)
def test_every_value_survives(source, seed):
    has_z = seed % 2 == 1
    table = random_table(random.Random(seed), has_z)
    if source not in ("csv", "parquet"):  # The other formats have no types that hold these.
        for name in "unsigned", "long":
            table = table.set_column(table.schema.names.index(name), name, table[name].cast("str"))
    write(table, f"in.{source}", "LineString Z" if has_z else "LineString")
    given, changed = read(f"in.{source}"), set()
    for target in FORMATS:
        told = command(f"select in.{source} --crs EPSG:4326 -o out.{target}")
        kept = read(f"out.{target}")
        assert len(kept) == ROWS
        for before, after in zip(given, kept):
            if not shapely.equals_identical(before["geometry"], after["geometry"]):
                changed.add((target, "geometry"))
            for name, (_, _, parse) in COLUMNS.items():
                old, new = (
                    None if r[name] in (None, "") else parse(r[name]) for r in (before, after)
                )
                if old != new and not (name in LOSSES.get(target, ()) and repr(name) in told):
                    changed.add((target, name))
    assert not changed
