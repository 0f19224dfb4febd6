-- Makes a table equal to its source, with the names of track.sql. {kept} selects the ids that stay.
-- Putting a row that is already there changes nothing, so a table that was in step keeps its members.

INSERT INTO {database}.{table}(dynmis_action, id)
  SELECT 'drop', id FROM {database}.{table} WHERE id NOT IN ({kept});

INSERT INTO {database}.{table}(dynmis_action, id, {columns})
  SELECT 'put', {key}, {values} FROM {database}.{source} ORDER BY {order};
