/** The side panel, which tells of the selected node, and the trail down to the top of the view. */

import { go, word } from "./address.js";
import {
  anchor,
  button,
  byId,
  causeOf,
  counted,
  faint,
  html,
  notify,
  refill,
  spelt,
} from "./elements.js";
import { reveal } from "./revealing.js";
import { saveClade } from "./saving.js";

const FORMATS = [
  ["Newick", "newick", "nwk", "Names and lengths"],
  ["CSV", "table", "csv", "All columns, without aliases"],
  ["Snapshot", "snapshot", "snapshot", "Everything, for dyntree"],
];

const HELP = [
  "Click a node to see its values, or double-click to make it the top of the view.",
  "In the drawing, scroll to zoom and drag to move. A wedge is a clade too small to draw, with the number of its leaves. A dotted line skips levels.",
  "By keyboard: / searches, the arrows select, Enter makes the top, + and − zoom, and Page Up and Page Down move.",
];

/** @param {[string, string | Node][]} pairs */
const listOf = (pairs) =>
  html(
    "dl",
    {},
    ...pairs.flatMap(([term, value]) => [html("dt", {}, term), html("dd", {}, value)]),
  );

/**
 * @param {string} heading
 * @param {Words} words
 * @param {string} name
 */
function savers(heading, words, name) {
  const items = FORMATS.map(([text, format, ending, holds]) =>
    html(
      "li",
      {},
      button(text, () => saveClade({ ...words, format }, `${name}.${ending}`)),
      faint(` ${holds}`),
    ),
  );
  return [html("h3", {}, heading), html("ol", { class: "savers" }, ...items)];
}

/**
 * Returns a link for each node of a lineage, and a note where it leaves some out.
 * @param {NodeFacts} facts
 * @param {"node" | "top"} role
 */
function stepsOf({ lineage, depths }, role) {
  return lineage.flatMap(({ id, label }, at) => {
    const step = anchor(label, { [role]: id }, { "data-key": id });
    const skipped = depths[at] - (depths[at - 1] ?? -1) - 1;
    return skipped ? [faint(`(${counted(skipped, "more level")})`), step] : [step];
  });
}

/** @param {NodeFacts} facts */
function valuesOf({ values, columns_left_out: leftOut }) {
  const pairs = values.map(({ column, value, aliases, alias_count: count }) => {
    const more = count > aliases.length ? `; and ${spelt(count - aliases.length)} more` : "";
    const others = count
      ? html("div", { class: "faint" }, `Also: ${aliases.join("; ")}${more}`)
      : "";
    return /** @type {[string, Node]} */ ([column, html("div", {}, value ?? "", others)]);
  });
  const note = leftOut ? faint(`${counted(leftOut, "more column")} not shown.`) : "";
  return pairs.length ? [html("h3", {}, "Values"), listOf(pairs), note] : [];
}

/**
 * @param {Words} words
 * @param {NodeFacts} facts
 */
function aboutNode(words, facts) {
  const { id, label, below } = facts.lineage[facts.lineage.length - 1];
  const bring = () => reveal(words, id).catch((error) => notify(causeOf(error)));
  return [
    html("h2", {}, label),
    html(
      "div",
      { class: "actions" },
      button("Make it the top", () => go({ top: id }), {
        disabled: !below || word("top") === `${id}`,
        "data-key": "top",
      }),
      button("Go to it", bring, { "data-key": "reveal" }),
    ),
    ...valuesOf(facts),
    html("h3", {}, "Counts"),
    listOf([
      ["Id", `#${id}`],
      ["Children", spelt(facts.children)],
      ["Nodes below", spelt(below)],
      ["Leaves", spelt(facts.leaves)],
      ["Depth", spelt(facts.depths[facts.depths.length - 1])],
      ["Height", spelt(facts.height)],
    ]),
    html("h3", {}, "Lineage"),
    html("ol", {}, ...stepsOf(facts, "node").map((step) => html("li", {}, step))),
    ...savers("Save this clade", { ...words, node: id }, label),
  ];
}

/** @param {Scene} scene */
function aboutWhole({ words, about }) {
  const lost =
    word("node") === null ? "" : html("p", {}, `This version has no node #${word("node")}.`);
  const heading = [html("h2", {}, `${words.name}`), html("p", {}, about.size)];
  if (about.type !== "tree" || about.is_empty) return heading;
  const help = HELP.map((text) => html("p", { class: "faint" }, text));
  return [...heading, lost, ...help, ...savers("Save the tree", words, `${words.name}`)];
}

/**
 * @param {Scene} scene
 * @param {NodeFacts | null} top
 */
export function showDetails(scene, top) {
  refill(
    byId("details"),
    ...(scene.selected ? aboutNode(scene.words, scene.selected) : aboutWhole(scene)),
  );
  const whole = top
    ? anchor("Whole tree", { top: null }, { "data-key": "whole" })
    : faint(scene.about.size);
  const trail = byId("trail");
  refill(trail, whole, ...(top ? stepsOf(top, "top") : []).flatMap((step) => [faint(" › "), step]));
  trail.scrollLeft = trail.scrollWidth;
}
