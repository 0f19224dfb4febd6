// The form that adds a place. Nothing is written until it is submitted.

import { Marker } from "maplibre-gl";
import { map } from "./camera.js";
import { editPlace } from "./edits.js";
import { picker } from "./groups.js";
import { element } from "./page.js";

const form = element("adding", HTMLFormElement);
const nameBox = element("name", HTMLInputElement);
const ring = new Marker({ element: document.createElement("div"), className: "ring" });

/** The ring stays in the middle of the map until a click puts it somewhere. */
let isPlaced = false;

export const isAdding = () => !form.hidden;

/** @returns {void} */
export function startAdding() {
  form.hidden = isPlaced = false;
  ring.setLngLat(map.getCenter()).addTo(map);
  nameBox.focus();
}

/** @returns {void} */
export function stopAdding() {
  if (form.contains(document.activeElement)) map.getCanvas().focus();
  form.hidden = true;
  ring.remove();
}

map.on("move", () => isAdding() && !isPlaced && ring.setLngLat(map.getCenter()));
map.on("click", ({ lngLat }) => {
  if (!isAdding()) return;
  isPlaced = true;
  ring.setLngLat(lngLat);
  nameBox.focus();
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const { lng, lat } = ring.getLngLat().wrap();
  const name = nameBox.value.trim();
  const zoom = map.getZoom();
  // These decimals give the point to a tenth of a pixel. Any more would be noise in the user's data.
  const decimals = Math.ceil(zoom * Math.log10(2)) + 1;
  const rounded = (/** @type {number} */ degrees) => Number(degrees.toFixed(decimals));
  const place = { name, lon: rounded(lng), lat: rounded(lat), zoom, group: picker.value };
  editPlace("add", name, { places: [place] });
  form.reset();
  stopAdding();
});
element("cancel", HTMLButtonElement).addEventListener("click", stopAdding);
