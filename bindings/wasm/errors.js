// The primary result codes, each at the index of its number: https://sqlite.org/rescode.html
const NAMES = `OK ERROR INTERNAL PERM ABORT BUSY LOCKED NOMEM READONLY INTERRUPT IOERR CORRUPT
  NOTFOUND FULL CANTOPEN PROTOCOL EMPTY SCHEMA TOOBIG CONSTRAINT MISMATCH MISUSE NOLFS AUTH FORMAT
  RANGE NOTADB`.split(/\s+/);

export class SqliteError extends Error {
  /**
   * @param {number} extendedCode
   * @param {string} message
   */
  constructor(extendedCode, message) {
    super(message);
    this.name = "SqliteError";
    this.code = `SQLITE_${NAMES[extendedCode & 0xff]}`;
    this.extendedCode = extendedCode;
  }
}

/**
 * Makes an error of what the engine threw. It throws an ordinary failure as `[code, message]`.
 * Anything else interrupted it half way, as running out of memory or stack does.
 * @param {unknown} thrown
 */
export function errorFrom(thrown) {
  if (Array.isArray(thrown)) return new SqliteError(thrown[0], thrown[1]);
  const message = `the database is lost, probably for lack of memory or stack (${thrown})`;
  return new Error(message, { cause: thrown });
}
