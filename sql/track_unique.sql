-- Two more triggers, for a source that has a UNIQUE index. A REPLACE through such an index deletes
-- rows without firing a DELETE trigger, and afterwards nothing says which they were. So these note,
-- in the table's memory, the rows that the write may displace; track_sweep.sql reads the notes.
--
-- {rivals} selects, as id, the rows that share the value of some UNIQUE index with NEW.

CREATE TRIGGER {database}.{before_insert} BEFORE INSERT ON {source} BEGIN
  INSERT INTO {table}(dynmis_action, id) SELECT 'note', id FROM ({rivals});
END;

CREATE TRIGGER {database}.{before_update} BEFORE UPDATE ON {source} BEGIN
  INSERT INTO {table}(dynmis_action, id) SELECT 'note', id FROM ({rivals}) WHERE id <> OLD.{key};
END;
