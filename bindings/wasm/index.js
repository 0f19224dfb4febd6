// SQLite and dynmis as WebAssembly. types.d.ts describes what is exported here.

import { errorFrom, SqliteError } from "./errors.js";
import { startEngine } from "./load.js";
import { bindings, checkSql, kindOf } from "./parameters.js";

/** @import { Connection } from "./engine.js" */
/** @import * as api from "./types.js" */

export { SqliteError };

/** @type {typeof api.open} */
export async function open(file = new Uint8Array(), { check = true, wasmUrl } = {}) {
  if (!["Uint8Array", "ArrayBuffer"].includes(kindOf(file))) {
    throw new TypeError(`expected a file as a Uint8Array or an ArrayBuffer, got ${kindOf(file)}`);
  }
  const bytes = ArrayBuffer.isView(file) ? file : new Uint8Array(file);
  const engine = await startEngine(wasmUrl);
  try {
    return new Database(new engine.Connection(bytes, check));
  } catch (thrown) {
    throw errorFrom(thrown);
  }
}

/** @implements {api.Database} */
class Database {
  /** @type {Connection | undefined} */
  #connection;

  /** @param {Connection} connection */
  constructor(connection) {
    this.#connection = connection;
  }

  /** @param {string} script */
  exec(script) {
    checkSql(script);
    this.#use((connection) => connection.exec(script));
  }

  /**
   * @param {string} sql
   * @param {api.Parameters} [parameters]
   */
  run(sql, parameters) {
    this.#query(sql, parameters);
    return this.#use((connection) => ({
      changes: connection.changes(),
      lastInsertRowid: connection.lastInsertRowid(),
    }));
  }

  /**
   * @param {string} sql
   * @param {api.Parameters} [parameters]
   * @returns {any[]}
   */
  all(sql, parameters) {
    const [names, ...rows] = this.#query(sql, parameters);
    return rows.map((row) => Object.fromEntries(names.map((name, at) => [name, row[at]])));
  }

  /**
   * @param {string} sql
   * @param {api.Parameters} [parameters]
   * @returns {any[]}
   */
  values(sql, parameters) {
    return this.#query(sql, parameters).slice(1);
  }

  get inTransaction() {
    return this.#connection?.inTransaction() ?? false;
  }

  export() {
    return this.#use((connection) => connection.serialize());
  }

  close() {
    // Nothing else refers to the instance, so its whole memory is collected.
    this.#connection = undefined;
  }

  /**
   * @param {string} sql
   * @param {api.Parameters} parameters
   */
  #query(sql, parameters = []) {
    checkSql(sql);
    const values = bindings(parameters);
    return this.#use((connection) => connection.query(sql, values));
  }

  /**
   * @template T
   * @param {(connection: Connection) => T} work
   */
  #use(work) {
    if (!this.#connection) throw new Error("the database is closed");
    try {
      return work(this.#connection);
    } catch (thrown) {
      const error = errorFrom(thrown);
      // A trap does not unwind, so the engine's memory may be in any state after one.
      if (!(error instanceof SqliteError)) this.close();
      throw error;
    }
  }
}
