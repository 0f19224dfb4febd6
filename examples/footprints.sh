#!/bin/sh
# Adds a live layer to a GeoPackage: LAYER_kept has the features of LAYER that do not overlap, as
# many as fit, or with --largest-first the largest. Needs the sqlite3 shell and `make install`.
#
#     ogr2ogr plots.gpkg data/plots.geojson
#     ./footprints.sh plots.gpkg plots --largest-first
#
# Any program reads the new layer. GDAL edits the old one as before, given
# `--config OGR_SQLITE_LOAD_EXTENSIONS libdynmis.so`, and the new one follows.
set -eu
case $#:${3-} in
  2:) priority=NULL ;;
  3:--largest-first) priority='dynmis_area("%w")' ;;
  *) priority= ;;
esac
[ "$priority" ] && [ -f "$1" ] || { echo "usage: $0 FILE.gpkg LAYER [--largest-first]" >&2; exit 2; }
# The layer's name, for use between single quotes and between double quotes.
text=$(printf %s "$2" | sed "s/'/''/g")
name=$(printf %s "$2" | sed 's/"/""/g')

# GDAL stores an extent once it has worked it out. After a change it must do so again.
forget_extent() {
  echo "CREATE TRIGGER \"${name}_kept_$1\" AFTER $1 ON \"${name}_dynmis_members\" BEGIN
    UPDATE gpkg_contents SET min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL
    WHERE table_name = '${text}_kept';
  END;"
}

sqlite3 -bail -cmd '.load libdynmis' "$1" <<SQL
BEGIN;
DROP TABLE IF EXISTS "${name}_dynmis";
CREATE VIRTUAL TABLE "${name}_dynmis" USING dynmis(geometry(geom), priority(area),
  +area REAL, touch=allow);

SELECT dynmis_track('${text}_dynmis', '$text',
  'geom', printf('"%w"', max(column_name)), 'area', printf('$priority', max(column_name))
) || ' footprints' FROM gpkg_geometry_columns WHERE table_name = '$text';

CREATE VIEW IF NOT EXISTS "${name}_kept" AS
SELECT * FROM "$name" WHERE rowid IN (SELECT id FROM "${name}_dynmis_members");
REPLACE INTO gpkg_contents(table_name, identifier, data_type, srs_id)
SELECT '${text}_kept', '${text}_kept', 'features', srs_id
FROM gpkg_geometry_columns WHERE table_name = '$text';
REPLACE INTO gpkg_geometry_columns(table_name, column_name, geometry_type_name, srs_id, z, m)
SELECT '${text}_kept', column_name, geometry_type_name, srs_id, z, m
FROM gpkg_geometry_columns WHERE table_name = '$text';
$(forget_extent insert; forget_extent update; forget_extent delete)

-- With no table of attributes registered, GDAL takes every table for a layer, and then fails on
-- the virtual one unless it has the extension.
CREATE VIEW IF NOT EXISTS "${name}_kept_ids" AS SELECT id, area FROM "${name}_dynmis_members";
REPLACE INTO gpkg_contents(table_name, identifier, data_type)
VALUES ('${text}_kept_ids', '${text}_kept_ids', 'attributes');
COMMIT;

SELECT count(*) || ' that do not overlap' FROM "${name}_kept";
SQL
