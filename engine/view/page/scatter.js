// The u-v scatter of a pair, with a box whose sides are the recipe's `limits` on u and v.

import { Chart } from "./chart.js";
import { color } from "./dom.js";
import { clamp, distance, rangeOf } from "./numbers.js";
import { endGesture, setParameter } from "./store.js";

/** @typedef {Record<string, number[] | { min?: number, max?: number }>} Limits */

const NAMES = ["u", "v"],
  REACH = 7;

/** @type {(value: unknown) => string} as Lua spells it */
function literal(value) {
  if (typeof value !== "object" || !value) return String(value);
  return `{${Object.entries(value)
    .map(([key, item]) => (Array.isArray(value) ? "" : `${key}=`) + literal(item))
    .join(",")}}`;
}

export class Scatter {
  constructor() {
    this.chart = new Chart("v against u, of the valid vectors");
    /** @type {Limits} */
    this.limits = {};
    /** @type {((at: number[]) => number[][]) | null} gives the box, while one is dragged */
    this.drag = null;
    const { canvas } = this.chart;
    canvas.id = "scatter";
    this.chart.drawOver = pen => this.drawBox(pen);
    canvas.addEventListener("pointerdown", event => this.grab(event));
    canvas.addEventListener("pointermove", event => this.move([event.offsetX, event.offsetY]));
    canvas.addEventListener("pointerup", () => {
      this.drag = null;
      endGesture();
    });
  }

  /**
   * @param {{ u: Float64Array, v: Float64Array } | null} vectors
   * @param {Limits} [limits]
   */
  show(vectors, limits = {}) {
    if (this.drag) return;
    this.limits = { ...limits };
    const ranges = (vectors ? [vectors.u, vectors.v] : [[], []]).map((values, axis) => {
      const [low, high] = rangeOf([...values, ...this.box[axis]]);
      return [low - (high - low) / 8, high + (high - low) / 8];
    });
    this.chart.show(vectors && { x: vectors.u, y: vectors.v, x_label: "u (px)", y_label: "v (px)" }, {
      style: "dots",
      ranges,
    });
  }

  get box() {
    return NAMES.map(name => {
      const range = this.limits[name] || {};
      if (Array.isArray(range)) return range;
      const { min = -Infinity, max = Infinity } = range;
      return [min, max];
    });
  }

  /** @param {number[][]} box */
  set(box) {
    NAMES.forEach((name, axis) => {
      const [min, max] = [...box[axis]].sort((a, b) => a - b).map(value => Number(value.toFixed(2)));
      this.limits[name] = Number.isFinite(min + max) ? [min, max] : Number.isFinite(min) ? { min } : { max };
      if (!Number.isFinite(min) && !Number.isFinite(max)) delete this.limits[name];
    });
    setParameter("limits", Object.keys(this.limits).length ? literal(this.limits) : "", "limits");
    this.chart.draw();
  }

  clear() {
    this.set(NAMES.map(() => [-Infinity, Infinity]));
    endGesture();
  }

  /** @param {number[]} at gives the side that is there along each axis, or -1 */
  sidesAt(at) {
    return this.box.map((range, axis) =>
      range.findIndex(value => Math.abs(this.chart.place(value, axis) - at[axis]) < REACH),
    );
  }

  /** @param {PointerEvent} event */
  grab(event) {
    const from = [event.offsetX, event.offsetY],
      sides = this.sidesAt(from),
      { box, chart } = this;
    chart.canvas.setPointerCapture(event.pointerId);
    this.drag =
      Math.max(...sides) >= 0
        ? at =>
            box.map((range, axis) =>
              range.map((value, side) => (side === sides[axis] ? chart.valueAt(at[axis], axis) : value)),
            )
        : at =>
            distance(at, from) < REACH
              ? box
              : [0, 1].map(axis => [from, at].map(end => chart.valueAt(end[axis], axis)));
  }

  /** @param {number[]} at */
  move(at) {
    const [across, up] = this.sidesAt(at).map(side => side >= 0);
    this.chart.canvas.style.cursor = across && up ? "move" : across ? "ew-resize" : up ? "ns-resize" : "crosshair";
    if (this.drag) this.set(this.drag(at));
  }

  /** @param {CanvasRenderingContext2D} pen */
  drawBox(pen) {
    if (!this.limits.u && !this.limits.v) return;
    const { chart } = this,
      [left, bottom, right, top] = chart.frame;
    const x = this.box[0].map(value => clamp(chart.place(value, 0), left, right));
    const y = this.box[1].map(value => clamp(chart.place(value, 1), top, bottom));
    pen.beginPath();
    pen.rect(x[0], y[1], x[1] - x[0], y[0] - y[1]);
    Object.assign(pen, { strokeStyle: color("bad"), lineWidth: 1.5 }).stroke();
    pen.rect(left, top, right - left, bottom - top);
    Object.assign(pen, { fillStyle: `${color("bad")}26` }).fill("evenodd");
  }
}
