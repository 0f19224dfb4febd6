// Keeps the labels up to date. All those in and round the view come in one answer, from one version
// of the table, and are fetched again when the table changes or the view leaves them behind.

import { map } from "./camera.js";
import { setLabels } from "./drawing.js";
import { picker } from "./groups.js";
import { pause, setTrouble } from "./page.js";
import { Refusal, get, settings } from "./requests.js";

/** @typedef {{ window: number[], zoom: number, group: string }} Area */

const POLL_MILLISECONDS = 400;
/** How far the view can move before its labels run out, in pixels and in zoom levels. */
const SPARE = { pixels: 200, zoom: 0.5 };
/** A label that is added later is no larger than this, unless another program measured it. */
const LEAST_REACH = 256;

/** Sends "change" when the labels of another version of the table have been drawn. */
export const table = new EventTarget();

/** @type {(Area & { version: number }) | null} */
let held = null;
/** Ends the wait for the next poll. */
export let refresh = () => {};

/**
 * The view, and enough round it to hold the point of every label that reaches into it.
 * @param {typeof SPARE} spare
 * @returns {Area}
 */
function area(spare) {
  const margin = Math.max(settings.reach, LEAST_REACH) + spare.pixels;
  const { clientWidth: width, clientHeight: height } = map.getContainer();
  const { lng: west, lat: north } = map.unproject([-margin, -margin]);
  const { lng: east, lat: south } = map.unproject([width + margin, height + margin]);
  // The edge of the map, just beyond 85°, also has the labels from there to the pole.
  const window = [west, south < -85 ? -90 : south, east, north > 85 ? 90 : north];
  return { window, zoom: map.getZoom() + spare.zoom, group: picker.value };
}

/** @returns {boolean} Whether the labels that are held are all that the view needs. */
export function coversView() {
  if (!held) return false;
  const { window, zoom, group } = area({ pixels: 0, zoom: 0 });
  const edges = held.window;
  const isInside = window.every((edge, at) => (at < 2 ? edge >= edges[at] : edge <= edges[at]));
  return isInside && zoom <= held.zoom && group === held.group;
}

/** @returns {Promise<void>} */
async function update() {
  const latest = await get("version");
  if (latest.session !== settings.session) location.reload();
  if (latest.version === held?.version && coversView()) return;
  const wanted = area(SPARE);
  const { version, labels } = await get("view", {
    window: wanted.window.join(),
    zoom: String(wanted.zoom),
    group: wanted.group,
  });
  const hasChanged = version !== held?.version;
  held = { ...wanted, version };
  setLabels(labels);
  if (hasChanged) table.dispatchEvent(new Event("change"));
}

/** @returns {Promise<never>} */
export async function follow() {
  const self = Symbol("follow");
  map.on("move", () => coversView() || refresh());
  for (;;) {
    const asked = new Promise((resume) => (refresh = () => resume(null)));
    try {
      await update();
      setTrouble(self, null);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      setTrouble(self, error.message);
    }
    await Promise.race([asked, pause(POLL_MILLISECONDS)]);
  }
}
