-- A step of the triggers in track.sql: drop the rows that track_note.sql noted, if they are gone.
INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', noted.id FROM {table} AS noted
    WHERE noted.dynmis_action = 'note'
      AND NOT EXISTS (SELECT 1 FROM {source} AS source WHERE {is_noted});
