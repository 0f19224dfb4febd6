// Loads libdynmis into a SQLite connection. Everything else is SQL.
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/** @type {typeof import("./types").getLoadablePath} */
function getLoadablePath() {
  const libraries = path.join(__dirname, "lib");
  const platform = `${process.platform}-${process.arch}`;
  const platforms = fs.readdirSync(libraries);
  if (!platforms.includes(platform)) {
    throw new Error(
      `this dynmis package has a library for ${platforms.join(", ")}, but none for ${platform}: ` +
        "build one from the source with `make npm`",
    );
  }
  return path.join(libraries, platform, "libdynmis");
}

/** @type {typeof import("./types").load} */
function load(db) {
  db.loadExtension(getLoadablePath());
}

module.exports = { getLoadablePath, load };
