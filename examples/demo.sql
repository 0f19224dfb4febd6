-- The main job in the stock shell: non-overlapping markers for the cities of Europe, kept up to
-- date while cities come and go. From this directory, after `make install`:
--
--     sqlite3 < demo.sql

.bail on
.load libdynmis
.mode column

CREATE TABLE cities(id INTEGER PRIMARY KEY, lon REAL, lat REAL, population INTEGER, name TEXT);
.import --csv --skip 1 data/cities.csv cities

-- Kilometres on a map that is true to scale at 50 degrees north.
CREATE VIEW markers AS SELECT id, lon * 71.5 AS x, lat * 111.2 AS y, 35 AS r, name FROM cities;

CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +name TEXT);
CREATE VIEW progress AS
  SELECT (SELECT count(*) FROM mis) AS cities, (SELECT count(*) FROM mis_members) AS members,
         json_extract(dynmis_stats('mis'), '$.most_changes') AS most_changed_by_one_write;

INSERT INTO mis(id, x, y, r, name) SELECT * FROM markers;
SELECT 'Add every city' AS step, * FROM progress;

DELETE FROM mis WHERE id IN (SELECT id FROM mis_members LIMIT 300);
SELECT 'Delete 300 that are shown' AS step, * FROM progress;

INSERT INTO mis(id, x, y, r, name) SELECT * FROM markers WHERE id NOT IN (SELECT id FROM mis);
SELECT 'Add them again' AS step, * FROM progress;

SELECT dynmis_check('mis'), writefile('demo.svg', dynmis_svg('mis')) AS 'bytes in demo.svg';
