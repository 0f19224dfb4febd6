// The package's interface, in Node. tests/wasm compares it with the native library.

import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import { open, SqliteError } from "dynmis-wasm";

async function disks() {
  const db = await open();
  db.exec(`CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r), +payload);
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 500)
    INSERT INTO mis SELECT i, i * 37 % 101, i * 53 % 103, 3, NULL FROM n`);
  return db;
}

/** @param {import("dynmis-wasm").Database} db */
function state(db) {
  assert.deepEqual(db.values("SELECT dynmis_check('mis')"), [["ok"]]);
  return db.values("SELECT *, member FROM mis");
}

test("values come back as they went in, through an export too", async () => {
  const values = [
    ...[null, 0, -1, 0.1, 5e-324, 1e300, 2 ** 53, Infinity, 2 ** 53 - 1, 1 - 2 ** 53],
    ...[2n ** 53n, -(2n ** 53n), 2n ** 63n - 1n, -(2n ** 63n)],
    ...["", "a\0b\0", "\ufeffZürich 東京 🌍", "'); DROP TABLE mis; --"],
    ...[new Uint8Array(), Uint8Array.from({ length: 70_000 }, (_, at) => at)],
  ];
  const db = await disks();
  db.exec("DELETE FROM mis");
  for (const [at, value] of values.entries()) {
    db.run("INSERT INTO mis VALUES (?, ?, 0, 1, ?)", [at, 10 * at, value]);
  }
  for (const copy of [db, await open(db.export())]) {
    assert.deepEqual(copy.values("SELECT payload FROM mis_members ORDER BY id").flat(), values);
  }
});

test("each kind of parameter has its SQL type", async () => {
  const db = await open();
  const foreign = runInNewContext("Uint8Array.of(7)");
  const given = [3, 3.5, 3n, true, "3", Buffer.from("abc").subarray(1), foreign];
  const quoted = given.map((value) => db.values("SELECT quote(?)", [value])[0][0]);
  assert.deepEqual(quoted, ["3", "3.5", "3", "1", "'3'", "X'6263'", "X'07'"]);
  assert.deepEqual(db.all("SELECT :a + @b + $a AS n", { a: 1, b: 10, other: 0 }), [{ n: 12 }]);
});

test("run reports the changes and a rowid of 64 bits", async () => {
  const db = await disks();
  const id = 2n ** 63n - 1n;
  const inserted = db.run("INSERT INTO mis VALUES (?, 0, 0, 1, NULL)", [id]);
  assert.deepEqual(inserted, { changes: 1, lastInsertRowid: id });
  assert.equal(db.run("DELETE FROM mis WHERE id <= ?", [7]).changes, 7);
});

test("rows follow the schema, whatever their columns are called", async () => {
  const db = await open();
  db.exec("CREATE TABLE t(__proto__); INSERT INTO t VALUES (1) RETURNING *; -- the end");
  assert.deepEqual(db.all("SELECT * FROM t").map(Object.entries), [[["__proto__", 1]]]);
  db.exec("ALTER TABLE t RENAME __proto__ TO a; ALTER TABLE t ADD é DEFAULT 2");
  assert.deepEqual(db.all("SELECT * FROM t"), [{ a: 1, é: 2 }]);
});

test("an error is an exception, and the transaction goes on", async () => {
  const db = await disks();
  db.exec("BEGIN; DELETE FROM mis WHERE id = 1");
  const before = state(db);
  const lateOverflow = "SELECT abs(-9223372036854775807 - (id = 400)) FROM mis";
  /** @type {[() => unknown, string, RegExp][]} */
  const failures = [
    [() => db.exec("SELEC 1"), "ERROR", /^near "SELEC": syntax error$/],
    [() => db.all("SELECT * FROM absent"), "ERROR", /^no such table: absent$/],
    [() => db.all(lateOverflow), "ERROR", /overflow/],
    [() => db.exec(lateOverflow), "ERROR", /overflow/],
    [() => db.all(`SELECT 1${" + 1".repeat(5000)}`), "ERROR", /too large/],
    [() => db.all("SELECT zeroblob(2e9)"), "TOOBIG", /too big/],
    [() => db.run("UPDATE mis SET r = iif(id = 400, 'wide', 1)"), "CONSTRAINT", /wide/],
    [() => db.run("INSERT INTO mis VALUES (2, 0, 0, 1, 0)"), "CONSTRAINT", /id/],
    [() => db.run("DELETE FROM mis; SELECT 1"), "MISUSE", /several statements/],
    [() => db.run("-- nothing"), "MISUSE", /no statement/],
    [() => db.run("DELETE FROM mis WHERE id IS NOT ?"), "MISUSE", /expected 1 parameters, got 0/],
    [() => db.exec("DELETE FROM mis WHERE id IS NOT ?"), "MISUSE", /expected 1 parameters/],
    [() => db.run("DELETE FROM mis", [1]), "MISUSE", /expected 0 parameters, got 1/],
    [() => db.run("SELECT :toString", {}), "MISUSE", /no value was given for :toString/],
    [() => db.run("SELECT ?", { a: 1 }), "MISUSE", /pass an array/],
    [() => db.export(), "MISUSE", /COMMIT/],
  ];
  for (const [fail, code, message] of failures) {
    assert.throws(fail, SqliteError);
    assert.throws(fail, { code: `SQLITE_${code}`, message });
    assert.ok(db.inTransaction);
    assert.deepEqual(state(db), before);
  }
  db.exec("COMMIT");
  assert.ok(!db.inTransaction);
  assert.deepEqual(state(await open(db.export())), before);
});

