/** Shows what the address asks for, and shows it again when the address or the database changes. */

import { record, word } from "./address.js";
import { showChanges } from "./changes.js";
import { chosenView, showCatalog, showTools } from "./controls.js";
import { showDetails } from "./details.js";
import { showDrawing } from "./drawing.js";
import { anchor, byId, causeOf, html, notify, refill } from "./elements.js";
import { showEmbedding } from "./embedding.js";
import { showLegend } from "./legend.js";
import { showOutline } from "./outline.js";
import { saveView } from "./saving.js";
import { searchIn } from "./search.js";
import { ask, forget, request, Unreachable } from "./server.js";
import { showTotals } from "./totals.js";

const SHOW = {
  drawing: showDrawing,
  outline: showOutline,
  totals: showTotals,
  changes: showChanges,
};
const POLLING_MILLISECONDS = 1500;

let renders = 0;
/** @type {Catalog | null} */
let known = null;

/**
 * @param {string} text
 * @param {Node[]} more
 */
function showMessage(text, ...more) {
  showLegend([], false);
  refill(byId("stage"), html("div", { class: "message" }, html("p", {}, text), ...more));
}

/**
 * Returns nothing for a node that this version lacks.
 * @param {Words} words
 * @param {string | null} node
 * @param {string | null} top
 */
async function factsOf(words, node, top) {
  if (node === null) return null;
  return ask("node", { ...words, node, top }).catch((error) => {
    if (error instanceof Unreachable) throw error;
    return null;
  });
}

/**
 * Takes out of the address what this version lacks, or would take for another node.
 * @param {Words} words
 * @param {About} about
 * @param {() => boolean} isStale
 */
async function mendAddress(words, about, isStale) {
  const top = await factsOf(words, word("top"), null);
  if (isStale()) return;
  const isAnew = word("ids") !== null && word("ids") !== `${about.ids}`;
  if (word("top") !== null && (isAnew || !top)) {
    record({ top: null, from: null, to: null });
    notify(
      "The whole tree is shown, since the node that was the top is not known in this version.",
    );
  }
  if (isAnew) record({ node: null, open: null, from: null, to: null });
  for (const role of ["color", "sum"]) {
    if (!about.columns.some(({ name }) => name === word(role))) record({ [role]: null });
  }
  record({ name: words.name, ids: about.ids });
}

function clearPanels() {
  showTools(null, null);
  for (const id of ["trail", "details"]) refill(byId(id));
}

/** @param {unknown} error */
function showFailure(error) {
  if (error instanceof Unreachable) return notify(error.message);
  const isPast = word("at") !== null || word("since") !== null;
  clearPanels();
  showMessage(
    causeOf(error),
    isPast
      ? anchor("Show the latest version", { at: null, since: null })
      : html("a", { href: "#" }, "Start again"),
  );
}

/** @param {() => boolean} isStale */
async function show(isStale) {
  const catalog = await ask("catalog", { at: word("at") });
  if (isStale()) return;
  const first = catalog.entries.find(({ type }) => type === "tree") ?? catalog.entries.at(0);
  const name = word("name") ?? first?.name ?? null;
  showCatalog((known = catalog), name);
  if (name === null) {
    clearPanels();
    return showMessage(
      "The database is empty here. Fill it with “dyntree import”, and the tree will appear.",
    );
  }
  const since = word("since");
  const words = { name, since, at: since === null ? word("at") : catalog.version };
  const about = await ask("about", words);
  await mendAddress(words, about, isStale);
  const [selected, top] = await Promise.all([
    factsOf(words, word("node"), word("top")),
    factsOf(words, word("top"), null),
  ]);
  if (isStale()) return;
  const scene = { words, about, selected, isStale };
  searchIn(words);
  showTools(about, selected);
  showDetails(scene, top);
  byId("save-view").onclick = () => saveView(top?.lineage.at(-1)?.label ?? name);
  if (about.type !== "tree") await showEmbedding(scene);
  else if (about.is_empty && chosenView() !== "changes") showMessage("This tree has no nodes.");
  else await SHOW[chosenView()](scene);
  // Keys go to the view, unless they are meant for something else.
  const target = byId("stage").querySelector("svg, .selected > a");
  if (document.activeElement === document.body && !isStale()) {
    /** @type {HTMLElement | null} */ (target)?.focus({ preventScroll: true });
  }
}

async function render() {
  const own = ++renders;
  const isStale = () => own !== renders;
  byId("stage").ariaBusy = "true";
  try {
    await show(isStale);
  } catch (error) {
    if (!isStale()) showFailure(error);
  } finally {
    if (!isStale()) byId("stage").ariaBusy = "false";
  }
}

/** @param {boolean} wasUnreachable */
async function poll(wasUnreachable) {
  /** @type {Answers["present"] | null} */
  const answer = await request("present", {}).then(
    (response) => response.json(),
    (error) => (notify(causeOf(error)), null),
  );
  if (answer && (wasUnreachable || (known && answer.present !== known.present))) {
    const fate =
      word("at") === null ? "and is shown" : `while you are looking at version ${word("at")}`;
    const isNews = known?.versions.length && answer.present !== known.present;
    notify(isNews ? `Version ${answer.present} was committed, ${fate}.` : null);
    forget();
    await render();
  }
  setTimeout(poll, POLLING_MILLISECONDS, answer === null);
}

addEventListener("hashchange", () => {
  notify(null);
  render();
});
// This is also what renders the page first.
new ResizeObserver(() => {
  if (!byId("stage").querySelector("img")) render();
}).observe(byId("panes"));
setTimeout(poll, POLLING_MILLISECONDS, false);
