-- Spatial thinning: as many cities as possible with no two within 100 km, on the sphere.
-- From this directory, after `make install`:
--
--     sqlite3 < thinning.sql > thinned.csv

.bail on
.load libdynmis
.import --csv data/cities.csv cities

-- Two disks of radius 50 km meet when their centres are within 100 km.
CREATE VIRTUAL TABLE thin USING dynmis(geodisk(lon, lat, metres), +name TEXT);
INSERT INTO thin(id, lon, lat, metres, name) SELECT id, lon, lat, 50000, name FROM cities;

-- The set is already near the largest. With no more writes to come, search for the last few.
INSERT INTO thin(thin) VALUES ('optimize');

.mode csv
.headers on
SELECT id, lon, lat, name FROM thin_members;
