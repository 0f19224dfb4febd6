// Fetches and compiles the module once, and makes instances of it.

import { newEngine } from "./engine.js";

/** @type {Map<string, Promise<WebAssembly.Module>>} */
const modules = new Map();

/** @param {string} address */
async function compile(address) {
  // Node cannot fetch a file. An import of "node:fs" would upset bundlers that target browsers.
  const fs = globalThis.process?.getBuiltinModule?.("node:fs");
  if (fs && address.startsWith("file:")) {
    return WebAssembly.compile(await fs.promises.readFile(new URL(address)));
  }
  const response = await fetch(address);
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/**
 * Starts an engine with a memory of its own. WebAssembly never gives memory back, so this is what
 * lets a closed database be collected, and what keeps a trap in one database from harming another.
 * @param {string | URL} url
 */
export async function startEngine(url = new URL("./engine_bg.wasm", import.meta.url)) {
  const address = String(url);
  const compiling = modules.get(address) ?? compile(address);
  modules.set(address, compiling);
  const module = await compiling.catch((cause) => {
    // The next call tries again, since the network may be back by then.
    modules.delete(address);
    throw new Error(`cannot load ${address.slice(0, 200)}: ${cause.message}`, { cause });
  });
  const engine = newEngine();
  await engine({ module_or_path: module });
  return engine;
}
