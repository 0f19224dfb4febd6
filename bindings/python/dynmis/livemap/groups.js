// The choice of a group. Groups are placed apart from each other, so only one is drawn at a time.

import { element } from "./page.js";
import { get, settings } from "./requests.js";

export const picker = element("group", HTMLSelectElement);

/**
 * @param {import("./types.js").Group} group
 * @returns {void}
 */
function offer({ key, name }) {
  if (!offered.has(key)) picker.add(new Option(name, key));
  offered.add(key);
}

/** @type {Set<string>} */
const offered = new Set();

/**
 * Adds the groups that the list lacks.
 * @returns {Promise<void>}
 */
export async function listGroups() {
  if (settings.groupedBy.length > 0) (await get("groups")).forEach(offer);
}

/**
 * @param {import("./types.js").Group} group
 * @returns {void}
 */
export function pickGroup(group) {
  if (settings.groupedBy.length === 0) return;
  offer(group);
  picker.value = group.key;
}

element("grouping", HTMLElement).hidden = settings.groupedBy.length === 0;
element("grouped-by", HTMLElement).textContent = settings.groupedBy.join(", ");
picker.addEventListener("focus", listGroups);
picker.addEventListener("pointerenter", listGroups);
