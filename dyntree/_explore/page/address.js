/** The view, which is held in the fragment of the page's address. */

/** Each of these has no meaning once what it stands under has changed. */
const DEPENDENTS = /** @type {Record<string, string[]>} */ ({
  name: ["ids", "top", "node", "color", "sum", "open", "from", "to", "offset"],
  top: ["from", "to"],
  since: ["offset"],
});

const current = () => new URLSearchParams(location.hash.slice(1));

/** @param {string} name */
export const word = (name) => current().get(name);

/** @param {string} name */
export function number(name) {
  const value = Number(word(name) ?? NaN);
  return Number.isFinite(value) && value >= 0 ? value : null;
}

/**
 * Returns the address of this view with some changes, in which null takes a word out.
 * @param {Words} changes
 */
export function link(changes, dependents = DEPENDENTS) {
  const words = current();
  for (const name of Object.keys(changes)) {
    for (const dependent of dependents[name] ?? []) words.delete(dependent);
  }
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) words.delete(name);
    else words.set(name, String(value));
  }
  return `#${words}`;
}

/**
 * Goes to another view, from which the back button returns.
 * @param {Words} changes
 */
export function go(changes) {
  location.hash = link(changes);
}

/**
 * Goes where a key leads. Only a new top is kept for the back button, since keys repeat.
 * @param {Words} changes
 */
export function step(changes) {
  if ("top" in changes) go(changes);
  else location.replace(link(changes));
}

/**
 * Records what is already shown.
 * @param {Words} changes
 */
export function record(changes) {
  history.replaceState(null, "", link(changes, {}));
}
