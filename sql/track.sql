-- The triggers of dynmis_track(). {key} is the source's INTEGER PRIMARY KEY, {values} has an
-- expression for each of the {columns}, and the other names are quoted identifiers.
--
-- Every write is an INSERT that says in dynmis_action what it wants. That tells it from a direct
-- write, and lets a bad value fail the source's statement whatever its conflict policy.
--
-- They look at the source itself, not only at NEW and OLD, because another trigger may have run
-- first and written the same row. {sweep} is track_sweep.sql, if the source needs it.

CREATE TRIGGER {database}.{insert} AFTER INSERT ON {source} BEGIN
  {sweep}
  INSERT INTO {table}(dynmis_action, id, {columns})
    SELECT 'put', {key}, {values} FROM {source} WHERE {key} = NEW.{key};
END;

CREATE TRIGGER {database}.{update} AFTER UPDATE ON {source} BEGIN
  {sweep}
  INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', OLD.{key}
    WHERE NOT EXISTS (SELECT 1 FROM {source} AS source WHERE source.{key} = OLD.{key});
  INSERT INTO {table}(dynmis_action, id, {columns})
    SELECT 'put', {key}, {values} FROM {source} WHERE {key} = NEW.{key};
END;

CREATE TRIGGER {database}.{delete} AFTER DELETE ON {source} BEGIN
  INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', OLD.{key}
    WHERE NOT EXISTS (SELECT 1 FROM {source} AS source WHERE source.{key} = OLD.{key});
END;
