// Land and borders from Natural Earth.

import { get } from "./requests.js";

/** @typedef {import("geojson").Position[]} Line */

export const LAND = "#f8f7f3";
export const SEA = "#d7e6f2";

/**
 * The atlas is drawn on a globe, so a line may jump from 180° to -180°. Here it runs on instead.
 * @param {Line} line
 * @returns {Line}
 */
function unbroken(line) {
  let previous = line[0][0];
  return line.map(([lon, lat]) => {
    previous = lon + 360 * Math.round((previous - lon) / 360);
    return [previous, lat];
  });
}

/**
 * The coast of Antarctica goes right round the Earth, so on a flat map it is closed at the pole.
 * @param {Line} ring
 * @returns {Line}
 */
function flatRing(ring) {
  const line = unbroken(ring);
  const [first, last] = [line[0], line[line.length - 1]];
  if (Math.abs(first[0] - last[0]) < 180) return line;
  return [...line, [last[0], -90], [first[0], -90], first];
}

/**
 * @param {Line[]} rings
 * @returns {Line[]}
 */
function flatPolygon(rings) {
  // Antarctica also has a ring at the pole itself, which is no coast.
  const coasts = rings.filter((ring) => ring.some(([, lat]) => lat > -89));
  const [outline, ...holes] = coasts.map(flatRing);
  const west = outline.reduce((least, [lon]) => Math.min(least, lon), Infinity);
  // A hole belongs in the same turn of the Earth as its outline.
  const moved = holes.map((hole) => {
    const shift = 360 * Math.ceil((west - hole[0][0]) / 360);
    return hole.map(([lon, lat]) => [lon + shift, lat]);
  });
  return [outline, ...moved];
}

/**
 * @param {import("maplibre-gl").Map} map
 * @returns {Promise<void>}
 */
export async function drawLand(map) {
  const [atlas] = await Promise.all([get("countries.json"), map.once("load")]);
  /** @type {typeof import("topojson-client")} */
  const { feature, mesh } = Reflect.get(window, "topojson");
  const [land] = /** @type {any} */ (feature(atlas, atlas.objects.land)).features;
  const borders = mesh(atlas, atlas.objects.countries, (one, other) => one !== other);
  const polygons = land.geometry.coordinates.map(flatPolygon);
  const lines = borders.coordinates.map(unbroken);
  map.addSource("land", { type: "geojson", data: { type: "MultiPolygon", coordinates: polygons } });
  map.addSource("borders", { type: "geojson", data: { ...borders, coordinates: lines } });
  map.addLayer({ id: "land", type: "fill", source: "land", paint: { "fill-color": LAND } });
  map.addLayer({
    id: "borders",
    type: "line",
    source: "borders",
    paint: {
      "line-color": "#cbc7bd",
      "line-opacity": ["interpolate", ["linear"], ["zoom"], 9, 1, 12, 0],
    },
  });
}
