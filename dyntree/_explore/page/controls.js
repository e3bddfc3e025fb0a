/** The choices above the view: of the tree, its version, the kind of view and its options. */

import { go, word } from "./address.js";
import { anchor, byId, html, refill, spelt } from "./elements.js";
import { wayTo } from "./outline.js";

const VIEWS = { drawing: "Drawing", outline: "Outline", totals: "Totals", changes: "Changes" };

const lengths = /** @type {HTMLInputElement} */ (byId("lengths"));
lengths.addEventListener("change", () => go({ lengths: lengths.checked ? null : "no" }));

/** @typedef {[value: string | null, text: string]} Choice */

/**
 * Fills the list that sets one word of the address. What the address has is always among them.
 * @param {string} id
 * @param {Choice[]} offered
 * @param {boolean} isShown
 */
function offer(id, offered, isShown, chosen = word(id)) {
  const select = /** @type {HTMLSelectElement} */ (byId(id));
  /** @type {Choice[]} */
  const choices = offered.some(([value]) => value === chosen)
    ? offered
    : [...offered, [chosen, `${chosen}`]];
  const signature = JSON.stringify(choices);
  // A list that is open would close if it were filled again.
  if (select.dataset.choices !== signature) {
    select.replaceChildren(...choices.map(([, text]) => html("option", {}, text)));
    select.dataset.choices = signature;
  }
  select.selectedIndex = choices.findIndex(([value]) => value === chosen);
  select.onchange = () => go({ [id]: choices[select.selectedIndex][0] });
  /** @type {HTMLElement} */ (select.parentElement).hidden = !isShown;
}

/**
 * @param {Catalog["versions"][number]} version
 * @returns {Choice}
 */
function choiceOf({ number, time, message, tags }) {
  const when =
    time && new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  return [`${number}`, [`${number}`, tags, message, when].filter(Boolean).join(" · ")];
}

/**
 * @param {Catalog} catalog
 * @param {string | null} name
 */
export function showCatalog(
  { title, version, present, versions, entries, entry_count: count },
  name,
) {
  document.title = name === null || name === title ? title : `${name} · ${title}`;
  byId("title").textContent = title;
  /** @type {Choice[]} */
  const names = entries.map((entry) => [
    entry.name,
    entry.type === "tree" ? entry.name : `${entry.name} (${entry.size ?? entry.type})`,
  ]);
  if (count > entries.length)
    names.push([name, `For ${spelt(count - entries.length)} more, start with --name`]);
  offer("name", names, versions.length > 0 && name !== null, name);
  const kept = versions.toReversed();
  const others = kept.filter(({ number }) => number < version);
  offer("at", [[null, `Latest (${present})`], ...kept.map(choiceOf)], kept.length > 0);
  offer(
    "since",
    [[null, "None"], ...others.map(choiceOf)],
    others.length > 0 || word("since") !== null,
  );
}

/** Returns the kind of view that the address asks for, if it can be shown. */
export function chosenView() {
  const view = word("view") ?? "";
  const isKnown = Object.hasOwn(VIEWS, view) && (view !== "changes" || word("since") !== null);
  return isKnown ? /** @type {keyof typeof VIEWS} */ (view) : "drawing";
}

/**
 * @param {About | null} about
 * @param {NodeFacts | null} selected
 */
export function showTools(about, selected) {
  byId("tools").hidden = byId("finder").hidden = about?.type !== "tree";
  if (!about) return;
  const view = chosenView();
  const links = Object.entries(VIEWS)
    .filter(([one]) => one !== "changes" || word("since") !== null)
    .map(([one, text]) =>
      anchor(
        text,
        { view: one, ...(one === "outline" && selected?.first != null ? wayTo(selected) : {}) },
        { "aria-current": one === view && "page", "data-key": one },
      ),
    );
  refill(byId("views"), ...links);
  const choicesOf = (/** @type {About["columns"]} */ columns) =>
    columns.map(({ name }) => /** @type {Choice} */ ([name, name]));
  offer(
    "color",
    [[null, "Nothing"], ...choicesOf(about.columns)],
    view !== "changes" && about.columns.length > 0,
  );
  offer(
    "sum",
    [[null, "Leaves"], ...choicesOf(about.columns.filter((one) => one.is_quantity))],
    view === "totals",
  );
  byId("color-words").textContent = view === "outline" ? "Show column" : "Colour by";
  lengths.checked = word("lengths") !== "no";
  /** @type {HTMLElement} */ (lengths.parentElement).hidden =
    view !== "drawing" || about.weight === null;
  byId("zoom").hidden = view !== "drawing";
  byId("save-view").hidden = view !== "drawing" && view !== "totals";
}
