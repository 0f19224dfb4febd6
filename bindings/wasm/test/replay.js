// A `sqlite3` shell for tests/platforms: `node replay.js FILE < SCRIPT`.

import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { text } from "node:stream/consumers";
import { open } from "dynmis-wasm";

const path = process.argv[2];
const db = await open(existsSync(path) ? readFileSync(path) : undefined);
const statements = (await text(process.stdin)).trim().split("\n");
const rows = statements.flatMap((sql) => db.values(sql));
writeFileSync(path, db.export());
process.stdout.write(rows.map((row) => `${row.join("|")}\n`).join(""));
