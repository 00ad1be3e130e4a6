// Particle tracks, turned in 3D by a drag. The view is parallel, with z upright.

import { color } from "./dom.js";
import { clamp, rangeOf, short } from "./numbers.js";
import { colorsOf, trace, write } from "./paint.js";
import { stage } from "./stage.js";

/** @typedef {import("./types.js").Point} Point */
/**
 * @typedef {{ id: Float64Array, t: Float64Array, x: Float64Array, y: Float64Array, z?: Float64Array,
 *   values: Float64Array, scale: import("./types.js").Scale, every: number, length_unit: string,
 *   time_unit: string }} TrackData
 */

export const MOMENTS = 100; // that the time is played in
const SHADES = 32,
  TAIL = 0.15;

export class Tracks {
  constructor() {
    /** @type {TrackData | null} */
    this.data = null;
    this.angles = [-60, 25]; // azimuth and elevation
    this.ranges = [
      [0, 1],
      [0, 1],
      [0, 1],
    ];
    this.times = [0, 1];
    /** @type {number[][]} the ends of the steps that have each shade */
    this.steps = [];
  }

  /** @param {TrackData | null} data in the order of track and time */
  show(data) {
    this.data = data;
    if (!data) return;
    const {
      id,
      values,
      scale: { low, high },
    } = data;
    this.ranges = [data.x, data.y, data.z || []].map(rangeOf);
    this.times = rangeOf(data.t);
    this.steps = Array.from({ length: SHADES }, () => []);
    for (let k = 1; k < id.length; k++) {
      if (id[k] === id[k - 1])
        this.steps[clamp(Math.floor((SHADES * (values[k] - low)) / (high - low)) || 0, 0, SHADES - 1)].push(k);
    }
  }

  get extent() {
    const [x, y] = this.ranges,
      reach = 0.52 * Math.hypot(...this.ranges.map(([low, high]) => high - low));
    return this.data && this.data.z ? [-reach, -reach, reach, reach] : [x[0], y[0], x[1], y[1]];
  }

  /** @param {number} moment */
  timeAt(moment) {
    return this.times[0] + ((this.times[1] - this.times[0]) * moment) / MOMENTS;
  }

  /** @returns {(x: number, y: number, z: number) => Point} */
  projection() {
    if (!this.data || !this.data.z) return (x, y) => stage.toScreen([x, y]);
    const [turn, tilt] = this.angles.map(degrees => (degrees * Math.PI) / 180),
      [cx, cy, cz] = this.ranges.map(([a, b]) => (a + b) / 2);
    const [sin, cos, lift, level] = [Math.sin(turn), Math.cos(turn), Math.sin(tilt), Math.cos(tilt)];
    return (x, y, z) =>
      stage.toScreen([(y - cy) * cos - (x - cx) * sin, (z - cz) * level - ((x - cx) * cos + (y - cy) * sin) * lift]);
  }

  /** @param {number[]} by degrees */
  turn(by) {
    this.angles = [(this.angles[0] + by[0]) % 360, clamp(this.angles[1] + by[1], -90, 90)];
    stage.redraw();
  }

  /**
   * @param {Point} at
   * @returns {import("./types.js").Drag}
   */
  grab(at) {
    let last = stage.toScreen(at);
    return {
      move: to => {
        const now = stage.toScreen(to);
        this.turn([(last[0] - now[0]) / 2, (now[1] - last[1]) / 2]);
        last = now;
      },
    };
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {string} unit
   */
  drawBox(pen, unit) {
    const project = this.projection(),
      middle = stage.toScreen([0, 0]);
    const corner = (/** @type {number} */ bits) =>
      project(.../** @type {[number, number, number]} */ (this.ranges.map((range, k) => range[(bits >> k) & 1])));
    Object.assign(pen, { strokeStyle: `${color("faint")}80`, lineWidth: 1 });
    for (let axis = 0; axis < 3; axis++) {
      const edges = [0, 1, 2, 3, 4, 5, 6, 7]
        .filter(bits => !((bits >> axis) & 1))
        .map(bits => [corner(bits), corner(bits | (1 << axis))]);
      for (const edge of edges) {
        trace(pen, edge);
        pen.stroke();
      }
      const centres = edges.map(([a, b]) => [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2]);
      const [x, y] = centres.sort((a, b) => (axis === 2 ? a[0] - b[0] : b[1] - a[1]))[0],
        [low, high] = this.ranges[axis];
      write(
        pen,
        `${"xyz"[axis]}: ${short(low, 3)} to ${short(high, 3)} ${unit}`,
        x + (x < middle[0] ? -10 : 10),
        y + 12,
        x < middle[0] ? "right" : "left",
      );
    }
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {number} moment the last shows the whole of every track, and the others a tail
   */
  draw(pen, moment) {
    if (!this.data) return;
    const { t, x, y, z, scale, length_unit } = this.data,
      project = this.projection(),
      shade = colorsOf(scale.map);
    const [from, to] =
      moment < MOMENTS ? [this.timeAt(moment - TAIL * MOMENTS), this.timeAt(moment)] : [-Infinity, Infinity];
    if (z) this.drawBox(pen, length_unit);
    pen.lineWidth = t.length > 20000 ? 1 : 1.6;
    this.steps.forEach((ends, level) => {
      pen.beginPath();
      for (const k of ends) {
        if (t[k] < from || t[k - 1] > to) continue;
        const a = project(x[k - 1], y[k - 1], z ? z[k - 1] : 0),
          b = project(x[k], y[k], z ? z[k] : 0);
        pen.moveTo(a[0], a[1]);
        pen.lineTo(b[0], b[1]);
      }
      Object.assign(pen, {
        strokeStyle: `rgb(${shade(Math.round(((level + 0.5) * 254) / SHADES)).slice(0, 3)})`,
      }).stroke();
    });
  }
}
