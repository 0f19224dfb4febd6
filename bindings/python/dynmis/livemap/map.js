// Starts the page, and connects the pointer, the keyboard and the toolbar to its parts.

import { isAdding, startAdding, stopAdding } from "./adding.js";
import { hadView, map, showAll } from "./camera.js";
import { deselect, select } from "./card.js";
import { labelAt } from "./drawing.js";
import { undo } from "./edits.js";
import { listGroups, picker } from "./groups.js";
import { follow, refresh } from "./live.js";
import { count, element, say } from "./page.js";
import { settings } from "./requests.js";
import { hideMatches } from "./search.js";
import { stopStream } from "./stream.js";

export { map };

/** A click selects only once it is known not to be the start of a double click, which zooms. */
const DOUBLE_CLICK_MILLISECONDS = 300;
/** By how many pixels a click may miss a label. */
const SLACK = matchMedia("(pointer: coarse)").matches ? 16 : 4;

/**
 * @param {import("./types.js").Label | undefined} label
 * @returns {void}
 */
function selectLabel(label) {
  if (label) select(label.key, label.text);
  else deselect();
}

let pendingClick = 0;
map.on("click", ({ point }) => {
  clearTimeout(pendingClick);
  if (isAdding()) return;
  pendingClick = setTimeout(selectLabel, DOUBLE_CLICK_MILLISECONDS, labelAt(point, SLACK));
});
map.on("dblclick", () => clearTimeout(pendingClick));
map.on("zoomstart", () => clearTimeout(pendingClick));
map.on("mousemove", ({ point }) => {
  const overLabel = labelAt(point, SLACK) ? "pointer" : "";
  map.getCanvas().style.cursor = isAdding() ? "crosshair" : overLabel;
});

map.getCanvas().addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  if (isAdding()) element("adding", HTMLFormElement).requestSubmit();
  else selectLabel(labelAt(map.project(map.getCenter()), Infinity));
});

/** @returns {void} */
function undoLast() {
  stopStream();
  undo();
}

document.addEventListener("keydown", (event) => {
  const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey);
  if (isUndo && !(event.target instanceof HTMLInputElement)) undoLast();
  if (event.key === "Escape") {
    hideMatches();
    stopAdding();
    deselect();
  }
});

element("undo", HTMLButtonElement).addEventListener("click", undoLast);
element("add", HTMLButtonElement).addEventListener("click", () => {
  deselect();
  startAdding();
});
element("home", HTMLButtonElement).addEventListener("click", async () => {
  say(`Went to the whole view, of ${count(await showAll(picker.value), "place")}.`);
});
picker.addEventListener("change", async () => {
  deselect();
  refresh();
  const { text } = picker.selectedOptions[0];
  say(`Picked ${text}, which has ${count(await showAll(picker.value), "place")}.`);
});

/** @returns {void} */
function showZoom() {
  element("zoom", HTMLElement).textContent = `Zoom ${map.getZoom().toFixed(2)}`;
}
map.on("zoom", showZoom);

/** @returns {void} */
function sayWhereEditsGo() {
  const notice = element("saving", HTMLElement);
  if (settings.follows !== null) {
    notice.textContent = `These labels follow the table ${settings.follows}, so edit that table.`;
    for (const id of ["add", "stream"]) element(id, HTMLButtonElement).disabled = true;
  } else if (settings.savedIn !== null) {
    notice.textContent = `Edits are saved in ${settings.savedIn}.`;
  } else {
    notice.textContent = "Edits will not be kept. Download them, or start with --save.";
    notice.className = "unsaved";
  }
}

sayWhereEditsGo();
await listGroups();
map.resize();
const places = await showAll(picker.value, !hadView);
say(`Opened ${count(places, "place")}. Zoom in to see more, or select one.`);
showZoom();
follow();
