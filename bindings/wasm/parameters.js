// Refuses what SQLite could store only by changing it.

/** @import { Bindings } from "./engine.js" */
/** @import { Parameter } from "./types.js" */

/** @param {unknown} value */
export function kindOf(value) {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** @param {unknown} sql */
export function checkSql(sql) {
  if (typeof sql !== "string") throw new TypeError(`expected SQL as a string, got ${kindOf(sql)}`);
  // SQLite would stop reading there, which could cut the WHERE off a DELETE.
  if (sql.includes("\0")) throw new TypeError("the SQL has a NUL: pass such text as a parameter");
  if (!sql.isWellFormed()) throw new TypeError("the SQL has half of a surrogate pair");
}

/**
 * @param {any} value
 * @param {string | number} name
 * @returns {Parameter}
 */
function checked(value, name) {
  switch (typeof value) {
    case "boolean":
      return value;
    case "number":
      if (!Number.isNaN(value)) return value;
      throw new RangeError(`parameter ${name} is NaN, which SQLite would store as NULL`);
    case "bigint":
      if (BigInt.asIntN(64, value) === value) return value;
      throw new RangeError(`parameter ${name} does not fit in 64 bits: ${value}`);
    case "string":
      if (value.isWellFormed()) return value;
      throw new RangeError(`parameter ${name} has half of a surrogate pair`);
  }
  if (value === null || value instanceof Uint8Array) return value;
  // An array from another frame is not an instance of this frame's class.
  if (kindOf(value) === "Uint8Array") return new Uint8Array(value);
  const expected = "null, a number, a bigint, a boolean, a string or a Uint8Array";
  throw new TypeError(`parameter ${name}: expected ${expected}, got ${kindOf(value)}`);
}

/**
 * @param {any} parameters
 * @returns {Bindings}
 */
export function bindings(parameters) {
  if (Array.isArray(parameters)) {
    return Array.from(parameters, (value, at) => checked(value, at + 1));
  }
  if (kindOf(parameters) !== "Object") {
    throw new TypeError(`expected parameters as an array or an object, got ${kindOf(parameters)}`);
  }
  return new Map(Object.entries(parameters).map(([name, value]) => [name, checked(value, name)]));
}
