// The selected place: its row, when its label appears, what blocks it, and its buttons.

import { flyTo, map, onScreen } from "./camera.js";
import { highlight } from "./drawing.js";
import { appearance, editPlace } from "./edits.js";
import { pickGroup } from "./groups.js";
import { refresh, table } from "./live.js";
import { element, say, withText } from "./page.js";
import { Refusal, get, settings } from "./requests.js";

/** @typedef {import("./types.js").Details} Details */

const card = element("card", HTMLElement);
const blocker = element("blocker", HTMLButtonElement);
const pin = element("pin", HTMLButtonElement);
const remove = element("remove", HTMLButtonElement);

/** @type {Details | null} The place on the card, and the only one that its buttons can edit. */
let shown = null;
/** @type {string | null} The key that was asked for last. Answers about any other are late. */
let wanted = null;

/**
 * @param {Details} place
 * @returns {void}
 */
function fill(place) {
  shown = place;
  element("title", HTMLElement).textContent = place.name;
  const reason = place.minzoom === null ? "It is blocked by" : "Before that, it is blocked by";
  const sentences = [appearance(place), place.pinned && "It is pinned.", place.blocker && reason];
  element("appears", HTMLElement).textContent = sentences.filter(Boolean).join(" ");
  blocker.hidden = !place.blocker;
  blocker.textContent = place.blocker?.name ?? "";
  const cells = place.row.flatMap(([name, value]) => [withText("dt", name), withText("dd", value)]);
  element("row", HTMLElement).replaceChildren(...cells);
  pin.textContent = place.pinned ? "Unpin" : "Pin";
  card.hidden = false;
  highlight(place);
}

/** @returns {void} */
export function deselect() {
  if (card.contains(document.activeElement)) map.getCanvas().focus();
  shown = wanted = null;
  card.hidden = true;
  highlight(null);
}

/**
 * Puts a place on the card, or closes the card if the place is gone.
 * @param {string} key
 * @param {(refusal: Refusal) => void} onGone
 * @returns {Promise<Details | null>}
 */
async function load(key, onGone) {
  wanted = key;
  try {
    const place = await get("place", { key });
    if (wanted !== key) return null;
    fill(place);
    return place;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (wanted !== key) return null;
    deselect();
    onGone(error);
    return null;
  }
}

/**
 * @param {string} key
 * @param {string} name
 * @param {string} did The status line's first word.
 * @returns {Promise<void>}
 */
export async function select(key, name, did = "Selected") {
  const place = await load(key, ({ message }) => say(`Could not select ${name}. ${message}`));
  if (!place) return;
  say(`${did} ${place.name}. ${appearance(place)}`);
  card.focus();
  if (!map.isMoving()) uncover(place);
}

/**
 * Moves the map if the card hides the place. The card is at the side, or on a phone at the bottom.
 * @param {Details} place
 * @returns {void}
 */
function uncover({ lon, lat }) {
  const room = 40;
  const { x, y } = onScreen(lon, lat);
  const { offsetLeft: left, offsetTop: top, offsetWidth: width, offsetHeight: height } = card;
  if (x < left || x > left + width || y < top || y > top + height) return;
  const isAtSide = left + width + 2 * room < map.getContainer().clientWidth;
  map.panBy(isAtSide ? [x - left - width - room, 0] : [0, y - top + room]);
}

/**
 * Flies to a place, in whichever group it is, and selects it.
 * @param {import("./types.js").Place} place
 * @param {string} [did]
 * @returns {Promise<void>}
 */
export function visit(place, did) {
  pickGroup(place.group);
  refresh();
  flyTo(place);
  return select(place.key, place.name, did);
}

table.addEventListener("change", () => {
  if (!shown || shown.key !== wanted) return;
  const { key, name } = shown;
  load(key, () => say(`Deselected ${name}, which has been changed or removed.`));
});

pin.addEventListener("click", () => {
  if (shown) editPlace(shown.pinned ? "unpin" : "pin", shown.name, { key: shown.key });
});
remove.addEventListener("click", () => {
  if (shown) editPlace("remove", shown.name, { key: shown.key });
  deselect();
});
blocker.addEventListener("click", () => {
  if (shown?.blocker) select(shown.blocker.key, shown.blocker.name);
});
element("close", HTMLButtonElement).addEventListener("click", deselect);

// The card may open under the pointer, between the two clicks of a slow double click.
card.addEventListener("click", (event) => event.detail > 1 && event.stopPropagation(), true);

remove.disabled = settings.follows !== null;
pin.disabled = remove.disabled || !settings.canPin;
if (!settings.canPin) pin.title = "To pin labels, declare the table with fixed(pinned).";
