// The MapLibre map, which draws the land and moves the view.

import { Map as MapLibre, NavigationControl, ScaleControl } from "maplibre-gl";
import { LAND, SEA, drawLand } from "./land.js";
import { get, settings } from "./requests.js";

const [firstZoom, lastZoom] = settings.zooms;
/** The deepest zoom at which the land is fully drawn, and shows where a place is. */
const REGION_ZOOM = 9;

/** Whether the page's address named a view. It is read before MapLibre writes its own there. */
export const hadView = /^#[\d.]+\/-?[\d.]+\/-?[\d.]+/.test(location.hash);

export const map = new MapLibre({
  container: "map",
  minZoom: firstZoom,
  maxZoom: Math.min(lastZoom + 3, 24),
  hash: true,
  attributionControl: { compact: false, customAttribution: "Made with Natural Earth" },
  // Labels are placed for a flat map with north up.
  dragRotate: false,
  maxPitch: 0,
  style: {
    version: 8,
    sources: {},
    layers: [
      {
        id: "sea",
        type: "background",
        // The coast can be a few kilometres out, so the sea fades before it would flood a town.
        paint: { "background-color": ["interpolate", ["linear"], ["zoom"], 9, SEA, 12, LAND] },
      },
    ],
  },
});
map.touchZoomRotate.disableRotation();
map.keyboard.disableRotation();
map.addControl(new NavigationControl({ showCompass: false }));
map.addControl(new ScaleControl());
map.getCanvas().ariaLabel = "Map. Arrows move, + and - zoom, and Enter selects the middle label.";
drawLand(map);

/**
 * Where a point is on the screen, in the copy of the world that is nearest to the middle.
 * @param {number} lon
 * @param {number} lat
 * @returns {import("maplibre-gl").Point}
 */
export function onScreen(lon, lat) {
  const edge = 85.0511287798;
  const turns = Math.round((map.getCenter().lng - lon) / 360);
  return map.project([lon + 360 * turns, Math.min(Math.max(lat, -edge), edge)]);
}

/**
 * Shows all the places of a group, and returns how many there are.
 * @param {string} group
 * @param {boolean} move Whether to move the map, or only to count.
 * @returns {Promise<number>}
 */
export async function showAll(group, move = true) {
  /** @type {import("./types.js").Overview} */
  const { places, bounds, deepest, first } = await get("overview", { group });
  if (!move || !bounds) return places;
  const { clientWidth: width, clientHeight: height } = map.getContainer();
  const [across, down] = [Math.min(90, width / 6), Math.min(40, height / 6)];
  map.fitBounds(bounds, {
    padding: { left: across, right: across, top: down, bottom: down },
    // A lone place is shown with the country round it.
    maxZoom: Math.max(firstZoom, deepest + 1, 7),
    animate: false,
  });
  // The map may be unable to zoom out far enough, and the middle of the data may be empty.
  if (first) {
    const { x, y } = onScreen(...first);
    if (x < 0 || x > width || y < 0 || y > height) map.jumpTo({ center: first });
  }
  return places;
}

/**
 * Flies to a place, at a zoom that shows its label. It does not zoom out to where the label first
 * appears, which for a capital or a pinned place is the whole world.
 * @param {import("./types.js").Place} place
 * @returns {void}
 */
export function flyTo(place) {
  const { lon, lat, minzoom } = place;
  const present = Math.min(map.getZoom(), REGION_ZOOM, place.lastZoom);
  const zoom = minzoom === null ? Math.min(lastZoom, 14) : Math.max(minzoom, present);
  map.flyTo({ center: [lon, lat], zoom, duration: 1200 });
}
