// Sends this tab's edits, tells the user what came of them, and undoes them.

import { refresh } from "./live.js";
import { count, element, say } from "./page.js";
import { Refusal, send } from "./requests.js";

/**
 * @typedef {import("./types.js").Reply} Reply
 * @typedef {{ did: string, tokens: string[] }} Step
 *   What one press of Undo takes back. `did` is as in "Removed Paris".
 */

const undoButton = element("undo", HTMLButtonElement);
/** @type {Step[]} */
const steps = [];
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/**
 * Runs a task after the earlier ones, which may still be waiting for a lock.
 * @template T
 * @param {string} failure What the status line starts with, if the server refuses.
 * @param {() => Promise<T>} task
 * @returns {Promise<T | null>}
 */
function inTurn(failure, task) {
  const result = queue.then(task).catch((error) => {
    if (!(error instanceof Refusal)) throw error;
    say(`${failure}. ${error.message}`);
    return null;
  });
  queue = result.then(() => {
    undoButton.disabled = steps.length === 0;
    refresh();
  });
  return result;
}

/**
 * Makes an edit as part of a step. It returns null if the edit was refused.
 * @param {object} request
 * @param {Step} step
 * @param {string} failure
 * @returns {Promise<Reply | null>}
 */
export function edit(request, step, failure) {
  return inTurn(failure, async () => {
    const token = crypto.randomUUID();
    const reply = await send({ ...request, token });
    step.tokens.push(token);
    if (!steps.includes(step)) steps.push(step);
    return reply;
  });
}

const DONE = { add: "Added", remove: "Removed", pin: "Pinned", unpin: "Unpinned" };

/**
 * Edits one place, and reports it on the status line.
 * @param {keyof typeof DONE} action
 * @param {string} name
 * @param {object} request
 * @returns {Promise<Reply | null>}
 */
export async function editPlace(action, name, request) {
  const step = { did: `${DONE[action]} ${name}`, tokens: [] };
  const reply = await edit({ ...request, action }, step, `Could not ${action} ${name}`);
  if (reply) {
    const shown = reply.place ? ` ${appearance(reply.place)}` : "";
    say(`${step.did}.${shown} ${othersChanged(reply.others)}`);
  }
  return reply;
}

/** @type {(place: import("./types.js").Place) => string} */
export const appearance = ({ minzoom }) =>
  minzoom === null ? "It is not shown at any zoom." : `It is shown from zoom ${minzoom}.`;

/** @type {(others: number) => string} */
export const othersChanged = (others) =>
  others === 0 ? "No other label changed." : `${count(others, "other label")} changed.`;

/** @returns {Promise<unknown>} */
export function undo() {
  return inTurn("Could not undo", async () => {
    const step = steps.pop();
    if (!step) return;
    await send({ action: "undo", tokens: step.tokens });
    say(`Undone: ${step.did}.`);
  });
}
