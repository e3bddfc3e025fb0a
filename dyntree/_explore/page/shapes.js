/** Turns a frame into the shapes and labels of the drawing. */

import { counted, spelt, svg } from "./elements.js";
import { textOf, widthOf, withRoom } from "./labels.js";

/** The server gives places in so many parts of the width. */
const PARTS = 10000;
const STRIP = 14,
  STUB = 14,
  GAP_WIDTH = 22,
  NARROWEST_WEDGE = 8,
  WIDEST_LEVEL = 150;
const LEVELS_TO_COUNT = 60;
export const MARGIN = 18;

/**
 * `from` is the leaf at the top, which may be a fraction, and `scale` the pixels for each leaf.
 * @typedef {{width: number, height: number, from: number, scale: number}} Viewport
 */

const round = (/** @type {number} */ pixels) => Math.round(pixels * 10) / 10;

/** Where the nodes and gaps of a frame are in a viewport. */
class Layout {
  /**
   * @param {Frame} frame
   * @param {Viewport} viewport
   */
  constructor(frame, viewport) {
    const { nodes, gaps } = frame;
    this.viewport = viewport;
    this.left = Math.min(viewport.width / 10, 90);
    const room = viewport.width - this.left - STRIP - Math.min(270, viewport.width * 0.42);
    this.span = frame.weight === null ? Math.min(room, frame.width * WIDEST_LEVEL) : room;
    this.xs = nodes.place.map((place) => this.across(place));
    /** The highest and lowest of each node's children. The top level is at -1. */
    this.forks = /** @type {Map<number, [number, number]>} */ (new Map());
    gaps.parent.forEach((parent, at) =>
      this.join(parent, this.middle(gaps.first[at], gaps.leaves[at])),
    );
    this.ys = nodes.id.map(() => 0);
    for (let at = nodes.id.length - 1; at >= 0; at--) {
      const fork = this.forks.get(at);
      const y = fork ? (fork[0] + fork[1]) / 2 : this.middle(nodes.first[at], nodes.leaves[at]);
      this.join(nodes.parent[at], (this.ys[at] = round(y)));
    }
  }

  /** @param {number} place */
  across(place) {
    return round(this.left + (place / PARTS) * this.span);
  }

  /**
   * Returns the top and the bottom of some leaves, cut off just outside the picture.
   * @param {number} first
   * @param {number} count
   */
  extent(first, count) {
    const { from, scale, height } = this.viewport;
    return [first, first + count].map((leaf) =>
      round(Math.min(Math.max(MARGIN + (leaf - from) * scale, -9), height + 9)),
    );
  }

  /**
   * @param {number} first
   * @param {number} count
   */
  middle(first, count) {
    const [top, bottom] = this.extent(first, count);
    return round((top + bottom) / 2);
  }

  /**
   * @param {number} parent
   * @param {number} y
   */
  join(parent, y) {
    const [top, bottom] = this.forks.get(parent) ?? [y, y];
    this.forks.set(parent, [Math.min(top, y), Math.max(bottom, y)]);
  }
}

/**
 * @param {number} x
 * @param {number} reach
 * @param {number[]} extent
 */
function triangle(x, reach, [top, bottom]) {
  return `M${x} ${(top + bottom) / 2}L${reach} ${top}V${bottom}z`;
}

/** The parts of a drawing, in the order in which they are painted. */
class Layers {
  /** @type {SVGElement[]} */ below = [];
  /** @type {SVGElement[]} */ above = [];
  /** @type {Label[]} */ labels = [];
  solid = "";
  dotted = "";

  /**
   * @param {string} change
   * @param {number} cx
   * @param {number} cy
   * @param {number | null} node
   */
  mark(change, cx, cy, node) {
    this.above.push(svg("circle", { class: `mark ${change}`, cx, cy, r: 4.2, "data-node": node }));
  }
}

/**
 * @param {Frame} frame
 * @param {Layout} layout
 * @param {Layers} layers
 * @param {number} at
 * @param {number | null} selected
 */
function addNode(frame, layout, layers, at, selected) {
  const { nodes } = frame;
  const [node, x, y, leaves] = [nodes.id[at], layout.xs[at], layout.ys[at], nodes.leaves[at]];
  const fill = frame.legend[nodes.color?.[at] ?? -1]?.[1];
  const name = frame.labels[at] === `#${node}` ? "" : frame.labels[at];
  const size = counted(leaves, "leaf", "leaves");
  const skipped = nodes.skipped[at] ? `, ${counted(nodes.skipped[at], "level")} are skipped` : "";
  const tip = () => svg("title", {}, `${frame.labels[at]} (${size}${skipped})`);
  const [fork, isWedge] = [layout.forks.get(at), nodes.reach[at] >= 0];
  const priority = node === selected ? Infinity : leaves;

  layers[skipped ? "dotted" : "solid"] +=
    `M${layout.xs[nodes.parent[at]] ?? layout.left - STUB} ${y}H${x}`;
  if (fork) {
    layers.solid += `M${x} ${fork[0]}V${fork[1]}`;
    const left = Math.max(x - widthOf(name) - 3, 2);
    if (name) layers.labels.push({ text: name, x: left, y: y - 9, kind: "inner", node, priority });
  } else {
    const reach = isWedge ? Math.max(layout.across(nodes.reach[at]), x + NARROWEST_WEDGE) : x;
    if (isWedge) {
      const d = triangle(x, reach, layout.extent(nodes.first[at], leaves));
      layers.below.push(svg("path", { class: "wedge", d, fill, "data-node": node }, tip()));
    }
    if (nodes.inside?.[at]) layers.mark("inside", reach, y, node);
    const example = frame.examples[at];
    const text = !isWedge
      ? frame.labels[at]
      : name
        ? `${name} (${spelt(leaves)})`
        : example
          ? `${example} and ${spelt(leaves - 1)} more`
          : size;
    // A name at the end of a row matters more than one beside a fork of a like size.
    layers.labels.push({ text, x: reach + 7, y, kind: "tip", node, priority: 8 * priority });
  }
  if (fill || (fork && name)) {
    layers.above.push(svg("circle", { class: "dot", cx: x, cy: y, r: fill ? 3 : 1.6, fill }));
  }
  if (frame.changes?.[at]) layers.mark(frame.changes[at], x, y, node);
  if (node === selected) layers.above.push(svg("circle", { class: "ring", cx: x, cy: y, r: 6 }));
  layers.above.push(
    svg("circle", { class: "target", cx: x, cy: y, r: 6, "data-node": node }, tip()),
  );
}

