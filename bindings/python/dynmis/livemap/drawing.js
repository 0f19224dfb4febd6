// Draws the labels where the table put them, on a canvas over the map.
//
// MapLibre would draw them tile by tile. It would then show old tiles beside new ones while they
// load, and drop a label whose point is in a tile that is just off the screen.

import { map, onScreen } from "./camera.js";
import { settings } from "./requests.js";

/**
 * @typedef {import("./types.js").Label} Label
 * @typedef {{ label: Label, x: number, y: number, left: number, top: number }} Drawn
 *   A label, with its point and the corner of its text in pixels.
 */

const COLOURS = { text: "#1d2733", dot: "#2563c9", pinned: "#8b2fc9", selected: "#d9480f" };
/** A zoom that was meant to be a label's minzoom may be a rounding error short of it. */
const ROUNDING = 1e-9;

const families = Array.from({ length: settings.fonts }, (_, number) => `Labels${number}`);
for (const [number, family] of families.entries()) {
  const face = new FontFace(family, `url(fonts/${number})`, { featureSettings: '"liga" 0' });
  // If the browser refuses a font, its letters are drawn in the next.
  await face.load().then(() => document.fonts.add(face), console.warn);
}
const canvas = Object.assign(document.createElement("canvas"), { id: "labels" });
map.getCanvas().after(canvas);
const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** @type {Label[]} */
let labels = [];
/** @type {{ key: string, lon: number, lat: number } | null} */
let selected = null;
/** @type {Drawn[]} What is on the screen. */
export let drawn = [];

/**
 * Replaces all the labels in one frame.
 * @param {Label[]} latest
 * @returns {void}
 */
export function setLabels(latest) {
  labels = latest;
  draw();
}

/**
 * @param {typeof selected} place
 * @returns {void}
 */
export function highlight(place) {
  selected = place;
  draw();
}

/**
 * The label nearest to a point of the screen, if its text or its dot is within so many pixels.
 * @param {{ x: number, y: number }} point
 * @param {number} within
 * @returns {Label | undefined}
 */
export function labelAt(point, within) {
  let nearest;
  for (const { label, x, y, left, top } of drawn) {
    const across = Math.max(left - point.x, 0, point.x - left - label.width);
    const down = Math.max(top - point.y, 0, point.y - top - label.height);
    const distance = Math.min(Math.hypot(across, down), Math.hypot(x - point.x, y - point.y));
    if (distance <= within) [nearest, within] = [label, distance];
  }
  return nearest;
}

/**
 * Which way the text lies from its point, along one axis: 1, -1, or 0 if it is centred.
 * @type {(anchor: string, start: string, end: string) => number}
 */
const side = (anchor, start, end) => Number(anchor.includes(start)) - Number(anchor.includes(end));

/**
 * @param {number} width Of the screen.
 * @param {number} height
 * @returns {Drawn[]}
 */
function layOut(width, height) {
  const zoom = map.getZoom() + ROUNDING;
  const world = 512 * 2 ** map.getZoom();
  const found = [];
  for (const label of labels) {
    const hasEnded = label.lastZoom < settings.zooms[1] && zoom >= label.lastZoom + 1;
    if (zoom < label.minzoom || hasEnded) continue;
    const { x, y } = onScreen(label.lon, label.lat);
    const { anchor, dot } = label;
    const left = x - label.width / 2 + (side(anchor, "left", "right") * (label.width + dot)) / 2;
    const top = y - label.height / 2 + (side(anchor, "top", "bottom") * (label.height + dot)) / 2;
    if (top - dot > height || top + label.height + dot < 0) continue;
    // At the lowest zooms the screen holds several copies of the world.
    let shift = world * Math.ceil(-(left + label.width + dot) / world);
    for (; left + shift - dot < width; shift += world) {
      found.push({ label, x: x + shift, y, left: left + shift, top });
    }
  }
  return found;
}

/**
 * @param {{ x: number, y: number }} centre
 * @param {number} radius
 * @returns {void}
 */
function traceCircle({ x, y }, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

/**
 * Text that is wider than the room that it was given is narrowed, so it never covers another.
 * @param {Drawn} item
 * @returns {void}
 */
function paint(item) {
  const { label, left, top } = item;
  const special = label.key === selected?.key ? COLOURS.selected : label.pinned && COLOURS.pinned;
  if (label.anchor !== "center") {
    context.fillStyle = special || COLOURS.dot;
    traceCircle(item, label.dot / 2);
    context.fill();
  }
  const lines = label.text.split("\n");
  const step = Math.min(settings.lineHeight * settings.fontSize, label.height / lines.length);
  const room = label.width - 2 * settings.margin;
  const across = side(label.anchor, "left", "right");
  context.fillStyle = special || COLOURS.text;
  context.textAlign = across === 0 ? "center" : across > 0 ? "left" : "right";
  lines.forEach((line, at) => {
    const y = top + label.height / 2 + (at - (lines.length - 1) / 2) * step;
    context.fillText(line, left + (label.width - across * room) / 2, y, room);
  });
}

/** @returns {void} */
function draw() {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    [canvas.width, canvas.height] = [across, down];
  }
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = `${settings.fontSize}px ${families.join()}, sans-serif`;
  context.textBaseline = "middle";
  context.fontKerning = "none"; // Labels are measured without kerning.
  context.textRendering = "geometricPrecision";
  drawn = layOut(width, height);
  drawn.forEach(paint);
  if (selected) {
    context.strokeStyle = COLOURS.selected;
    context.lineWidth = 2;
    traceCircle(onScreen(selected.lon, selected.lat), 7);
    context.stroke();
  }
}

map.on("move", draw);
map.on("resize", draw);
