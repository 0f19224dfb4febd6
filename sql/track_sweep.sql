-- A step of the triggers in track.sql: drop the rows that track_note.sql noted, if they are gone.
INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', noted.id FROM {table} AS noted LEFT JOIN {source} AS source ON {is_noted}
    WHERE noted.dynmis_action = 'note' AND {is_gone};
