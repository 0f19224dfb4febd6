"""A live map of the cities of Europe, from a database that keeps your edits.

`make map` installs the package and runs this. The page and its server are in the package, in
bindings/python/dynmis/livemap.

    python3 examples/live_map.py cities.db [--no-browser]
"""

import argparse
import functools

import dynmis
from dynmis.livemap import LiveMap, Style
from labels import create


def main() -> None:
    parser = argparse.ArgumentParser(description="A live map of the cities of Europe.")
    parser.add_argument("database")
    parser.add_argument("--no-browser", action="store_true")
    options = parser.parse_args()

    db = dynmis.connect(options.database, check_same_thread=False)
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'labels'").fetchone():
        create(db)
    with LiveMap(Style(zooms=(0, 14), dot=6)) as live_map:
        live_map.serve(db, functools.partial(print, flush=True), browser=not options.no_browser)


if __name__ == "__main__":
    main()
