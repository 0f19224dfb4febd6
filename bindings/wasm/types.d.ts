/** A cell of a result. An integer is a bigint only where a number could not hold it exactly. */
export type Value = null | number | bigint | string | Uint8Array;

/** A whole number is bound as an INTEGER, and a boolean as 1 or 0. */
export type Parameter = Value | boolean;

/** An array for `?`, or an object for `:name`, `@name` and `$name`, with keys such as `name`. */
export type Parameters = readonly Parameter[] | Readonly<Record<string, Parameter>>;

export interface Options {
  /** Whether to verify every table and index of an imported file. The default is true. */
  check?: boolean;
  /** Where `engine_bg.wasm` is served, if it is not beside this package's scripts. */
  wasmUrl?: string | URL;
}

/** A SQLite database in memory, with dynmis loaded. */
export interface Database {
  /** Runs any number of statements, without parameters, and stops at the first that fails. */
  exec(script: string): void;
  /** Runs one statement, and reports on the latest INSERT, UPDATE or DELETE. */
  run(sql: string, parameters?: Parameters): { changes: number; lastInsertRowid: number | bigint };
  /** Runs one statement, and returns each row as an object whose keys are the column names. */
  all<Row = Record<string, Value>>(sql: string, parameters?: Parameters): Row[];
  /** Runs one statement, and returns each row as an array. */
  values<Row = Value[]>(sql: string, parameters?: Parameters): Row[];
  /** Whether a transaction is open. A few errors make SQLite roll it back. */
  readonly inTransaction: boolean;
  /** Returns the database as the bytes of a SQLite file. No transaction may be open. */
  export(): Uint8Array<ArrayBuffer>;
  /** Discards the database, and lets its memory be collected. Closing it again does nothing. */
  close(): void;
}

/** Opens an empty database, or a copy of the SQLite file whose bytes are given. */
export function open(file?: Uint8Array | ArrayBuffer, options?: Options): Promise<Database>;

/** An error from SQLite or dynmis. The database can still be used after it. */
export class SqliteError extends Error {
  private constructor();
  /** The name of the primary result code, such as `"SQLITE_CONSTRAINT"`. */
  readonly code: string;
  /** The extended result code, as https://sqlite.org/rescode.html lists it. */
  readonly extendedCode: number;
}
