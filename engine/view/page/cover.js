// What the engine leaves out of the images, as a tint.

import { partInView, placePart } from "./film.js";
import { bitmapOf } from "./paint.js";
import { Lane } from "./server.js";
import { stage } from "./stage.js";
import { stateOf, store } from "./store.js";

/** @type {{ part: import("./types.js").Part, bitmap: HTMLCanvasElement } | null} */
let shown = null;

/** @type {Lane<import("./types.js").Part>} */
const lane = new Lane("cover", part => {
  shown = part && part.levels ? { part, bitmap: bitmapOf(part, level => [255, 84, 104, level * 0.42]) } : null;
  stage.redraw();
});

/** @returns {number[] | null} the region of interest: x, y, width and height */
export function region() {
  const numbers = ((store.state.settings.roi || "").match(/\d+/g) || []).map(Number);
  return numbers.length === 4 ? numbers : null;
}

export const cover = {
  async refresh() {
    if (store.recording)
      await lane.ask({ state: stateOf("mask"), ...partInView([store.recording.width, store.recording.height]) });
  },

  forget() {
    lane.wanted = "";
  },

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    if (!store.recording) return;
    if (shown) placePart(pen, shown.part, shown.bitmap);
    const roi = region();
    if (!roi) return;
    pen.beginPath();
    for (const [x, y, width, height] of [[0, 0, store.recording.width, store.recording.height], roi]) {
      const [left, top] = stage.toScreen([x - 0.5, y - 0.5]);
      pen.rect(left, top, width * stage.camera.zoom, height * stage.camera.zoom);
    }
    Object.assign(pen, { fillStyle: "#20242cb0" }).fill("evenodd");
  },
};
