// What src/lib.rs exports. `make wasm` generates engine.js from it.

import type { Parameter, Value } from "./types.js";

export type Bindings = Parameter[] | Map<string, Parameter>;

export class Connection {
  constructor(file: Uint8Array, check: boolean);
  exec(script: string): void;
  query(sql: string, parameters: Bindings): [string[], ...Value[][]];
  changes(): number;
  lastInsertRowid(): number | bigint;
  inTransaction(): boolean;
  serialize(): Uint8Array<ArrayBuffer>;
}

export interface Engine {
  /** Makes the instance, which must be done before anything else. */
  (options: { module_or_path: WebAssembly.Module }): Promise<unknown>;
  Connection: typeof Connection;
}

export function newEngine(): Engine;
