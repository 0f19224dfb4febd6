// Draws the labels where the table puts them: MapLibre's own collision handling is off.

import { Map as MapLibre, MercatorCoordinate, NavigationControl } from "maplibre-gl";

/**
 * @typedef {object} Settings
 * @property {[number, number]} zooms
 * @property {[number, number, number, number]} bounds
 * @property {number} fontSize
 * @property {number} dot
 * @property {number} margin
 *
 * @typedef {{ id: number, name: string, lon: number, lat: number, minzoom: number | null }} Change
 * @typedef {import("maplibre-gl").ExpressionSpecification} Expression
 */

/** @type {Settings} */
const settings = await (await fetch("settings.json")).json();
const maxZoom = Math.min(settings.zooms[1] + 3, 24);
const nameBox = /** @type {HTMLInputElement} */ (document.getElementById("name"));
const status = /** @type {HTMLOutputElement} */ (document.getElementById("status"));

/**
 * Moves the text clear of its marker, by its anchor.
 * @returns {Expression}
 */
function offsets() {
  const gap = (settings.dot / 2 + settings.margin) / settings.fontSize;
  /** @type {(x: number, y: number) => Expression} */
  const by = (x, y) => ["literal", [x * gap, y * gap]];
  return [
    "match", ["get", "anchor"],
    "top-left", by(1, 1), "top", by(0, 1), "top-right", by(-1, 1),
    "left", by(1, 0), "right", by(-1, 0),
    "bottom-left", by(1, -1), "bottom", by(0, -1), "bottom-right", by(-1, -1),
    by(0, 0),
  ];
}

const labels = { source: "labels", "source-layer": "labels" };
export const map = new MapLibre({
  container: "map",
  bounds: settings.bounds,
  fitBoundsOptions: { padding: 60, maxZoom: settings.zooms[1] },
  minZoom: settings.zooms[0],
  maxZoom,
  hash: true,
  fadeDuration: 0,
  attributionControl: false,
  // Labels are placed for a flat map with north up, and a double click would add two.
  dragRotate: false,
  maxPitch: 0,
  doubleClickZoom: false,
  // refreshTiles reloads only the tiles in view, so no other may be kept.
  maxTileCacheSize: 0,
  style: {
    version: 8,
    "font-faces": { Roboto: `${location.origin}/font.ttf` },
    sources: {
      labels: {
        type: "vector",
        tiles: [`${location.origin}/tiles/{z}/{x}/{y}.mvt`],
        maxzoom: maxZoom,
      },
    },
    layers: [
      { id: "paper", type: "background", paint: { "background-color": "#f7f8fa" } },
      {
        ...labels,
        id: "dots",
        type: "circle",
        filter: ["!=", ["get", "anchor"], "center"],
        paint: { "circle-radius": settings.dot / 2, "circle-color": "#2563c9" },
      },
      {
        ...labels,
        id: "names",
        type: "symbol",
        layout: {
          "text-field": ["get", "name"],
          "text-font": ["Roboto"],
          "text-size": settings.fontSize,
          "text-anchor": ["get", "anchor"],
          "text-offset": offsets(),
          "text-max-width": 1e6,
          "text-padding": 0,
          "text-allow-overlap": true,
          "text-ignore-placement": true,
        },
        paint: { "text-color": "#1d2733" },
      },
    ],
  },
});
map.touchZoomRotate.disableRotation();
map.keyboard.disableRotation();
map.addControl(new NavigationControl({ showCompass: false }));

/**
 * The tiles that hold a label, one at each zoom.
 * @param {Change} change
 * @returns {{ z: number, x: number, y: number }[]}
 */
function tilesOf({ lon, lat }) {
  const point = MercatorCoordinate.fromLngLat([lon, lat]);
  const [x, y] = [point.x - Math.floor(point.x), Math.min(Math.max(point.y, 0), 1 - 1e-12)];
  return Array.from({ length: maxZoom + 1 }, (_, z) => ({
    z,
    x: Math.floor(x * 2 ** z),
    y: Math.floor(y * 2 ** z),
  }));
}

/**
 * Sends a write, and redraws the tiles of the labels that it changed.
 * @param {string} path
 * @param {RequestInit} request
 * @returns {Promise<void>}
 */
async function write(path, request) {
  const response = await fetch(path, request).catch(() => null);
  if (!response?.ok) {
    status.value = (await response?.text()) ?? "The server has stopped.";
    return;
  }
  /** @type {Change[]} */
  const changes = await response.json();
  map.refreshTiles("labels", changes.flatMap(tilesOf));
  const told = changes.map(({ name, minzoom }) =>
    minzoom === null ? `${name} gone` : `${name} from zoom ${minzoom}`,
  );
  status.value = `${changes.length} changed: ${told.join(", ")}`;
}

/** @type {(point: import("maplibre-gl").Point) => string | number | undefined} */
const labelAt = (point) => map.queryRenderedFeatures(point)[0]?.id;

map.on("mousemove", ({ point }) => {
  map.getCanvas().style.cursor = labelAt(point) === undefined ? "" : "pointer";
});

map.on("click", ({ point, lngLat }) => {
  const id = labelAt(point);
  if (id !== undefined) return write(`labels/${id}`, { method: "DELETE" });
  const { lng: lon, lat } = lngLat.wrap();
  const label = { name: nameBox.value, lon, lat, zoom: Math.floor(map.getZoom()) };
  return write("labels", { method: "POST", body: JSON.stringify(label) });
});
