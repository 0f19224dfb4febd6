// Writes the example as one file, which opens with a double click. A browser refuses to load
// modules from the disk, so each is put in the page as a data URL.

import { readFileSync, writeFileSync } from "node:fs";

/**
 * A script or a WebAssembly module, with all the files that it names by a relative path.
 * @param {URL} file
 * @returns {string}
 */
function dataUrl(file) {
  if (file.pathname.endsWith(".wasm")) {
    return `data:application/wasm;base64,${readFileSync(file, "base64")}`;
  }
  return `data:text/javascript;charset=utf-8,${encodeURIComponent(inlined(file))}`;
}

/** @param {URL} file */
function inlined(file) {
  const paths = /(?<=^import .* from |src=|new URL\()"(\.[\w./]+)"/gm;
  const text = readFileSync(file, "utf8");
  return text.replace(paths, (_, path) => `"${dataUrl(new URL(path, file))}"`);
}

writeFileSync(process.argv[2], inlined(new URL("index.html", import.meta.url)));
