/** Questions to the server. */

const MOST_KEPT = 200;

/** @type {Map<string, unknown>} */
const kept = new Map();

export class Unreachable extends Error {
  constructor() {
    super("The server has stopped. Start it again, and open the new address that it prints.");
  }
}

/**
 * @param {string} question
 * @param {Words} words
 */
function pathOf(question, words) {
  const given = Object.entries(words).filter(([, value]) => value !== null);
  return `ask/${question}?${new URLSearchParams(given.map(([name, value]) => [name, `${value}`]))}`;
}

/**
 * @param {string} question
 * @param {Words} words
 */
export async function request(question, words) {
  const response = await fetch(pathOf(question, words)).catch(() => null);
  // Another server on the same port has another token.
  if (response === null || response.status === 403) throw new Unreachable();
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * Answers are kept until `forget` is called.
 * @template {keyof Answers} Question
 * @param {Question} question
 * @param {Words} words
 * @returns {Promise<Answers[Question]>}
 */
export function ask(question, words) {
  const path = pathOf(question, words);
  if (!kept.has(path)) {
    if (kept.size >= MOST_KEPT) forget();
    const answer = request(question, words).then((response) => response.json());
    answer.catch(() => kept.delete(path));
    kept.set(path, answer);
  }
  return /** @type {Promise<Answers[Question]>} */ (kept.get(path));
}

export function forget() {
  kept.clear();
}
