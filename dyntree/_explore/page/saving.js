/** Saves the view as SVG, and a clade as a file. */

import { byId, causeOf, html, notify, svg } from "./elements.js";
import { LINE_HEIGHT, textOf, widthOf } from "./labels.js";
import { legendEntries } from "./legend.js";
import { request } from "./server.js";

const PAINT = ["fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray"];

/**
 * @param {Blob} content
 * @param {string} name
 */
function download(content, name) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * Returns the legend in rows below a height, and the height at which it ends.
 * @param {number} width
 * @param {number} height
 */
function legendBelow(width, height) {
  let [x, y] = [Infinity, height];
  const elements = legendEntries().flatMap(({ label, symbol }) => {
    const room = widthOf(label) + 28;
    if (x + room > width) [x, y] = [12, y + LINE_HEIGHT];
    const made = [symbol(x, y), textOf({ text: label, x: x + 8, y, kind: "", node: null })];
    x += room;
    return made;
  });
  return { elements, bottom: elements.length ? y + LINE_HEIGHT : height };
}

/**
 * The file has no style sheet, so each shape gets the paint that it has on the page.
 * @param {string} name
 */
export function saveView(name) {
  const picture = byId("stage").querySelector("svg");
  if (!picture) return;
  const { width, height } = picture.getBoundingClientRect();
  const { elements, bottom } = legendBelow(width, height);
  const copy = /** @type {SVGElement} */ (picture.cloneNode(true));
  const paper = getComputedStyle(document.body).backgroundColor;
  copy.querySelectorAll(".target").forEach((target) => target.remove());
  copy.append(svg("rect", { y: height, width, height: bottom - height, fill: paper }), ...elements);
  byId("stage").append(copy);
  const shapes = [...copy.children];
  const paints = shapes.map((shape) =>
    PAINT.map((one) => getComputedStyle(shape).getPropertyValue(one)),
  );
  copy.remove();
  shapes.forEach((shape, at) => {
    PAINT.forEach((one, place) => shape.setAttribute(one, paints[at][place]));
    // Not every program can paint a halo behind a text.
    if (shape instanceof SVGTextElement) shape.removeAttribute("stroke");
  });
  const font = { "font-family": "system-ui, sans-serif", "font-size": 12 };
  const background = svg("rect", { width, height, fill: paper });
  const file = svg(
    "svg",
    { width, height: bottom, viewBox: `0 0 ${width} ${bottom}`, ...font },
    background,
    ...shapes,
  );
  download(
    new Blob([new XMLSerializer().serializeToString(file)], { type: "image/svg+xml" }),
    `${name}.svg`,
  );
}

/**
 * @param {Words} words
 * @param {string} name
 */
export async function saveClade(words, name) {
  try {
    download(await (await request("clade", words)).blob(), name);
  } catch (error) {
    notify(causeOf(error));
  }
}