/**
 * @param {Frame} frame
 * @param {Layout} layout
 * @param {Layers} layers
 * @param {number} at
 */
function addGap({ gaps, nodes }, layout, layers, at) {
  const [parent, first, leaves] = [gaps.parent[at], gaps.first[at], gaps.leaves[at]];
  const [x, y] = [layout.xs[parent] ?? layout.left - STUB, layout.middle(first, leaves)];
  const [node, text] = [
    nodes.id[parent] ?? null,
    parent < 0
      ? `${counted(leaves, "leaf", "leaves")} in small trees`
      : counted(leaves, "more leaf", "more leaves"),
  ];
  const [top, bottom] = layout.extent(first, leaves);
  const d = triangle(x, x + GAP_WIDTH, [top, bottom]);
  const tip = svg("title", {}, `${text}. Zoom in to see them.`);
  layers.below.push(svg("path", { class: "gap", d, "data-node": node }, tip));
  if (gaps.inside?.[at]) layers.mark("inside", x + GAP_WIDTH, y, node);
  if (bottom - top > 10) {
    layers.labels.push({ text, x: x + GAP_WIDTH + 7, y, kind: "faint", node, priority: leaves });
  }
}

/**
 * The strip at the right edge has the colour of one leaf in each row.
 * @param {Frame} frame
 * @param {Layout} layout
 */
function strip({ samples: { first = [], color = [] }, legend }, layout) {
  return first.flatMap((leaf, at) => {
    const [y, bottom] = layout.extent(leaf, (first[at + 1] ?? leaf + 1) - leaf);
    const place = {
      x: layout.viewport.width - STRIP,
      y,
      width: STRIP - 4,
      height: round(bottom - y),
    };
    return color[at] < 0 ? [] : [svg("rect", { ...place, fill: legend[color[at]][1] })];
  });
}

/**
 * @param {Frame} frame
 * @param {Layout} layout
 * @param {Layers} layers
 */
function addScaleBar({ width, weight }, layout, layers) {
  const power = 10 ** Math.floor(Math.log10(width / 6));
  const length = power * ([5, 2].find((step) => step * power <= width / 6) ?? 1);
  const [end, y] = [layout.left + (length / width) * layout.span, layout.viewport.height - 9];
  layers.solid += `M${layout.left} ${y - 3}v6m0 -3H${round(end)}m0 -3v6`;
  const text = `${weight ?? "levels"}: ${Number(length.toPrecision(1))}`;
  layers.labels.push({
    text,
    x: end + 6,
    y,
    kind: "faint",
    node: null,
    priority: Number.MAX_VALUE,
  });
}

/**
 * Returns the elements, and the nodes that have a label in the order of their heights.
 * @param {Frame} frame
 * @param {Viewport} viewport
 * @param {NodeFacts | null} selected
 */
export function shapesOf(frame, viewport, selected) {
  const [layout, layers] = [new Layout(frame, viewport), new Layers()];
  if (selected && selected.first !== null && selected.leaves < frame.leaves) {
    const [top, bottom] = layout.extent(selected.first, selected.leaves);
    const height = Math.max(bottom - top, 3);
    const y = (top + bottom - height) / 2;
    layers.below.push(svg("rect", { class: "band", x: 0, y, width: viewport.width, height }));
  }
  frame.gaps.parent.forEach((_, at) => addGap(frame, layout, layers, at));
  frame.nodes.id.forEach((_, at) =>
    addNode(frame, layout, layers, at, selected?.lineage.at(-1)?.id ?? null),
  );
  if (frame.width > (frame.weight === null ? LEVELS_TO_COUNT : 0))
    addScaleBar(frame, layout, layers);
  const labels = withRoom(layers.labels, viewport.width - STRIP, viewport.height);
  const elements = [
    ...layers.below,
    svg("path", { class: "branch", d: layers.solid }),
    svg("path", { class: "branch skipping", d: layers.dotted }),
    ...strip(frame, layout),
    ...labels.map(textOf),
    ...layers.above,
  ];
  const named = labels.filter(({ kind }) => kind !== "faint").sort((one, other) => one.y - other.y);
  return { elements, nodes: named.map(({ node }) => node) };
}
