/** The outline, which opens level by level. The address lists what is open, and at which page. */

import { go, number, word } from "./address.js";
import { anchor, button, byId, counted, faint, html, pager, refill, spelt } from "./elements.js";
import { showLegend } from "./legend.js";
import { ask } from "./server.js";

const MOST_OPEN = 80;
const TOP_LEVEL = "top";

/** Returns the offset of the page that each open node shows. */
function opened() {
  const pairs = (word("open") ?? "").split("_").map((pair) => pair.split("."));
  return new Map(
    pairs.filter(([node]) => node).map(([node, offset]) => [node, Number(offset) || 0]),
  );
}

/**
 * Returns the words that open nodes at an offset, or close them for null.
 * @param {[node: number | string, offset: number | null][]} changes
 */
function opening(...changes) {
  const open = opened();
  for (const [node, offset] of changes) {
    open.delete(`${node}`);
    if (offset !== null) open.set(`${node}`, offset);
  }
  const pairs = [...open].slice(-MOST_OPEN);
  return {
    open: pairs.map(([node, offset]) => (offset ? `${node}.${offset}` : node)).join("_") || null,
  };
}

/**
 * Returns the words that open the way to a node. If that is too long, it starts lower down.
 * @param {NodeFacts} facts
 * @returns {Words}
 */
export function wayTo({ lineage, depths, places }) {
  const start = Math.max(
    depths.findLastIndex((depth, at) => at > 0 && depth - depths[at - 1] > 1),
    0,
  );
  const steps = lineage.map(
    (_, at) =>
      /** @type {[number | string, number]} */ ([lineage[at - 1]?.id ?? TOP_LEVEL, places[at]]),
  );
  return start
    ? { top: lineage[start].id, ...opening(...steps.slice(start + 1)) }
    : opening(...steps);
}

/**
 * @param {Child} child
 * @param {boolean} isOpen
 */
function rowOf({ id, label, below, value, change, inside }, isOpen) {
  const toggle = button(isOpen ? "▾" : "▸", () => go(opening([id, isOpen ? null : 0])), {
    disabled: !below,
    tabindex: -1,
    "aria-label": `${isOpen ? "Close" : "Open"} ${label}`,
    "aria-expanded": `${isOpen}`,
  });
  const notes = [
    value,
    below ? `${spelt(below)} below` : "",
    inside ? `${counted(inside, "change")} inside` : "",
  ];
  const isSelected = id === number("node");
  return html(
    "div",
    { class: `row ${isSelected ? "selected" : ""}` },
    toggle,
    anchor(label, { node: id }, { "data-key": id, "aria-current": isSelected && "true" }),
    change
      ? html("b", { class: change }, `${change === "removed" ? "lost a child" : change} `)
      : "",
    faint(notes.filter(Boolean).join(" · ")),
  );
}

/**
 * @param {Scene} scene
 * @param {string} parent
 * @param {number} offset
 */
function pageOf(scene, parent, offset) {
  const node = parent === TOP_LEVEL ? null : parent;
  return ask("children", { ...scene.words, node, offset, color: word("color") });
}

/**
 * It calls itself only as deep as the address has open nodes, which are few.
 * @param {Scene} scene
 * @param {string} parent
 * @param {Map<string, number>} open
 * @returns {Promise<HTMLElement>}
 */
async function levelOf(scene, parent, open) {
  const page = await pageOf(scene, parent, open.get(parent) ?? 0);
  const items = page.rows.map(async (child) => {
    // A root that stands alone is always open, since there is nothing else to see.
    const isOpen =
      child.below > 0 && (open.has(`${child.id}`) || (parent === TOP_LEVEL && page.count === 1));
    return html(
      "li",
      {},
      rowOf(child, isOpen),
      isOpen ? await levelOf(scene, `${child.id}`, open) : "",
    );
  });
  if (!page.count) return html("p", { class: "message" }, "There is nothing below this node.");
  const turner = pager(parent, page, (offset) => opening([parent, offset]));
  return html("ul", {}, html("li", {}, turner), ...(await Promise.all(items)));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const links = [...byId("stage").querySelectorAll("a")];
  const at = links.findIndex((one) => one === event.target);
  if (at < 0 || event.altKey || !event.key.startsWith("Arrow")) return;
  event.preventDefault();
  const toggle = /** @type {HTMLElement} */ (links[at].previousElementSibling);
  const isOpen = toggle.ariaExpanded === "true";
  if (event.key === (isOpen ? "ArrowLeft" : "ArrowRight")) toggle.click();
  else if (event.key === "ArrowLeft")
    links[at].closest("ul")?.previousElementSibling?.querySelector("a")?.focus();
  else links[at + (event.key === "ArrowUp" ? -1 : 1)]?.focus();
}

/** @param {Element} row */
function isInSight(row) {
  const [own, stage] = [row, byId("stage")].map((one) => one.getBoundingClientRect());
  return own.top >= stage.top && own.bottom <= stage.bottom;
}

/** @type {string | null} */
let scrolledTo = null;

/** @param {Scene} scene */
export async function showOutline(scene) {
  // All pages are asked for at once, so that no level waits for the one above it.
  await Promise.allSettled([...opened()].map(([parent, offset]) => pageOf(scene, parent, offset)));
  const outline = html(
    "div",
    { class: "outline" },
    await levelOf(scene, word("top") ?? TOP_LEVEL, opened()),
  );
  if (scene.isStale()) return;
  const isNew = !byId("stage").querySelector(".outline") || scrolledTo !== word("node");
  outline.addEventListener("keydown", onKey);
  refill(byId("stage"), outline);
  showLegend([], false);
  const row = isNew ? outline.querySelector(".selected") : null;
  if (row && !isInSight(row)) row.scrollIntoView({ block: "center" });
  scrolledTo = word("node");
}
