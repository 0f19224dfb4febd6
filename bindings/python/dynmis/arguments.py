"""The command's options, which are the functions' arguments."""

from __future__ import annotations

import argparse
import dataclasses
import re
from typing import Any

from .errors import InputError
from .files.options import FORMATS, add_file_options
from .fonts import FONT_SIZE, MARGIN
from .jobs import Job, Label, Select, Thin
from .jobs.label import with_own_columns
from .jobs.rules import RuledJob
from .publishing import BUFFER, is_archive

THIN = """\
  dynmis thin occurrences.csv --distance 5km --by species -o thinned.csv
  dynmis thin plots.gpkg --distance 250m --priority year --svg plots.svg -o newest.gpkg
"""
SELECT = """\
  dynmis select bookings.csv --start arrives --end leaves --by room --weight paid -o accepted.csv
  dynmis select footprints.gpkg --largest-first -o kept.gpkg
"""
LABEL = """\
  dynmis label cities.csv --text name --priority population -o cities.pmtiles --style style.json
  dynmis label peaks.gpkg --text name --priority height --positions 8 --dot 6 -o labels.geojson
"""
MAP = """\
  dynmis map cities.csv --text name --priority population
  dynmis map cities.csv --text name --priority population --save cities.db
  dynmis map cities.db
  dynmis map peaks.gpkg --text name --priority height --zooms 6-16 -o labels.geojson
"""


