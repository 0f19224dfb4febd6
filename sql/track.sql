-- The triggers of dynmis_track(). {key} is the source's INTEGER PRIMARY KEY, or else its key as a
-- blob. {is_new} and {is_old} find the rows with the keys of NEW and OLD. {values} has an expression
-- for each of the {columns}, and the other names are quoted identifiers.
--
-- Every write is an INSERT that says in dynmis_action what it wants. That tells it from a direct
-- write, and lets a bad value fail the source's statement whatever its conflict policy.
--
-- They look at the source itself, not only at NEW and OLD, because another trigger may have run
-- first and written the same row. {sweep} is track_sweep.sql, if the source needs it.
--
-- A row that is gone is found by an outer join, in which {is_gone} holds. NOT EXISTS would nest the
-- expressions more deeply than a low SQLITE_LIMIT_EXPR_DEPTH allows.

CREATE TRIGGER {database}.{insert} AFTER INSERT ON {source} BEGIN
  {sweep}
  INSERT INTO {table}(dynmis_action, id, {columns})
    SELECT 'put', {key}, {values} FROM {source} WHERE {is_new};
END;

CREATE TRIGGER {database}.{update} AFTER UPDATE ON {source} BEGIN
  {sweep}
  INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', {old_key} FROM (SELECT 1) LEFT JOIN {source} AS source ON {is_old}
    WHERE {is_gone};
  INSERT INTO {table}(dynmis_action, id, {columns})
    SELECT 'put', {key}, {values} FROM {source} WHERE {is_new};
END;

CREATE TRIGGER {database}.{delete} AFTER DELETE ON {source} BEGIN
  INSERT INTO {table}(dynmis_action, id)
    SELECT 'drop', {old_key} FROM (SELECT 1) LEFT JOIN {source} AS source ON {is_old}
    WHERE {is_gone};
END;
