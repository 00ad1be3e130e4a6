// A small chart of a curve or of points.

import { color, h } from "./dom.js";
import { rangeOf, short, ticks } from "./numbers.js";
import { freshPen, write, writeUpright } from "./paint.js";
import { on } from "./store.js";

/** @typedef {import("./types.js").Curve} Curve */
/** @typedef {import("./types.js").Point} Point */
/** @typedef {{ style?: "line" | "dots" | "bars", log?: boolean[], ranges?: number[][], mark?: number }} Look */

export class Chart {
  /**
   * @param {string} label
   * @param {string} [kind] a class that sets its height
   */
  constructor(label, kind = "") {
    this.canvas = h("canvas", { class: `chart ${kind}`, role: "img", "aria-label": label });
    /** @type {Curve | null} */
    this.curve = null;
    /** @type {Look} */
    this.look = {};
    this.ranges = [
      [0, 1],
      [0, 1],
    ];
    this.frame = [0, 0, 1, 1]; // left, bottom, right and top
    /** @type {Point | null} */
    this.pointer = null;
    /** @type {(pen: CanvasRenderingContext2D) => void} */
    this.drawOver = () => {};
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    on("theme", () => this.draw());
    for (const type of /** @type {const} */ (["pointermove", "pointerleave"])) {
      this.canvas.addEventListener(type, event => {
        this.pointer = type === "pointermove" ? [event.offsetX, event.offsetY] : null;
        this.draw();
      });
    }
  }

  /**
   * @param {Curve | null} curve
   * @param {Look} [look]
   */
  show(curve, look = {}) {
    this.curve = curve;
    this.look = look;
    this.ranges =
      look.ranges ||
      [curve ? curve.x : [], curve ? curve.y : []].map((values, axis) => {
        const [low, high] = rangeOf(Array.from(values, value => this.warp(value, axis)));
        const margin = axis === 1 || look.style ? (high - low) / 20 : 0;
        return [(this.isLog(axis) ? Math.max(low, high - 9) : low) - margin, high + margin];
      });
    this.draw();
  }

  /** @param {number} axis */
  isLog(axis) {
    return Boolean(this.look.log && this.look.log[axis]);
  }

  /**
   * @param {number} value
   * @param {number} axis
   */
  warp(value, axis) {
    return this.isLog(axis) ? Math.log10(value) : value;
  }

  /**
   * @param {number} value
   * @param {number} axis
   */
  place(value, axis) {
    const [low, high] = this.ranges[axis];
    return (
      this.frame[axis] + ((this.warp(value, axis) - low) / (high - low)) * (this.frame[axis + 2] - this.frame[axis])
    );
  }

  /**
   * @param {number} place
   * @param {number} axis which is not logarithmic
   */
  valueAt(place, axis) {
    const [low, high] = this.ranges[axis];
    return low + ((place - this.frame[axis]) / (this.frame[axis + 2] - this.frame[axis])) * (high - low);
  }

  /** @param {number} across on the canvas */
  nearest(across) {
    const x = this.curve ? this.curve.x : [];
    let best = 0;
    for (let i = 1; i < x.length; i++) {
      if (!(Math.abs(this.place(x[i], 0) - across) >= Math.abs(this.place(x[best], 0) - across))) best = i;
    }
    return best;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Curve} curve
   */
  drawAxes(pen, { x_label = "", y_label = "" }) {
    const { clientWidth: width, clientHeight: height } = this.canvas,
      inset = width > 500 ? 14 : 0;
    const marks = [width / 60, height / 34].map((most, axis) => {
      const all = ticks(this.ranges[axis][0], this.ranges[axis][1], most);
      return this.isLog(axis) ? all.filter(Number.isInteger).map(power => Number(`1e${power}`)) : all;
    });
    const widest = y_label ? Math.max(0, ...marks[1].map(value => pen.measureText(short(value)).width)) + 20 : 2;
    const [left, bottom, right, top] = (this.frame = [
      widest + inset,
      height - 32 - inset,
      width - 13 - inset,
      6 + inset,
    ]);
    const [faint, line] = [color("faint"), color("line")];
    for (const value of marks[0]) {
      write(pen, short(value), this.place(value, 0), bottom + 9, "center", faint);
      Object.assign(pen, { fillStyle: line }).fillRect(Math.round(this.place(value, 0)), top, 1, bottom - top);
    }
    for (const value of y_label ? marks[1] : []) {
      write(pen, short(value), left - 4, this.place(value, 1), "right", faint);
      Object.assign(pen, { fillStyle: line }).fillRect(left, Math.round(this.place(value, 1)), right - left, 1);
    }
    Object.assign(pen, { strokeStyle: line, lineWidth: 1 }).strokeRect(
      Math.round(left) + 0.5,
      top + 0.5,
      right - Math.round(left),
      bottom - top,
    );
    write(pen, x_label, (left + right) / 2, bottom + 24);
    writeUpright(pen, y_label, 6 + inset, (top + bottom) / 2);
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {Curve} curve
   */
  drawData(pen, { x, y }) {
    const { style = "line" } = this.look,
      [left, bottom, right] = this.frame,
      dot = x.length > 300 ? 1 : 2.5;
    const bar = Math.min(Math.max((right - left) / x.length - 1, 1), 14);
    Object.assign(pen, { fillStyle: color("accent"), strokeStyle: color("accent"), lineWidth: 1.4 }).beginPath();
    pen.globalAlpha = style === "dots" ? 0.6 : 1;
    for (let i = 0, isJoined = false; i < x.length; i++) {
      const across = this.place(x[i], 0),
        down = this.place(y[i], 1),
        isThere = Number.isFinite(across + down);
      if (isThere && style === "dots") pen.fillRect(across - dot, down - dot, 2 * dot, 2 * dot);
      if (isThere && style === "bars") pen.fillRect(across - bar / 2, down, bar, bottom - down);
      if (isThere && style === "line") pen[isJoined ? "lineTo" : "moveTo"](across, down);
      isJoined = isThere;
    }
    pen.stroke();
    pen.globalAlpha = 1;
  }

  draw() {
    const pen = freshPen(this.canvas),
      { curve, look, pointer } = this;
    if (!curve || !this.canvas.clientWidth) return;
    this.drawAxes(pen, curve);
    const [left, bottom, right, top] = this.frame;
    pen.save();
    pen.beginPath();
    pen.rect(left, top, right - left, bottom - top);
    pen.clip();
    this.drawData(pen, curve);
    if (look.mark !== undefined) {
      Object.assign(pen, { fillStyle: color("warn") }).fillRect(
        this.place(look.mark, 0) - 0.75,
        top,
        1.5,
        bottom - top,
      );
    }
    if (pointer && curve.y_label && look.style !== "dots") {
      const i = this.nearest(pointer[0]),
        words = `${short(curve.x[i])}, ${short(curve.y[i])}`;
      const width = pen.measureText(words).width + 8;
      Object.assign(pen, { fillStyle: color("ink") }).fillRect(
        this.place(curve.x[i], 0) - 2.5,
        this.place(curve.y[i], 1) - 2.5,
        5,
        5,
      );
      Object.assign(pen, { fillStyle: color("panel") }).fillRect(right - width, top + 1, width, 16);
      write(pen, words, right - 4, top + 9, "right", color("ink"));
    }
    pen.restore();
    this.drawOver(pen);
  }
}
