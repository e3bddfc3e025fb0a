/** The drawing: which leaves are in view, and how that is moved and zoomed. */

import { number, record, step, word } from "./address.js";
import { choiceByKey, chooseByPointer } from "./choosing.js";
import { byId, causeOf, notify, refill, svg } from "./elements.js";
import { showLegend } from "./legend.js";
import { ask } from "./server.js";
import { MARGIN, shapesOf } from "./shapes.js";

const PIXELS_PER_ROW = 4,
  FEWEST_ROWS = 10,
  MOST_ROWS = 400,
  TALLEST_LEAF = 30;
const QUIET_MILLISECONDS = 150;

const picture = svg("svg", {
  class: "drawing",
  tabindex: 0,
  role: "application",
  "aria-label":
    "The tree. Arrow keys select, plus and minus zoom, and Enter makes the selected node the top.",
});

/** @type {{scene: Scene, frame: Frame, from: number, to: number} | null} */
let shown = null;
/** @type {(number | null)[]} */
let labelled = [];
let [isAsking, recording] = [false, 0];

const innerHeight = () => Math.max(byId("stage").clientHeight - 2 * MARGIN, 40);

/**
 * @param {Scene} scene
 * @param {number | null} from
 * @param {number | null} to
 */
function frameOf(scene, from, to) {
  return ask("frame", {
    ...scene.words,
    top: word("top"),
    color: word("color"),
    lengths: word("lengths") === "no" ? null : "yes",
    rows: Math.min(Math.max(Math.round(innerHeight() / PIXELS_PER_ROW), FEWEST_ROWS), MOST_ROWS),
    start: from && Math.floor(from),
    end: to && Math.ceil(to),
  });
}

/**
 * Returns the nearest range that lies among the leaves, and is not too few of them.
 * @param {number} from
 * @param {number} to
 * @param {number} leaves
 */
function fitted(from, to, leaves) {
  const count = Math.min(Math.max(to - from, innerHeight() / TALLEST_LEAF), leaves);
  const start = Math.min(Math.max((from + to - count) / 2, 0), leaves - count);
  return { from: start, to: start + count };
}

const scale = () => (shown ? Math.min(innerHeight() / (shown.to - shown.from), TALLEST_LEAF) : 1);

function paint() {
  if (!shown) return;
  const { clientWidth: width, clientHeight: height } = byId("stage");
  const viewport = { width, height, from: shown.from, scale: scale() };
  const { elements, nodes } = shapesOf(shown.frame, viewport, shown.scene.selected);
  labelled = nodes;
  picture.classList.toggle("colored", word("color") !== null);
  picture.replaceChildren(...elements);
  showLegend(shown.frame.legend, shown.frame.changes !== null);
}

/** Asks for one frame at a time, until the last is that of the range in view. */
async function catchUp() {
  if (isAsking || !shown) return;
  isAsking = true;
  const asked = { ...shown };
  const frame = await frameOf(asked.scene, asked.from, asked.to).catch((error) =>
    notify(causeOf(error)),
  );
  isAsking = false;
  if (!frame || shown.scene.isStale()) return;
  if (shown.scene === asked.scene) shown.frame = frame;
  paint();
  if (shown.from !== asked.from || shown.to !== asked.to) await catchUp();
}

/** Browsers refuse to change the address many times a second. */
function recordSoon() {
  clearTimeout(recording);
  recording = setTimeout(recordNow, QUIET_MILLISECONDS);
}

function recordNow() {
  clearTimeout(recording);
  if (!shown || shown.scene.isStale()) return;
  const { from, to, frame } = shown;
  const isAll = to - from >= frame.leaves;
  record({ from: isAll ? null : from.toFixed(1), to: isAll ? null : to.toFixed(1) });
}

/**
 * @param {number} from
 * @param {number} to
 */
function moveTo(from, to) {
  if (!shown) return;
  Object.assign(shown, fitted(from, to, shown.frame.leaves));
  requestAnimationFrame(paint);
  recordSoon();
  catchUp();
}

/** @param {number} pixels */
function pan(pixels) {
  if (shown) moveTo(shown.from + pixels / scale(), shown.to + pixels / scale());
}

/**
 * Keeps a point in its place: the one given, or the selected clade if in view, or the middle.
 * @param {number} factor
 * @param {number} [y]
 */
function zoom(factor, y) {
  if (!shown) return;
  const { from, to, scene } = shown;
  const chosen = (scene.selected?.first ?? NaN) + (scene.selected?.leaves ?? 0) / 2;
  const usual = chosen > from && chosen < to ? chosen : (from + to) / 2;
  const fixed = y === undefined ? usual : from + (y - MARGIN) / scale();
  const ratio = Math.max(1 / factor, Math.min(innerHeight() / TALLEST_LEAF / (to - from), 1));
  moveTo(fixed - (fixed - from) * ratio, fixed + (to - fixed) * ratio);
}

/** @type {Record<string, () => void>} */
const KEYS = {
  "+": () => zoom(2),
  "=": () => zoom(2),
  "-": () => zoom(1 / 2),
  0: () => moveTo(0, shown?.frame.leaves ?? 0),
  PageDown: () => pan(innerHeight() / 2),
  PageUp: () => pan(-innerHeight() / 2),
};

byId("zoom-in").addEventListener("click", KEYS["+"]);
byId("zoom-out").addEventListener("click", KEYS["-"]);
byId("zoom-all").addEventListener("click", KEYS[0]);

picture.addEventListener("keydown", (event) => {
  if (!shown || event.ctrlKey || event.metaKey || event.altKey) return;
  const changes = choiceByKey(event.key, labelled, shown.frame.nodes, shown.scene.selected);
  if (changes) {
    recordNow();
    step(changes);
  }
  KEYS[event.key]?.();
  if (changes || event.key in KEYS) event.preventDefault();
});

picture.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const y = event.clientY - picture.getBoundingClientRect().top;
    zoom(2 ** (-Math.min(Math.max(event.deltaY, -200), 200) / 200), y);
  },
  { passive: false },
);

let dragged = 0;
picture.addEventListener("pointerdown", () => {
  dragged = 0;
  recordNow();
});
picture.addEventListener("pointermove", (event) => {
  if (event.buttons !== 1 || (dragged += Math.abs(event.movementY)) < 4) return;
  picture.setPointerCapture(event.pointerId);
  pan(-event.movementY);
});
chooseByPointer(picture, () => dragged >= 4);

/** @param {Scene} scene */
export async function showDrawing(scene) {
  const [from, to] = [number("from"), number("to")];
  const frame = await frameOf(scene, from, to);
  if (scene.isStale()) return;
  shown = { scene, frame, ...fitted(from ?? 0, to ?? frame.leaves, frame.leaves) };
  if (!picture.isConnected) refill(byId("stage"), picture);
  paint();
  if (Math.abs(shown.from - (from ?? 0)) + Math.abs(shown.to - (to ?? frame.leaves)) > 0.2)
    await catchUp();
}

/**
 * Returns the words of a range in which a node can be seen among its neighbours.
 * @param {NodeFacts} facts
 */
export function rangeAround({ first, leaves }) {
  const around = Math.max(leaves / 6, (innerHeight() / TALLEST_LEAF - leaves) / 2 + 4);
  return {
    from: Math.max((first ?? 0) - around, 0).toFixed(1),
    to: ((first ?? 0) + leaves + around).toFixed(1),
  };
}
