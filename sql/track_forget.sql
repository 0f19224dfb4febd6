-- Before track_copy.sql, for a source whose keys are mapped to ids: drop the keys that it has lost.
INSERT INTO {database}.{table}(dynmis_action, id)
  SELECT 'drop', noted.id FROM (SELECT key AS id FROM {config} WHERE key > X'01' AND key < X'02') AS noted
  WHERE NOT EXISTS (SELECT 1 FROM {database}.{source} AS source WHERE {is_noted});
