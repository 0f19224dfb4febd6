-- A step of track_before.sql, for a source that goes by a rowid which VACUUM may have renumbered.
INSERT INTO {table}(dynmis_action, id)
    SELECT 'rowids', dynmis_key((SELECT min({rowid}) FROM {source}), (SELECT max({rowid}) FROM {source}));
