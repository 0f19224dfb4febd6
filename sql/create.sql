-- The tables behind a dynmis table. Each {name} is replaced by quoted identifiers.

-- The answer. It is an ordinary table, so it can have triggers and be read without the extension.
CREATE TABLE {if_absent} {members}(id INTEGER PRIMARY KEY, {definitions}{placement});

-- Every row. This is the source of truth: 'rebuild' needs nothing else.
CREATE TABLE {if_absent} {objects}(id INTEGER PRIMARY KEY, {definitions});

-- The index and the round in progress. docs/design.md has the format.
CREATE TABLE {if_absent} {pages}(id INTEGER PRIMARY KEY, data BLOB NOT NULL);

-- What the table follows, its source's keys, and how its partitions and choices are spelt.
CREATE TABLE {if_absent} {config}(key TEXT PRIMARY KEY, value) WITHOUT ROWID;
