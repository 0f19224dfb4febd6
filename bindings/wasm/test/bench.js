// Times the same SQL here and in the native shell: `node bench.js target/release/libdynmis.so`.
// Each figure is the least processor time of three runs, in seconds.

import { execFileSync } from "node:child_process";
import { open } from "dynmis-wasm";

const DISKS = `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 100000)
  INSERT INTO mis SELECT i, i * i % 99991 / 150.0, i * i * i % 99989 / 150.0, 2 FROM n`;
const CREATE = "CREATE VIRTUAL TABLE mis USING dynmis(disk(x, y, r));";
const JOBS = {
  "100,000 inserts": DISKS,
  "a bulk load of 100,000": `BEGIN; INSERT INTO mis(mis) VALUES ('bulk'); ${DISKS}; COMMIT`,
};

/** @param {string} sql */
function native(sql) {
  const input = `.load "${process.argv[2]}"\n${CREATE}\n.timer on\n${sql.replace("\n", "")};\n`;
  const timer = execFileSync("sqlite3", ["-bail"], { input, encoding: "utf8" });
  return [...timer.matchAll(/(?:user|sys) ([\d.]+)/g)].reduce((sum, [, s]) => sum + Number(s), 0);
}

/** @param {string} sql */
async function wasm(sql) {
  const db = await open();
  db.exec(CREATE);
  const start = process.cpuUsage();
  db.exec(sql);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

for (const [job, sql] of Object.entries(JOBS)) {
  const theirs = Math.min(native(sql), native(sql), native(sql));
  const ours = Math.min(await wasm(sql), await wasm(sql), await wasm(sql));
  console.log(`${job}: native ${theirs.toFixed(2)}, WebAssembly ${ours.toFixed(2)}`);
}
