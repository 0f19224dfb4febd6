-- A step of track_before.sql, for each UNIQUE index. A REPLACE through one deletes rows without
-- firing a DELETE trigger, and afterwards nothing says which they were. So this notes, in the
-- table's memory, the rows that the write may displace; track_sweep.sql reads the notes.
INSERT INTO {table}(dynmis_action, id)
    SELECT 'note', {key} FROM {source} AS source WHERE {rival} {others};
