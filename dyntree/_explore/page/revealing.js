/** Brings a node into view, wherever it is. */

import { go, word } from "./address.js";
import { rangeAround } from "./drawing.js";
import { wayTo } from "./outline.js";
import { ask } from "./server.js";

/**
 * Selects it, and leaves the top of the view if it lies outside.
 * @param {Words} words
 * @param {number} node
 */
export async function reveal(words, node) {
  const inside = await ask("node", { ...words, node, top: word("top") }).catch(() => null);
  const top = inside?.first == null ? null : word("top");
  const facts = await ask("node", { ...words, node, top });
  const view = word("view") === "changes" ? null : word("view");
  if (view === "totals") go({ top: facts.lineage.at(-2)?.id ?? null, node });
  else if (view === "outline") go({ top: top === `${node}` ? null : top, node, ...wayTo(facts) });
  else go({ top, node, view, ...rangeAround(facts) });
}
