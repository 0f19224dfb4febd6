#!/bin/sh
# Footprints from a GeoPackage: keeps a table of non-overlapping polygons in step with a layer,
# inside the same file. Needs the sqlite3 shell and `make install`.
#
#     ogr2ogr plots.gpkg data/plots.geojson
#     ./footprints.sh plots.gpkg plots
#
# From then on, read the table footprints_members. GDAL edits the layer as before, given
# `--config OGR_SQLITE_LOAD_EXTENSIONS libdynmis.so`. Without that, it can still read and copy.
set -eu
[ $# = 2 ] && [ -f "$1" ] || { echo "usage: $0 FILE.gpkg LAYER" >&2; exit 2; }
layer=$(printf %s "$2" | sed "s/'/''/g")

sqlite3 -bail -cmd '.load libdynmis' "$1" <<SQL
BEGIN;
CREATE VIRTUAL TABLE IF NOT EXISTS footprints USING dynmis(geometry(geom), touch=allow);

SELECT dynmis_track('footprints', '$layer', 'geom', (
  SELECT printf('"%w"', column_name) FROM gpkg_geometry_columns WHERE table_name = '$layer'
)) || ' footprints';

-- With no table of attributes registered, GDAL takes every table for a layer, and then fails on
-- the virtual one unless it has the extension.
INSERT OR IGNORE INTO gpkg_contents(table_name, data_type, identifier)
VALUES ('footprints_members', 'attributes', 'footprints_members');
COMMIT;

SELECT count(*) || ' that do not overlap' FROM footprints_members;
SQL
