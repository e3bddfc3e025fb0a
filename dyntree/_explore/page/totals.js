/** The view of totals: each part is as tall as its share, beside the part that holds it. */

import { step, number, word } from "./address.js";
import { choiceByKey, chooseByPointer } from "./choosing.js";
import { byId, html, refill, svg } from "./elements.js";
import { LINE_HEIGHT, shortened, textOf, widthOf } from "./labels.js";
import { showLegend } from "./legend.js";
import { ask } from "./server.js";

const NARROWEST_LEVEL = 110;

const picture = svg("svg", {
  tabindex: 0,
  role: "application",
  "aria-label": "Totals. Arrow keys select, and Enter makes the selected node the top.",
});

/** @type {(key: string) => Words | undefined} */
let choose = () => undefined;

chooseByPointer(picture);
picture.addEventListener("keydown", (event) => {
  const changes = event.altKey ? undefined : choose(event.key);
  if (changes) {
    event.preventDefault();
    step(changes);
  }
});

/** @param {number | null} total */
const amount = (total) =>
  total === null
    ? "not finite"
    : total.toLocaleString(
        "en",
        Math.abs(total) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 },
      );

/**
 * Where signs cancel, children are larger than their parent, and share its room.
 * @param {Totals} totals
 * @param {number} height
 */
function partsOf({ parent, size }, height) {
  const sizesBelow = size.map(() => 0);
  parent.slice(1).forEach((above, at) => (sizesBelow[above] += size[at + 1]));
  const parts = [{ level: 0, y: 0, height, filled: 0 }];
  for (let at = 1; at < size.length; at++) {
    const above = parts[parent[at]];
    const share = size[at] / Math.max(size[parent[at]], sizesBelow[parent[at]]);
    parts.push({
      level: above.level + 1,
      y: above.y + above.filled,
      height: share * above.height,
      filled: 0,
    });
    above.filled += share * above.height;
  }
  return parts;
}

/**
 * @param {Totals} totals
 * @param {number} at
 * @param {{x: number, y: number, width: number, height: number}} box
 */
function shapesOfPart(totals, at, box) {
  const [node, total] = [totals.id[at] < 0 ? null : totals.id[at], totals.total[at]];
  const percent =
    totals.size[0] === totals.total[0] ? (100 * (total ?? NaN)) / totals.size[0] : NaN;
  const share = at && Number.isFinite(percent) ? ` (${Number(percent.toPrecision(2))}%)` : "";
  const [name, size] = [totals.labels[at] || "All", `${amount(total)}${share}`];
  const kinds = `part ${(total ?? 0) < 0 ? "negative" : ""} ${node !== null && node === number("node") ? "selected" : ""}`;
  const fill = totals.legend[totals.color?.[at] ?? -1]?.[1];
  const lines =
    box.height >= 2 * LINE_HEIGHT + 2
      ? [name, widthOf(size) < box.width - 10 ? size : amount(total)]
      : box.height >= LINE_HEIGHT
        ? [name]
        : [];
  return [
    svg(
      "rect",
      { ...box, class: kinds, fill, "data-node": node },
      svg("title", {}, `${name}: ${size}`),
    ),
    ...lines.map((line, row) =>
      textOf({
        text: shortened(line, box.width - 10),
        x: box.x + 5,
        y: box.y + (row + 0.5) * LINE_HEIGHT,
        kind: "",
        node,
      }),
    ),
  ];
}

/**
 * What a node's total holds beyond the parts that are drawn.
 * @param {{x: number, y: number, width: number, height: number}} box
 */
function shapesOfRest(box) {
  const tip = svg("title", {}, "Parts too small to draw, and the node's own value");
  const label = {
    text: "the rest",
    x: box.x + 5,
    y: box.y + LINE_HEIGHT / 2,
    kind: "faint",
    node: null,
  };
  return [
    svg("rect", { ...box, class: "part gap" }, tip),
    ...(box.height < LINE_HEIGHT ? [] : [textOf(label)]),
  ];
}

/** @param {Scene} scene */
export async function showTotals(scene) {
  const totals = await ask("totals", {
    ...scene.words,
    top: word("top"),
    sum: word("sum"),
    color: word("color"),
  });
  if (scene.isStale()) return;
  const stage = byId("stage");
  showLegend(totals.legend, false);
  if (!totals.size[0]) {
    refill(
      stage,
      html("p", { class: "message" }, "The total is 0 here, so there is nothing to divide."),
    );
    return;
  }
  const parts = partsOf(totals, stage.clientHeight);
  const most = Math.max(Math.floor(stage.clientWidth / NARROWEST_LEVEL), 2);
  const levels = Math.min((parts.at(-1)?.level || 1) + 1, most);
  const width = stage.clientWidth / levels;
  picture.classList.toggle("colored", word("color") !== null);
  picture.replaceChildren(
    ...parts.flatMap(({ level, y, height, filled }, at) =>
      level + 1 < levels && !totals.is_leaf[at] && height - filled > 1
        ? shapesOfRest({ x: (level + 1) * width, y: y + filled, width, height: height - filled })
        : [],
    ),
    ...parts.flatMap(({ level, y, height }, at) =>
      level < levels ? shapesOfPart(totals, at, { x: level * width, y, width, height }) : [],
    ),
  );
  if (!picture.isConnected) refill(stage, picture);

  const level = parts[totals.id.indexOf(number("node") ?? NaN)]?.level ?? Math.min(levels - 1, 1);
  const peers = [...parts.keys()]
    .filter((at) => parts[at].level === level)
    .sort((one, other) => parts[one].y - parts[other].y);
  // The whole of a forest is no node, so there the roots are what has no parent.
  const parent = totals.parent.map((above) => (totals.id[0] < 0 && above <= 0 ? above - 1 : above));
  choose = (key) =>
    choiceByKey(
      key,
      peers.map((at) => totals.id[at]),
      { id: totals.id, parent },
      scene.selected,
    );
}
