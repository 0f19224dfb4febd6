// The package's interface. `npm run check` holds index.js to it.

/** A connection that can load extensions, such as better-sqlite3's. */
export interface Database {
  loadExtension(path: string): unknown;
}

/**
 * The library's path, without the suffix that SQLite adds for the platform.
 * It throws if the package has no library for this platform.
 */
export function getLoadablePath(): string;

/** Adds dynmis to a connection. */
export function load(db: Database): void;