def parser(version: str) -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="dynmis",
        description="Keeps as many points, bookings, shapes or labels as fit without overlapping.",
        epilog="examples:\n"
        + "\n".join(lines.splitlines()[0] for lines in (THIN, SELECT, LABEL, MAP)),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    main.add_argument("--version", action="version", version=f"dynmis {version}")
    commands = main.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, job, purpose, examples, add_own in (
        ("thin", Thin, "Keep points a distance apart.", THIN, add_thin),
        ("select", Select, "Keep intervals or shapes that do not overlap.", SELECT, add_select),
        ("label", Label, "Label a zoomable map, as rows or as tiles.", LABEL, add_label),
        ("map", Label, "Label a zoomable map, and open it in a browser.", MAP, add_map),
    ):
        command = commands.add_parser(
            name,
            help=purpose,
            description=purpose,
            usage="%(prog)s FILE [options]",
            epilog="examples:\n" + examples,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        command.set_defaults(job=job)
        command.add_argument("file", metavar="FILE", help=FORMATS)
        add_own(command.add_argument)
        add_rules(command.add_argument_group("which rows win").add_argument)
        if issubclass(job, RuledJob):
            add_further_rules(command.add_argument_group("further rules").add_argument)
        add_input(command.add_argument_group("reading").add_argument, points=job is not Select)
        add_output(command.add_argument_group("writing").add_argument)
    return main


def job_from(options: argparse.Namespace) -> Job:
    values = vars(options)
    if options.command == "label":
        values = with_own_columns(values)
        if options.zoom_step is None:
            values["zoom_step"] = 0.25 if is_archive(options.output) else 1
    if options.command == "map":
        if options.text is None:
            raise InputError("say which column the labels show, with --text")
        values = {**values, "zooms": options.zooms or (0, 14)}
    names = (field.name for field in dataclasses.fields(options.job))
    given = {name: values[name] for name in names if name in values}
    if options.priority:
        given["priority"] = [column for column, _ in options.priority]
        given["ascending"] = [ascending or options.ascending for _, ascending in options.priority]
    job: Job = options.job(**given)
    return job


def add_thin(add: Any) -> None:
    add("-d", "--distance", help="between kept rows: 500m, 5km, 3mi, 100ft")
    add("--count", type=int, metavar="N", help="in place of a distance: exactly so many rows")
    add("--x", metavar="COLUMN", help="in a plane; the distance is then a number in its unit")
    add("--y", metavar="COLUMN", help="likewise")


def add_select(add: Any) -> None:
    add("--start", metavar="COLUMN", help="a number, a date or a time of day")
    add("--end", metavar="COLUMN", help="without these two or --box, the file's shapes are used")
    add("--box", metavar="COLUMNS", help="all minima, then all maxima: x0,y0,x1,y1")
    add("--gap", help="to leave between kept rows: 10m, 2h, a bare number, or a column")
    add("--iou", type=float, metavar="SHARE", help="allow overlap up to this share of the union")
    add("--ios", type=float, metavar="SHARE", help="likewise, of the smaller shape")
    add("--capacity", help="how many intervals may overlap at once: a number or a column")
    add("--largest-first", action="store_true", help="a shape's area is its priority")
    add(
        "--touch",
        choices=["allow", "conflict"],
        default="allow",
        help="whether one may start where another ends (default: allow)",
    )


def add_label(add: Any) -> None:
    either = {"type": number_or_column, "metavar": "N|COLUMN"}
    add("--text", metavar="COLUMN", help="what the labels say")
    add("--font", action="append", metavar="FILE", help="to try before Roboto; repeatable")
    add("--font-size", default=FONT_SIZE, help="in pixels (default: 12)", **either)
    add("--padding", type=float, default=MARGIN, metavar="PIXELS", help="(default: 1)")
    add("--width", metavar="COLUMN", help="in pixels, if you have measured the labels")
    add("--height", metavar="COLUMN", help="likewise")
    add("--zooms", type=zooms, default=(0, 14), metavar="A-B", help="zooms (default: 0-14)")
    add(
        "--zoom-step",
        type=float,
        metavar="STEP",
        help="1, 0.5, 0.25 (the default for tiles) or 0.125",
    )
    add("--first-zoom", help="a label is never shown before this zoom", **either)
    add("--last-zoom", help="a label is gone after this zoom", **either)
    add("--positions", default=1, help="to try: 1, 4, 8, or an anchor (default: 1)", **either)
    add("--dot", default=0, help="a marker's width in pixels (default: 0)", **either)
    add("--fixed", metavar="COLUMN", help="a row where this is true is always shown")
    add("--explain", action="store_true", help="write every row, with kept and blocked_by")
    add("--tile-size", type=int, default=512, metavar="PIXELS", help="256 for Leaflet")
    add("--style", metavar="FILE", help="a MapLibre style, for -o x.pmtiles or x.mbtiles")
    add("--base-url", metavar="URL", help="where the style's folder will be served")
    add("--property", action="append", metavar="COLUMN", help="to put in the tiles; repeatable")
    add("--buffer", type=float, metavar="PIXELS", help=f"round each tile (default: {BUFFER})")


def add_map(add: Any) -> None:
    add("--text", metavar="COLUMN", help="what the labels say (in a database: name)")
    add("--save", metavar="FILE.db", help="keep the labels and your edits in this new database")
    add("--zooms", type=zooms, metavar="A-B", help="(default: all that are needed; with -o, 0-14)")
    add("--fixed", metavar="COLUMN", help="a row where this is true is pinned")
    add("--font", action="append", metavar="FILE", help="to try before Roboto; repeatable")
    add("--positions", type=int, choices=[1, 4, 8], default=4, help="to try (default: 4)")
    add("--dot", type=float, default=6, metavar="PIXELS", help="a marker's width (default: 6)")
    add("--font-size", type=float, default=FONT_SIZE, metavar="PIXELS", help="(default: 12)")
    add("--tile-size", type=int, default=512, metavar="PIXELS", help="256 for Leaflet, with -o")
    add("--width", metavar="COLUMN", help="in pixels, if you have measured the labels")
    add("--height", metavar="COLUMN", help="likewise")
    add("--port", type=port, help="on 127.0.0.1. With -o or --svg, the map opens only if given")
    add("--no-browser", action="store_true", help="only print the map's address")


def add_rules(add: Any) -> None:
    add(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="each value on its own; repeatable",
    )
    priority = {"dest": "priority", "action": "append", "default": [], "metavar": "COLUMN"}
    add(
        "--priority",
        type=lambda column: (column, False),
        help="a number or a date: the highest wins; repeat it to break ties",
        **priority,
    )
    add(
        "--priority-ascending",
        type=lambda column: (column, True),
        help="like --priority, but in this column the lowest wins",
        **priority,
    )
    add("--ascending", action="store_true", help="the lowest wins, in every priority")
    add("--weight", metavar="COLUMN", help="seek the greatest total, not the most rows")
    add(
        "--optimize",
        action=argparse.BooleanOptionalAction,
        help="search longer, or not at all (default: a brief search)",
    )


def add_further_rules(add: Any) -> None:
    add("--fixed", metavar="COLUMN", help="a row where this is true is always kept")
    add("--time", metavar="COLUMN", help="with --within, rows conflict only if near in time")
    add("--within", metavar="DURATION", help="90s, 30min, 2h, 30d, 1y, or a bare number")
    add(
        "--no-displace",
        dest="displace",
        action="store_false",
        help="serve the rows in turn: by priority, by weight, and then in the file's order",
    )
    add("--seed", type=int, metavar="N", help="for another of the equally good answers")
    add("--explain", action="store_true", help="write every row, with kept and blocked_by")


def add_input(add: Any, points: bool) -> None:
    if points:
        add("--lon", metavar="COLUMN", help="unless it is called lon, lng, longitude or the like")
        add("--lat", metavar="COLUMN", help="likewise")
    add("--geometry", metavar="COLUMN", help="of WKT or WKB")
    add("--crs", help="of the coordinates, if the file does not say: EPSG:27700")
    add_file_options(add)
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , if 1,234 could be either")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="if 03/04/2026 could be either")
    add(
        "--skip-bad", action="store_true", help="leave out rows that cannot be read, and count them"
    )


def add_output(add: Any) -> None:
    add("-o", "--output", metavar="FILE", help="in the format its name says; - for standard output")
    add("--svg", metavar="FILE", help="a picture of what was kept and dropped")


def zooms(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d\d?)(?:[-,](\d\d?))?", text)):
        raise argparse.ArgumentTypeError(f"got {text!r}, expected a zoom or a range, as in 0-14")
    return int(match[1]), int(match[2] or match[1])


def number_or_column(text: str) -> float | str:
    if re.fullmatch(r"-?[0-9]{1,9}", text):
        return int(text)
    return float(text) if re.fullmatch(r"-?[0-9]*\.[0-9]+", text) else text


def port(text: str) -> int:
    if not 0 <= int(text) < 65536:
        raise argparse.ArgumentTypeError("expected a number from 0 to 65535")
    return int(text)
