-- Makes a table equal to its source, with the names of track.sql. Putting a row that is already
-- there changes nothing, so a table that was in step keeps its members.

INSERT INTO {database}.{table}(dynmis_action, id)
  SELECT 'drop', id FROM {database}.{table} WHERE id NOT IN (SELECT {key} FROM {database}.{source});

INSERT INTO {database}.{table}(dynmis_action, id, {columns})
  SELECT 'put', {key}, {values} FROM {database}.{source} ORDER BY {source}.{key};
