// Prints the processor seconds that supercluster takes to index the points of a CSV file.

import { readFileSync } from "node:fs";
import Supercluster from "supercluster";

/**
 * @param {string} line
 * @returns {import("supercluster").PointFeature<{}>}
 */
function feature(line) {
  const coordinates = line.split(",", 2).map(Number);
  return { type: "Feature", properties: {}, geometry: { type: "Point", coordinates } };
}

const points = readFileSync(process.argv[2], "utf8").trim().split("\n").slice(1).map(feature);
const start = process.cpuUsage();
new Supercluster({ minZoom: 0, maxZoom: 14 }).load(points);
const { user, system } = process.cpuUsage(start);
console.log((user + system) / 1e6);
