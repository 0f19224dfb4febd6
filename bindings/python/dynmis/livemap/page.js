// The page's elements, and its two places for messages.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function element(id, kind) {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${kind.name} #${id}`);
}

/**
 * Makes an element. Its text is never read as HTML.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} text
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function withText(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

/**
 * Writes the status line.
 * @param {string} message
 * @returns {void}
 */
export function say(message) {
  const status = element("status", HTMLOutputElement);
  status.value = status.title = message;
}

/** @type {Map<symbol, string>} */
const troubles = new Map();

/**
 * Shows a banner for as long as any request has a trouble.
 * @param {symbol} request
 * @param {string | null} message
 * @returns {void}
 */
export function setTrouble(request, message) {
  if (message === null) troubles.delete(request);
  else troubles.set(request, message);
  const banner = element("trouble", HTMLElement);
  const [text = ""] = troubles.values();
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = !text;
}

/** @type {(number: number, noun: string) => string} */
export const count = (number, noun) =>
  `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** @type {(milliseconds: number) => Promise<void>} */
export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));
