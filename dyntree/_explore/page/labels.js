/** Labels in pictures: how wide they are, and which of them have room. */

import { svg } from "./elements.js";

export const LINE_HEIGHT = 16;

const ruler = /** @type {CanvasRenderingContext2D} */ (
  document.createElement("canvas").getContext("2d")
);
ruler.font = "12px system-ui, sans-serif";

/** @param {string} text */
export const widthOf = (text) => ruler.measureText(text).width;

/**
 * Returns the text, or its start with dots, or nothing.
 * @param {string} text
 * @param {number} room
 */
export function shortened(text, room) {
  if (widthOf(text) <= room) return text;
  const letters = [...text];
  letters.length = Math.max(Math.floor((letters.length * room) / widthOf(text)), 0);
  while (letters.length > 2 && widthOf(`${letters.join("")}…`) > room) letters.pop();
  return letters.length > 2 ? `${letters.join("")}…` : "";
}

/**
 * Returns those that overlap no label of a higher priority, each within the picture.
 * @param {Label[]} labels
 * @param {number} width
 * @param {number} height
 */
export function withRoom(labels, width, height) {
  /** @type {(Label & {end: number})[]} */
  const placed = [];
  for (const label of labels.toSorted((one, other) => other.priority - one.priority)) {
    if (label.y < LINE_HEIGHT / 2 || label.y > height - LINE_HEIGHT / 2) continue;
    const near = placed.filter(
      (other) => Math.abs(other.y - label.y) < LINE_HEIGHT && other.end + 6 > label.x,
    );
    const text = near.some((other) => other.x <= label.x)
      ? ""
      : shortened(label.text, width - label.x);
    const end = label.x + widthOf(text);
    if (text && near.every((other) => other.x > end + 6)) placed.push({ ...label, text, end });
  }
  return placed;
}

/** @param {Omit<Label, "priority">} label */
export function textOf({ text, x, y, kind, node }) {
  return svg("text", { x, y: y + 4, class: kind, "data-node": node }, text);
}
