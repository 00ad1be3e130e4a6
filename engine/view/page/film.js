// The camera's images on the stage. A coarse picture of the whole lies under a fine one of the part in view,
// so a pan never waits for the engine.

import { segments, toggle } from "./controls.js";
import { row } from "./dom.js";
import { clamp, short } from "./numbers.js";
import { bitmapOf, write } from "./paint.js";
import { Lane } from "./server.js";
import { Camera, stage } from "./stage.js";
import { stateOf, store, update } from "./store.js";

/** @typedef {import("./types.js").Part} Part */
/** @typedef {{ limits: number[], range: number[], counts: number[] }} Survey */
/** @typedef {Part & { name: string, survey?: Survey, values?: Float64Array }} Picture */

const BACKDROP = 1100; // px along the longer side, at most
const TILE = 64,
  NUMBERED_ZOOM = 30,
  BLINK = 280;

export const imageCamera = new Camera();

/**
 * The part of an image that the stage needs: a little more than is in view, no finer than the screen.
 * @param {number[]} size of the image
 */
export function partInView(size) {
  const step = Math.max(Math.floor(1.25 / (stage.camera.zoom * devicePixelRatio)), 1),
    view = stage.window();
  const tile = stage.camera.zoom > 8 ? 8 : TILE * step;
  const window = view.map((edge, k) =>
    clamp((k < 2 ? Math.floor(edge / tile) - 1 : Math.ceil(edge / tile) + 1) * tile, 0, size[k % 2]),
  );
  return { window, step };
}

/** @type {(pen: CanvasRenderingContext2D, part: Part, bitmap: HTMLCanvasElement) => void} */
export function placePart(pen, { left, top, columns, rows, step }, bitmap) {
  pen.imageSmoothingEnabled = stage.camera.zoom * step < 3;
  stage.place(
    pen,
    bitmap,
    [left, top, left + columns * step, top + rows * step].map(edge => edge - 0.5),
  );
  pen.imageSmoothingEnabled = true;
}

class Plate {
  /** @param {string} name */
  constructor(name) {
    /** @type {Picture | null} */
    this.picture = null;
    this.bitmap = document.createElement("canvas");
    this.subject = "";
    this.gamma = 1;
    /** @type {Lane<Picture>} */
    this.lane = new Lane(
      name,
      (picture, request) => {
        this.picture = picture;
        this.subject = JSON.stringify([request.pair, request.exposure, request.limits, request.state, request.path]);
        this.gamma = NaN;
        if (picture) adoptSurvey(picture);
        stage.redraw();
      },
      "picture",
    );
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    if (!this.picture) return;
    if (this.gamma !== film.gamma) {
      bitmapOf(this.picture, level => [...Array(3).fill(255 * (level / 254) ** film.gamma), 255], this.bitmap);
    }
    this.gamma = film.gamma;
    placePart(pen, this.picture, this.bitmap);
  }
}

const backdrop = new Plate("backdrop"),
  detail = new Plate("picture");
let surveyed = "",
  needsLimits = true,
  size = [1, 1],
  blinking = 0;
/** @type {object} */
let which = {};

/** @param {number[]} found the size of the image */
function resize(found) {
  size = found;
  imageCamera.frame([-0.5, -0.5, size[0] - 0.5, size[1] - 0.5]);
}

/**
 * Takes over the limits that the engine has chosen.
 * @param {Picture} picture
 */
function adoptSurvey({ survey, width, height }) {
  if (!survey) return;
  [film.survey, film.limits, needsLimits] = [survey, survey.limits, detail.lane.shown !== detail.lane.latest];
  resize([width, height]);
  update();
}

/** @type {Lane<{ raw?: number, filtered?: number | null }>} */
const pixelLane = new Lane("pixel", (pixel, { at }) => {
  const filtered = pixel && pixel.filtered !== undefined ? `   filtered ${short(pixel.filtered)}` : "";
  if (stage.pointer)
    stage.say(pixel && "raw" in pixel ? `x ${at[0]}   y ${at[1]}   level ${short(pixel.raw)}${filtered}` : "");
});
pixelLane.isQuiet = true;

export const film = {
  limits: [0, 255],
  gamma: 0.8,
  /** @type {Survey | null} */
  survey: null,

  /**
   * @param {{ filtered?: boolean, path?: string }} kind of picture; by default the recording as it is
   * @returns {Promise<unknown>}
   */
  async refresh({ filtered, path } = {}) {
    if (!store.recording && !path) return film.clear();
    const source = { state: filtered ? stateOf("filter", "mask") : stateOf(), filtered, path };
    const request = (which = { ...source, pair: store.pair, exposure: store.exposure });
    needsLimits = needsLimits || JSON.stringify(source) !== surveyed;
    surveyed = JSON.stringify(source);
    if (store.recording && !path) resize([store.recording.width, store.recording.height]);
    const part = partInView(size),
      shown = detail.lane.ask({ ...request, ...part, limits: needsLimits ? undefined : film.limits });
    const isWhole = String(part.window) === String([0, 0, ...size]);
    if (isWhole || needsLimits) return shown;
    await shown;
    return (
      store.isPlaying ||
      backdrop.lane.ask({ ...which, step: Math.ceil(Math.max(...size) / BACKDROP), limits: film.limits })
    );
  },

  clear() {
    backdrop.picture = detail.picture = null;
    stage.redraw();
  },

  /** Asks for all anew, as when a screen opens. */
  forget() {
    detail.lane.wanted = "";
  },

  autoContrast() {
    needsLimits = true;
    update();
  },

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    const fine = detail.picture,
      whole = fine && fine.columns * fine.step >= fine.width && fine.rows * fine.step >= fine.height;
    if (fine && whole && backdrop.subject !== detail.subject) backdrop.picture = null;
    if (fine && !whole) backdrop.draw(pen);
    detail.draw(pen);
    if (!fine || !fine.values || stage.camera.zoom < NUMBERED_ZOOM) return;
    fine.values.forEach((value, i) => {
      const [x, y] = stage.toScreen([fine.left + (i % fine.columns), fine.top + Math.floor(i / fine.columns)]);
      if (x > 0 && y > 0 && x < stage.width && y < stage.height) {
        write(pen, short(value, 3), x, y, "center", (fine.levels[i] / 254) ** film.gamma > 0.55 ? "#000" : "#fff");
      }
    });
  },

  /** @param {import("./types.js").Point | null} at */
  hover(at) {
    const pixel = at ? at.map(Math.round) : [-1];
    if (Math.min(...pixel) >= 0 && detail.picture && !store.isPlaying) return pixelLane.ask({ ...which, at: pixel });
    pixelLane.forget();
    return stage.say("");
  },

  flip() {
    store.exposure = 3 - store.exposure;
    update();
  },

  /** @param {boolean} isOn */
  blink(isOn) {
    clearInterval(blinking);
    blinking = isOn ? window.setInterval(film.flip, BLINK) : 0;
    update();
  },
};

/** @type {import("./types.js").Timeline} */
export const pairTimeline = {
  noun: "pair",
  count: () => (store.recording ? store.recording.pairs : 1),
  at: () => store.pair,
  go: pair => (store.pair = pair),
  label: () => (detail.picture ? detail.picture.name.replace(/.*\//, "") : ""),
  extra: row(
    segments(
      { 1: "A", 2: "B" },
      () => String(store.exposure),
      exposure => Number(exposure) !== store.exposure && film.flip(),
    ),
    toggle(
      { label: "Blink", title: "Flip between the two exposures (F flips once)" },
      () => blinking !== 0,
      () => film.blink(!blinking),
    ),
  ),
};