test("errors do not use up the engine's stack", async () => {
  const db = await open();
  for (let n = 0; n < 70_000; n++) assert.throws(() => db.run("SELECT ?"), SqliteError);
  assert.deepEqual(db.values(`SELECT 1${" + 1".repeat(990)}`), [[991]]);
});

test("what SQLite would have to alter is refused", async () => {
  const db = /** @type {any} */ (await disks());
  const before = state(db);
  for (const value of [undefined, NaN, 2n ** 63n, "\ud800", {}, new Date(), new Int16Array(1)]) {
    assert.throws(() => db.run("UPDATE mis SET payload = ?", [value]), /parameter 1/);
    assert.throws(() => db.run("UPDATE mis SET payload = :p", { p: value }), /parameter p/);
  }
  assert.throws(() => db.run("UPDATE mis SET payload = ?", "a"), /an array or an object/);
  assert.throws(() => db.exec("DELETE FROM mis\0 WHERE id = 1"), /NUL/);
  assert.throws(() => db.exec(1), /as a string/);
  assert.deepEqual(state(db), before);
  await assert.rejects(open(/** @type {any} */ ("places.db")), /Uint8Array.* got String/);
});

test("an import is a copy, and can grow", async () => {
  const file = (await disks()).export();
  const original = file.slice();
  const db = await open(file.buffer);
  db.exec("UPDATE mis SET payload = zeroblob(10000)");
  assert.deepEqual(file, original);
  assert.deepEqual(state(await open(db.export())), state(db));
  const empty = await open((await open()).export());
  assert.deepEqual(empty.all("SELECT * FROM sqlite_schema"), []);
});

test("a damaged file is refused", async () => {
  const db = await disks();
  const file = db.export();
  const page = Number(db.values("PRAGMA page_size")[0][0]);
  const damaged = [
    new TextEncoder().encode("<!doctype html>".repeat(50)),
    ...[1, 99, 100, page, file.length - page, file.length - 1].map((end) => file.slice(0, end)),
    file.slice().fill(0xff, 16, 100),
  ];
  for (let start = 0; start < file.length; start += page) {
    damaged.push(file.slice().fill(0xa5, start, start + page));
  }
  const refusal = { code: /^SQLITE_(NOTADB|CORRUPT)$/, message: /^cannot import: / };
  for (const bytes of damaged) await assert.rejects(open(bytes), refusal);
});

test("a file whose names are not UTF-8 is refused", async () => {
  const db = await open();
  db.exec("CREATE TABLE t(caf_)");
  const file = Buffer.from(db.export());
  file.write("café", file.indexOf("caf_"), "latin1");
  await assert.rejects(open(file), { name: "SqliteError", message: /not UTF-8/ });
});

test("a damaged index can be opened without the check, and rebuilt", async () => {
  const db = await disks();
  db.exec(`UPDATE mis_pages SET data = zeroblob(length(data))
    WHERE id = (SELECT max(id) FROM mis_pages)`);
  await assert.rejects(open(db.export()), { code: "SQLITE_CORRUPT", message: /mis/ });
  const mended = await open(db.export(), { check: false });
  mended.exec("INSERT INTO mis(mis) VALUES ('rebuild')");
  assert.equal(state(mended).length, 500);
});

test("a result that JavaScript cannot hold loses only its own database", async () => {
  const [lost, other] = [await open(), await disks()];
  const before = state(other);
  assert.throws(() => lost.all("SELECT CAST(zeroblob(6e8) AS TEXT)"), /the database is lost/);
  assert.throws(() => lost.all("SELECT 1"), /closed/);
  assert.deepEqual(state(other), before);
});

test("a closed database refuses work", async () => {
  const db = await open();
  db.close();
  db.close();
  assert.throws(() => db.exec("SELECT 1"), /the database is closed/);
  assert.throws(() => db.export(), /the database is closed/);
});

test("a module that cannot be loaded is named", async () => {
  const wasmUrl = new URL("absent.wasm", import.meta.url);
  await assert.rejects(open(undefined, { wasmUrl }), /cannot load .*absent\.wasm/);
});
