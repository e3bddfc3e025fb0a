/** The search box. It goes through the names a stretch at a time, and shows the best so far. */

import { byId, causeOf, faint, html, notify, spelt } from "./elements.js";
import { reveal } from "./revealing.js";
import { ask } from "./server.js";

const MOST_SHOWN = 20,
  QUIET_MILLISECONDS = 120;

const box = /** @type {HTMLInputElement} */ (byId("search"));
const list = byId("found");

/** @type {Words} */
let words = {};
/** @type {Match[]} */
let matches = [];
let [active, searches, waiting, isWanted] = [0, 0, 0, false];

/** @param {Words} chosen the tree to search, and its version */
export function searchIn(chosen) {
  words = chosen;
}

function close() {
  searches++;
  clearTimeout(waiting);
  [matches, isWanted, list.hidden, box.ariaExpanded] = [[], false, true, "false"];
}

/** @param {Match} match */
function choose(match) {
  box.blur();
  close();
  reveal(words, match.id).catch((error) => notify(causeOf(error)));
}

/**
 * @param {Match} match
 * @param {number} at
 */
function optionOf(match, at) {
  const notes = [
    match.text === match.label ? "" : match.text,
    match.parent && `in ${match.parent}`,
    match.below ? `${spelt(match.below)} below` : "",
    matches.some((other) => other !== match && other.label === match.label) ? `#${match.id}` : "",
  ];
  const attributes = { id: `match-${at}`, role: "option", "aria-selected": `${at === active}` };
  const option = html(
    "li",
    attributes,
    `${match.label} `,
    faint(notes.filter(Boolean).join(" · ")),
  );
  option.addEventListener("click", () => choose(match));
  return option;
}

/** @param {string} status */
function show(status) {
  list.replaceChildren(
    ...matches.map(optionOf),
    html("li", { class: "faint", hidden: !status }, status),
  );
  [list.hidden, box.ariaExpanded] = [false, "true"];
  box.setAttribute("aria-activedescendant", `match-${active}`);
  list.querySelector('[aria-selected="true"]')?.scrollIntoView({ block: "nearest" });
}

async function search() {
  const [own, text] = [searches, box.value.trim()];
  /** @type {number | null} */
  let from = 0;
  while (from !== null) {
    /** @type {Answers["search"]} */
    const { found, next } = await ask("search", { ...words, text, from });
    if (own !== searches) return;
    matches = [...matches, ...found]
      .sort((one, other) => one.grade[0] - other.grade[0] || one.grade[1] - other.grade[1])
      .filter((match, at, all) => all.findIndex(({ id }) => id === match.id) === at)
      .slice(0, MOST_SHOWN);
    from = next;
    if (isWanted && matches.length && (from === null || !matches[0].grade[0]))
      return choose(matches[0]);
    show(from !== null ? "Searching…" : matches.length ? "" : "No name, alias or key matches.");
  }
}

box.addEventListener("input", () => {
  close();
  active = 0;
  if (!box.value.trim()) return;
  waiting = setTimeout(() => search().catch((error) => show(causeOf(error))), QUIET_MILLISECONDS);
});

box.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && matches.length) {
    event.preventDefault();
    active = (active + step + matches.length) % matches.length;
    show("");
  } else if (event.key === "Enter" && matches[active]) {
    choose(matches[active]);
  } else if (event.key === "Enter") {
    box.dispatchEvent(new Event("input"));
    isWanted = true;
  } else if (event.key === "Escape") {
    close();
  }
});

box.addEventListener("blur", close);
// The box keeps the focus while a match is clicked.
list.addEventListener("mousedown", (event) => event.preventDefault());

addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target === box) return;
  event.preventDefault();
  box.focus();
  box.select();
});
