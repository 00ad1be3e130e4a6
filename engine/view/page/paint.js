// Marks on a canvas, in the screen's pixels.

import { color, h, penOf } from "./dom.js";
import { caption, short, ticks } from "./numbers.js";
import { store } from "./store.js";

/** @typedef {CanvasRenderingContext2D} Pen */
/** @typedef {import("./types.js").Point} Point */

const FONT = `11px ${getComputedStyle(document.body).fontFamily}`;
const HALO = "#000000a0";
const MISSING = 255;

/**
 * Sizes a canvas to its place, and clears it.
 * @param {HTMLCanvasElement} canvas
 */
export function freshPen(canvas, wide = canvas.clientWidth, high = canvas.clientHeight) {
  const [width, height] = [wide, high].map(size => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = penOf(canvas);
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, wide, high);
  Object.assign(pen, { font: FONT, lineJoin: "round", lineCap: "round" });
  return pen;
}

/**
 * @param {import("./types.js").Levels} picture
 * @param {(level: number) => ArrayLike<number>} rgba of each level; places without a value stay clear
 * @param {HTMLCanvasElement} [canvas] to use again
 */
export function bitmapOf({ columns, rows, levels }, rgba, canvas = h("canvas")) {
  const bytes = new Uint8ClampedArray(4 * 256),
    table = new Uint32Array(bytes.buffer);
  for (let level = 0; level < MISSING; level++) bytes.set(rgba(level), 4 * level);
  const image = new ImageData(columns, rows),
    pixels = new Uint32Array(image.data.buffer);
  const stride = levels.length / pixels.length;
  for (let i = 0; i < pixels.length; i++) pixels[i] = table[levels[i * stride]];
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  penOf(canvas).putImageData(image, 0, 0);
  return canvas;
}

/** @type {(map: string) => (level: number) => number[]} */
export const colorsOf = map => level => [...store.palettes[map].subarray(3 * level, 3 * level + 3), 255];

/** @type {(pen: Pen, points: Point[], isClosed?: boolean) => void} */
export function trace(pen, points, isClosed = false) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  if (isClosed) pen.closePath();
}

/**
 * Strokes the path so that it shows on any ground.
 * @type {(pen: Pen, ink: string, width?: number, halo?: string) => void}
 */
export function outline(pen, ink, width = 1.5, halo = HALO) {
  Object.assign(pen, { strokeStyle: halo, lineWidth: width + 1.5 }).stroke();
  Object.assign(pen, { strokeStyle: ink, lineWidth: width }).stroke();
}

/** @type {(pen: Pen, at: Point, ink: string, radius?: number) => void} */
export function knob(pen, [x, y], ink, radius = 4) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: "#fff" }).fill();
  outline(pen, ink);
}

/**
 * Adds an arrow to the path.
 * @type {(pen: CanvasPath, x: number, y: number, dx: number, dy: number, head?: number) => void}
 */
export function arrow(pen, x, y, dx, dy, head = 5) {
  const share = Math.min(0.38, head / (Math.hypot(dx, dy) || 1)),
    backX = dx * share,
    backY = dy * share;
  pen.moveTo(x, y);
  pen.lineTo(x + dx, y + dy);
  pen.moveTo(x + dx - backX - 0.42 * backY, y + dy - backY + 0.42 * backX);
  pen.lineTo(x + dx, y + dy);
  pen.lineTo(x + dx - backX + 0.42 * backY, y + dy - backY - 0.42 * backX);
}

/** @type {(pen: Pen, words: string, x: number, y: number, align?: CanvasTextAlign, ink?: string) => void} */
export function write(pen, words, x, y, align = "center", ink = color("faint")) {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: ink }).fillText(words, x, y);
}

/** @type {(pen: Pen, words: string, x: number, y: number, ink?: string) => void} */
export function writeUpright(pen, words, x, y, ink = color("faint")) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(-Math.PI / 2);
  write(pen, words, 0, 0, "center", ink);
  pen.restore();
}

/** @type {(pen: Pen, words: string, at: Point) => void} */
export function tag(pen, words, [x, y]) {
  const width = pen.measureText(words).width + 12;
  Object.assign(pen, { fillStyle: "#10141bd9" }).fillRect(x - width / 2, y - 10, width, 20);
  write(pen, words, x, y, "center", "#fff");
}

/**
 * @param {Pen} pen
 * @param {import("./types.js").Scale} scale
 * @param {number} left
 * @param {number} middle its height is centred on
 * @param {number} width
 */
export function colorBar(pen, { low, high, map, name, unit }, left, middle, width) {
  const levels = Uint8Array.from({ length: MISSING }, (_, k) => k);
  pen.drawImage(bitmapOf({ columns: MISSING, rows: 1, levels }, colorsOf(map)), left, middle - 9, width, 8);
  for (const value of ticks(low, high, width / 56)) {
    write(pen, short(value), left + (width * (value - low)) / (high - low), middle + 8);
  }
  write(pen, caption(name, unit), left - 14, middle - 4, "right", color("ink"));
}
