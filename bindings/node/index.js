// Loads libdynmis into a SQLite connection. Everything else is SQL.
"use strict";

const path = require("node:path");

/** @type {typeof import("./types").getLoadablePath} */
function getLoadablePath() {
  return path.join(__dirname, "libdynmis");
}

/** @type {typeof import("./types").load} */
function load(db) {
  db.loadExtension(getLoadablePath());
}

module.exports = { getLoadablePath, load };
