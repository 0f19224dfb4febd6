// Talks to the server. A request that meets a lock or a stopped server is sent again and again.

import { pause, setTrouble } from "./page.js";

const RETRY_MILLISECONDS = 500;
const LOCKED = 503;

/** The server will not do what was asked, and the message tells the user why. */
export class Refusal extends Error {}

/**
 * @param {string} address
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
async function request(address, options) {
  const self = Symbol(address);
  for (;;) {
    const response = await fetch(address, options).catch(() => null);
    const body = await response?.text().catch(() => undefined);
    if (response && body !== undefined && response.status !== LOCKED) {
      setTrouble(self, null);
      if (response.ok) return JSON.parse(body);
      throw new Refusal(body);
    }
    setTrouble(self, `${body ?? "The server has stopped."} Trying again…`);
    await pause(RETRY_MILLISECONDS);
  }
}

/** @type {(path: string, query?: Record<string, string>) => Promise<any>} */
export const get = (path, query) => request(`${path}?${new URLSearchParams(query)}`);

/** @type {import("./types.js").Settings} */
export const settings = await get("settings.json");

/**
 * Sends an edit. The server makes it only once, however often its token arrives.
 * @param {object} edit
 * @returns {Promise<import("./types.js").Reply>}
 */
export function send(edit) {
  const body = JSON.stringify({ ...edit, session: settings.session });
  return request("edits", { method: "POST", body });
}
