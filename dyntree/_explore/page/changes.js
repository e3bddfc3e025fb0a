/** The list of what changed between two versions. */

import { number } from "./address.js";
import { anchor, byId, html, pager, refill } from "./elements.js";
import { showLegend } from "./legend.js";
import { ask } from "./server.js";

/**
 * @param {ChangeLine} line
 * @param {number} at
 */
function rowOf(line, at) {
  const label = line.label ?? "";
  const node = line.node < 0 ? label : anchor(label, { node: line.node }, { "data-key": at });
  const cells = [node, line.column ?? (line.old || line.new ? "(parent)" : ""), line.old, line.new];
  return html(
    "tr",
    {},
    html("td", { class: line.change.split(" ")[0] }, line.change),
    ...cells.map((cell) => html("td", {}, cell ?? "")),
  );
}

/** @param {Scene} scene */
export async function showChanges(scene) {
  const offset = number("offset") ?? 0;
  const { counts, total, page, lines } = await ask("changes", { ...scene.words, offset });
  if (scene.isStale()) return;
  const versions = `From version ${scene.words.since} to ${scene.words.at}`;
  const headers = ["Change", "Node", "Column", "Before", "After"].map((text) =>
    html("th", {}, text),
  );
  showLegend([], false);
  refill(
    byId("stage"),
    html(
      "div",
      {},
      html("p", {}, `${versions}: ${counts.join(", ") || "nothing changed"}.`),
      pager("changes", { count: total, offset, page }, (to) => ({ offset: to })),
      html("table", { hidden: !total }, html("tr", {}, ...headers), ...lines.map(rowOf)),
    ),
  );
}
