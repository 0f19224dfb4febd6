// Finds places by name.

import { stopAdding } from "./adding.js";
import { visit } from "./card.js";
import { element, say, withText } from "./page.js";
import { get } from "./requests.js";

/** @typedef {import("./types.js").Place} Place */

const TYPING_MILLISECONDS = 150;

const form = element("search", HTMLFormElement);
const words = element("words", HTMLInputElement);
const list = element("matches", HTMLElement);
/** Counts the times that the list was dismissed, so that a late answer does not reopen it. */
let dismissals = 0;

/** @type {(name: string) => Promise<Place[]>} */
const search = async (name) => (name.trim() ? get("search", { name }) : []);

/** @returns {void} */
export function hideMatches() {
  dismissals += 1;
  list.hidden = true;
}

/**
 * @param {Place} place
 * @returns {void}
 */
function choose(place) {
  hideMatches();
  stopAdding();
  visit(place, "Found");
}

/**
 * @param {Place} place
 * @returns {HTMLButtonElement}
 */
function buttonFor(place) {
  const when = place.minzoom === null ? "never shown" : `zoom ${place.minzoom}`;
  const parts = [place.name, place.group.name, when];
  const button = withText("button", parts.filter(Boolean).join(" · "));
  button.type = "button";
  button.addEventListener("click", () => choose(place));
  return button;
}

words.addEventListener("input", () => {
  const [name, before] = [words.value, dismissals];
  const isCurrent = () => name === words.value && before === dismissals;
  setTimeout(async () => {
    const places = isCurrent() ? await search(name) : [];
    if (!isCurrent()) return;
    list.replaceChildren(...places.map(buttonFor));
    list.hidden = places.length === 0;
  }, TYPING_MILLISECONDS);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  hideMatches();
  const name = words.value;
  const [best] = await search(name);
  if (best) choose(best);
  else say(`Searched for “${name}”. No place has that in its name.`);
});

form.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || list.hidden) return;
  event.preventDefault();
  const stops = [words, ...list.querySelectorAll("button")];
  stops[stops.findIndex((stop) => stop === document.activeElement) + step]?.focus();
});

for (const kind of ["pointerdown", "focusin"]) {
  document.addEventListener(kind, (event) => event.composedPath().includes(form) || hideMatches());
}
