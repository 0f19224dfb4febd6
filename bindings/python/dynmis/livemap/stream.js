// Streams made-up places into the view, to show that the other labels stay where they are.

import { map } from "./camera.js";
import { edit } from "./edits.js";
import { picker } from "./groups.js";
import { count, element, pause, say } from "./page.js";

const BATCH = 3;
const PAUSE_MILLISECONDS = 250;
/** A stream that is forgotten stops by itself. */
const MOST = 300;

const button = element("stream", HTMLButtonElement);
/** @type {import("./edits.js").Step | null} The stream that is running. */
let running = null;
let serial = 0;

/** @returns {object} A place with no priority, so that it takes only the room that is free. */
function madeUpPlace() {
  const { clientWidth: width, clientHeight: height } = map.getContainer();
  const { lng, lat } = map.unproject([Math.random() * width, Math.random() * height]).wrap();
  serial += 1;
  return { name: `Demo ${serial}`, lon: lng, lat, group: picker.value };
}

/** @returns {void} */
export function stopStream() {
  running = null;
  button.textContent = "Stream in places";
}

/** @returns {Promise<void>} */
async function stream() {
  const step = { did: "", tokens: [] };
  let changes = 0;
  running = step;
  button.textContent = "Stop streaming";
  for (let added = BATCH; running === step && added <= MOST; added += BATCH) {
    const places = Array.from({ length: BATCH }, madeUpPlace);
    const reply = await edit({ action: "add", places }, step, "Could not stream in places");
    if (!reply) break;
    changes += reply.others;
    step.did = `Streamed in ${count(added, "place")}`;
    say(`${step.did}, with ${count(changes, "change")} to other labels. Undo removes them all.`);
    await pause(PAUSE_MILLISECONDS);
  }
  if (running === step) stopStream();
}

button.addEventListener("click", () => (running ? stopStream() : stream()));
