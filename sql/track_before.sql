-- A further trigger, for a source that needs track_rowids.sql or track_note.sql.
CREATE TRIGGER {database}.{trigger} BEFORE {event} ON {source} BEGIN
  {rowids}
  {notes}
END;
