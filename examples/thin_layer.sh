#!/bin/sh
# Thins a GeoPackage layer of points, in any coordinate system, so that no two are within a
# distance on the ground. All its attributes come along, and the input is only read. Needs GDAL
# with SpatiaLite, and `make install`.
#
#     ogr2ogr cities.gpkg data/cities.csv -a_srs EPSG:4326 -oo AUTODETECT_TYPE=YES \
#       -oo X_POSSIBLE_NAMES=lon -oo Y_POSSIBLE_NAMES=lat
#     ./thin_layer.sh cities.gpkg cities 100000 thinned.gpkg
set -eu
[ $# = 4 ] || { echo "usage: $0 IN.gpkg LAYER METRES OUT.gpkg" >&2; exit 2; }
input=$1 layer=$2 metres=$3 output=$4
case $metres in
  '' | . | *[!0-9.]* | *.*.*) echo "$0: got '$metres', expected a number of metres" >&2; exit 2 ;;
esac

scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
work=$scratch/work.gpkg
export OGR_SQLITE_LOAD_EXTENSIONS=libdynmis.so

# ogrinfo reports a failed statement, but exits with 0.
sql() {
  ogrinfo -q "$work" -sql "$1" 2>&1 | { ! grep -A 9 ERROR >&2; }
}

ogr2ogr "$work" "$input" "$layer" -nln points -lco GEOMETRY_NAME=geom -lco SPATIAL_INDEX=NO \
  -preserve_fid
sql "CREATE VIRTUAL TABLE thin USING dynmis(geodisk(lon, lat, metres))"
sql "INSERT INTO thin(id, lon, lat, metres)
     SELECT rowid, ST_X(ST_Transform(geom, 4326)), ST_Y(ST_Transform(geom, 4326)), $metres / 2.0
     FROM points WHERE NOT ST_IsEmpty(geom)"
sql "INSERT INTO thin(thin) VALUES ('optimize')"
ogr2ogr "$output" "$work" -nln "$layer" -preserve_fid \
  -sql "SELECT * FROM points WHERE rowid IN (SELECT id FROM thin_members)"
