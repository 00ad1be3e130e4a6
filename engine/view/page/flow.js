// A field on the stage: the colours, arrows and streamlines that the engine has made for the view.

import { color } from "./dom.js";
import { roundDown, short } from "./numbers.js";
import { arrow, bitmapOf, colorBar, colorsOf, freshPen, outline, write } from "./paint.js";
import { stage } from "./stage.js";

/** @typedef {import("./types.js").Layers} Layers */
/** @typedef {CanvasRenderingContext2D} Pen */

export const LEGEND = 34; // px above the field
const REPLACED = "#ff2e97";

/** The part of a request that says what is in view. */
export const viewRequest = () => ({ window: stage.window(), size: [stage.width, stage.height] });

export class Flow {
  constructor() {
    /** @type {Layers | null} */
    this.layers = null;
    this.bitmap = document.createElement("canvas");
    this.marks = document.createElement("canvas"); // the arrows and lines, kept while they look the same
    this.drawnAs = "";
    this.arrowScale = 1;
    this.speed = 0; // that spans the gap between arrows; it stays while frames change
  }

  /** @param {Layers | null} layers */
  show(layers) {
    this.layers = layers;
    this.drawnAs = "";
    if (layers && layers.raster && layers.scale) bitmapOf(layers.raster, colorsOf(layers.scale.map), this.bitmap);
    if (layers && layers.arrows) this.speed = this.speed || layers.arrows.speed || 0;
    stage.redraw();
  }

  /** @param {import("./types.js").Arrows} arrows */
  pixelsForSpeed(arrows) {
    return (this.arrowScale * Math.min(arrows.gap * stage.camera.zoom, 60) * 1.05) / (this.speed || 1);
  }

  /**
   * @param {Pen} pen
   * @param {{ opacity?: number, ink?: string }} over an image
   */
  draw(pen, { opacity = 1, ink } = {}) {
    if (!this.layers) return;
    const { raster, scale, arrows, lines } = this.layers;
    pen.globalAlpha = opacity;
    if (raster) stage.place(pen, this.bitmap, raster.box);
    pen.globalAlpha = 1;
    const isPale = scale && /diverging|purple_green|blues|reds|greens/.test(scale.map) && opacity > 0.6;
    const [own, shadow] = !raster
      ? [ink || color("ink"), ink && "#000000a0"]
      : isPale
        ? ["#161b24"]
        : ["#fff", "#00000090"];
    const look = JSON.stringify([
      stage.window(),
      stage.width,
      stage.height,
      devicePixelRatio,
      own,
      this.arrowScale,
      this.speed,
    ]);
    if (look !== this.drawnAs) {
      const sheet = freshPen(this.marks, stage.width, stage.height);
      if (lines) strokeThin(sheet, traceLines(lines), own, shadow);
      if (arrows) strokeThin(sheet, this.traceArrows(arrows, true), own, shadow);
      if (arrows)
        Object.assign(sheet, { strokeStyle: REPLACED, lineWidth: 1.6 }).stroke(this.traceArrows(arrows, false));
    }
    this.drawnAs = look;
    pen.drawImage(this.marks, 0, 0, stage.width, stage.height);
  }

  /**
   * @param {import("./types.js").Arrows} arrows
   * @param {boolean} isValid
   */
  traceArrows(arrows, isValid) {
    const { x, y, u, v, valid } = arrows,
      length = this.pixelsForSpeed(arrows);
    const path = new Path2D();
    for (let k = 0; k < u.length; k++) {
      if ((!valid || valid[k] > 0) !== isValid || !Number.isFinite(u[k] + v[k])) continue;
      const [across, down] = stage.toScreen([x[k % x.length], y[Math.floor(k / x.length)]]);
      const dx = u[k] * length,
        dy = v[k] * length * stage.camera.down;
      arrow(path, across - dx / 2, down - dy / 2, dx, dy);
    }
    return path;
  }

  /** @param {Pen} pen */
  drawLegend(pen) {
    if (!this.layers) return;
    const { scale, arrows } = this.layers,
      middle = LEGEND / 2,
      width = Math.min(240, stage.width / 3);
    if (scale) colorBar(pen, scale, stage.width - width - 26, middle, width);
    if (!arrows || !this.speed) return;
    const speed = roundDown(30 / this.pixelsForSpeed(arrows)),
      length = speed * this.pixelsForSpeed(arrows);
    const words = `${short(speed)} ${arrows.unit === "1" ? "" : arrows.unit}`,
      next = 56 + length + pen.measureText(words).width;
    const keys = [{ left: 30, length, words, ink: color("ink") }];
    if (arrows.valid && arrows.valid.some((flag, k) => flag === 0 && !Number.isNaN(arrows.u[k]))) {
      keys.push({ left: next, length: 16, words: "replaced", ink: REPLACED });
    }
    for (const key of keys) {
      pen.beginPath();
      arrow(pen, key.left, middle, key.length, 0);
      outline(pen, key.ink, 1.2, "#0000");
      write(pen, key.words, key.left + key.length + 7, middle, "left");
    }
  }
}

/**
 * Lines of one pixel are drawn several times faster than wider ones, so a shadow stands in for a halo.
 * @type {(pen: Pen, path: Path2D, ink: string, shadow: string | undefined) => void}
 */
function strokeThin(pen, path, ink, shadow) {
  Object.assign(pen, { lineWidth: 1, lineCap: "butt", lineJoin: "bevel" }).save();
  pen.translate(0.6, 0.8);
  if (shadow) Object.assign(pen, { strokeStyle: shadow }).stroke(path);
  pen.restore();
  Object.assign(pen, { strokeStyle: ink }).stroke(path);
}

/** @type {(lines: { x: Float64Array, y: Float64Array }) => Path2D} */
function traceLines({ x, y }) {
  const path = new Path2D();
  let along = 0;
  for (let k = 0; k < x.length; k++) {
    along = Number.isNaN(x[k]) ? 0 : along + 1;
    const [across, down] = stage.toScreen([x[k], y[k]]);
    if (along === 1) path.moveTo(across, down);
    if (along > 1) path.lineTo(across, down);
    if (along % 40 !== 12) continue;
    const before = stage.toScreen([x[k - 3], y[k - 3]]),
      dx = across - before[0],
      dy = down - before[1];
    const unit = 5 / (Math.hypot(dx, dy) || 1);
    for (const side of [0.5, -0.5]) {
      path.lineTo(across - unit * (dx + side * dy), down - unit * (dy - side * dx));
      path.moveTo(across, down);
    }
  }
  return path;
}
