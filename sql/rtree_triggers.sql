-- What one would write without libdynmis: two R*Trees, and triggers. `make bench` measures it.
--
-- Write boxes to `mis` and read `mis_members`. A box is shown if nothing shown is in its way, and
-- when one goes, all that it overlapped are offered its place. So first come is first served: the
-- set may be any factor smaller than the largest, and one delete may change any number of rows.

CREATE TABLE mis(id INTEGER PRIMARY KEY, minx REAL, miny REAL, maxx REAL, maxy REAL);
CREATE TABLE mis_members(id INTEGER PRIMARY KEY, minx REAL, miny REAL, maxx REAL, maxy REAL);
CREATE VIRTUAL TABLE everything USING rtree(id, minx, maxx, miny, maxy);
CREATE VIRTUAL TABLE shown USING rtree(id, minx, maxx, miny, maxy);

-- Inserting here takes the place if it is free. A row trigger sees what earlier rows took.
CREATE VIEW applicants AS SELECT * FROM mis WHERE 0;
CREATE TRIGGER on_apply INSTEAD OF INSERT ON applicants
WHEN NOT EXISTS (
  SELECT * FROM shown AS near CROSS JOIN mis_members AS other ON other.id = near.id
  WHERE near.maxx >= new.minx AND near.minx <= new.maxx
    AND near.maxy >= new.miny AND near.miny <= new.maxy
    -- An R*Tree rounds its bounds outwards. For another shape, change this exact test.
    AND max(other.minx, new.minx) <= min(other.maxx, new.maxx)
    AND max(other.miny, new.miny) <= min(other.maxy, new.maxy)
)
BEGIN
  INSERT INTO shown VALUES (new.id, new.minx, new.maxx, new.miny, new.maxy);
  INSERT INTO mis_members VALUES (new.id, new.minx, new.miny, new.maxx, new.maxy);
END;

CREATE TRIGGER on_leave AFTER DELETE ON mis_members
BEGIN
  DELETE FROM shown WHERE id = old.id;
  INSERT INTO applicants
  SELECT mis.* FROM everything AS near CROSS JOIN mis ON mis.id = near.id
  WHERE near.maxx >= old.minx AND near.minx <= old.maxx
    AND near.maxy >= old.miny AND near.miny <= old.maxy;
END;

CREATE TRIGGER on_insert AFTER INSERT ON mis
BEGIN
  INSERT INTO everything VALUES (new.id, new.minx, new.maxx, new.miny, new.maxy);
  INSERT INTO applicants VALUES (new.id, new.minx, new.miny, new.maxx, new.maxy);
END;

CREATE TRIGGER on_update AFTER UPDATE ON mis
BEGIN
  DELETE FROM everything WHERE id = old.id;
  DELETE FROM mis_members WHERE id = old.id;
  INSERT INTO everything VALUES (new.id, new.minx, new.maxx, new.miny, new.maxy);
  INSERT INTO applicants VALUES (new.id, new.minx, new.miny, new.maxx, new.maxy);
END;

CREATE TRIGGER on_delete AFTER DELETE ON mis
BEGIN
  DELETE FROM everything WHERE id = old.id;
  DELETE FROM mis_members WHERE id = old.id;
END;
