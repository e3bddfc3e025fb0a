/** Builds elements. A text always becomes a text node, and is never parsed. */

import { go, link } from "./address.js";

/** @typedef {Record<string, string | number | boolean | null | undefined>} Attributes */
/** @typedef {Node | string} Content */

/**
 * @template {Element} Made
 * @param {Made} element
 * @param {Attributes} attributes
 * @param {Content[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value != null) element.setAttribute(name, String(value));
  }
  element.append(...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Content[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Content[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} text */
export const faint = (text) => html("span", { class: "faint" }, text);

/**
 * @param {string} text
 * @param {() => unknown} act
 * @param {Attributes} attributes
 */
export function button(text, act, attributes = {}) {
  const made = html("button", attributes, text);
  made.addEventListener("click", act);
  return made;
}

/**
 * A link to this view with some changes. It follows the view as that is when it is clicked.
 * @param {string} text
 * @param {Words} changes
 * @param {Attributes} attributes
 */
export function anchor(text, changes, attributes = {}) {
  const made = html("a", { href: link(changes), ...attributes }, text);
  made.addEventListener("click", () => made.setAttribute("href", link(changes)));
  return made;
}

/**
 * Replaces what an element holds. The focus passes to the new element with the same `data-key`.
 * @param {Element} element
 * @param {Content[]} children
 */
export function refill(element, ...children) {
  const focused = document.activeElement;
  const key = element.contains(focused) ? focused?.getAttribute("data-key") : null;
  element.replaceChildren(...children);
  const heir = key ? element.querySelector(`[data-key="${CSS.escape(key)}"]`) : null;
  if (heir instanceof HTMLElement || heir instanceof SVGElement)
    heir.focus({ preventScroll: true });
}

/** @param {number} count */
export const spelt = (count) => count.toLocaleString("en", { maximumFractionDigits: 0 });

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun, plural = `${noun}s`) =>
  `${spelt(count)} ${count === 1 ? noun : plural}`;

/**
 * Controls for a list that is shown a page at a time.
 * @param {string} key
 * @param {{count: number, offset: number, page: number}} list
 * @param {(offset: number) => Words} changesFor
 */
export function pager(key, { count, offset, page }, changesFor) {
  if (count <= page && !offset) return "";
  const turn = (/** @type {number} */ to) => {
    if (to >= 0 && to < count) go(changesFor(to));
  };
  const start = html("input", {
    type: "number",
    min: 1,
    max: count,
    value: offset + 1,
    "aria-label": "Go to number",
    "data-key": `${key} start`,
  });
  start.addEventListener("change", () => turn(Math.floor(start.valueAsNumber) - 1));
  return html(
    "div",
    { class: "pager" },
    button("Previous", () => turn(Math.max(offset - page, 0)), {
      disabled: !offset,
      "data-key": `${key} previous`,
    }),
    start,
    faint(`to ${spelt(Math.min(offset + page, count))} of ${spelt(count)}`),
    button("Next", () => turn(offset + page), {
      disabled: offset + page >= count,
      "data-key": `${key} next`,
    }),
  );
}

/** @param {string | null} text */
export function notify(text) {
  byId("notice").textContent = text;
  byId("notice").hidden = text === null;
}

/** @param {unknown} error */
export function causeOf(error) {
  const text = error instanceof Error ? error.message : String(error);
  return text.charAt(0).toUpperCase() + text.slice(1);
}
