/** Choosing nodes in a picture, by pointer and by keyboard. */

import { go, number } from "./address.js";

/**
 * A click selects, and a second one makes the node the top of the view.
 * @param {SVGElement} picture
 * @param {() => boolean} wasDragged
 */
export function chooseByPointer(picture, wasDragged = () => false) {
  /** @type {string | null} */
  let clicked = null;
  picture.addEventListener("click", ({ target, detail }) => {
    if (detail > 1 || wasDragged()) return;
    clicked =
      /** @type {Element} */ (target).closest("[data-node]")?.getAttribute("data-node") ?? null;
    go({ node: clicked });
  });
  // The first click paints the picture again, so the second may land on a new element.
  picture.addEventListener("mousedown", ({ detail }) => {
    if (detail === 2 && clicked !== null) go({ top: clicked, node: clicked });
  });
}

/**
 * Returns what a key changes in the view, if anything.
 * @param {string} key
 * @param {(number | null)[]} listed the nodes to step through, in order
 * @param {{id: number[], parent: number[]}} nodes
 * @param {NodeFacts | null} selected
 * @returns {Words | undefined}
 */
export function choiceByKey(key, listed, nodes, selected) {
  const node = number("node");
  const at = node === null ? -1 : listed.indexOf(node);
  const parent = selected?.lineage.at(-2)?.id;
  switch (key) {
    case "ArrowDown":
      return { node: listed[at + 1] ?? node };
    case "ArrowUp":
      return { node: (at < 0 ? listed.at(-1) : listed[at - 1]) ?? node };
    case "ArrowRight": {
      const place = node === null ? -1 : nodes.id.indexOf(node);
      return {
        node: (node !== null && place < 0 ? node : nodes.id[nodes.parent.indexOf(place)]) ?? node,
      };
    }
    case "ArrowLeft":
      if (parent === undefined) return undefined;
      return node === number("top") ? { top: parent, node: parent } : { node: parent };
    case "Enter":
      return node === null ? undefined : { top: node };
  }
}
