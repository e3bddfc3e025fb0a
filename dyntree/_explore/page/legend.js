/** The legend below the view. */

import { byId, html, svg } from "./elements.js";

const MARKS = [
  ["added", "added"],
  ["moved", "moved"],
  ["changed", "changed"],
  ["removed", "lost a child"],
  ["inside", "changes inside"],
];

/** @type {{label: string, fill?: string, kind?: string}[]} */
let entries = [];

/** Returns each label with a function that draws its symbol around a point. */
export function legendEntries() {
  return entries.map(({ label, fill, kind }) => ({
    label,
    symbol: (/** @type {number} */ cx, /** @type {number} */ cy) =>
      svg("circle", { cx, cy, r: 4.2, fill, class: kind }),
  }));
}

/**
 * @param {Legend} colors
 * @param {boolean} hasMarks
 */
export function showLegend(colors, hasMarks) {
  entries = [
    ...(hasMarks ? MARKS : []).map(([kind, label]) => ({ label, kind: `mark ${kind}` })),
    ...colors.map(([label, fill]) => ({ label, fill })),
  ];
  byId("legend").replaceChildren(
    ...legendEntries().map(({ label, symbol }) =>
      html("li", {}, svg("svg", {}, symbol(5, 5)), label),
    ),
  );
}
