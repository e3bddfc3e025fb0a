/** The picture of an embedding. */

import { byId, html, refill } from "./elements.js";
import { showLegend } from "./legend.js";
import { request } from "./server.js";

/** @param {Scene} scene */
export async function showEmbedding(scene) {
  showLegend([], false);
  refill(byId("stage"), html("p", { class: "message" }, "Drawing…"));
  const picture = await (await request("picture", scene.words)).blob();
  if (scene.isStale()) return;
  const image = html("img", {
    src: URL.createObjectURL(picture),
    alt: `A picture of ${scene.about.size}`,
  });
  image.addEventListener("load", () => URL.revokeObjectURL(image.src));
  refill(byId("stage"), image);
}
