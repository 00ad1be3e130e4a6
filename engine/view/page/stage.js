// The canvas: what part of the plane it shows, its rulers, and what the pointer and the keys do on it.

import { byId, color } from "./dom.js";
import { clamp, distance, short, ticks } from "./numbers.js";
import { freshPen, outline, write, writeUpright } from "./paint.js";
import { update } from "./store.js";

/** @typedef {import("./types.js").Point} Point */
/** @typedef {import("./types.js").Box} Box */

const RULER = 20,
  REACH = 8,
  CLICK = 4; // px

const canvas = /** @type {HTMLCanvasElement} */ (byId("canvas"));

export class Camera {
  /** @param {number} [legend] px that are kept free at the top */
  constructor(legend = 0) {
    this.legend = legend;
    this.extent = [0, 0, 1, 1];
    this.centre = [0, 0];
    this.zoom = 1; // px of the screen for each unit
    this.down = 1; // -1 where y runs up
    this.unit = "px";
    this.names = ["x", "y"];
    this.hasRulers = true;
    this.isFitted = true;
  }

  /** @returns {number} */
  get fittingZoom() {
    const [left, low, right, high] = this.extent;
    return Math.max(
      Math.min((stage.width - RULER - 20) / (right - left), (stage.height - RULER - this.legend - 20) / (high - low)),
      1e-300,
    );
  }

  fit() {
    const [left, low, right, high] = this.extent;
    this.zoom = this.fittingZoom;
    this.centre = [
      (left + right - RULER / this.zoom) / 2,
      (low + high + (this.down * (RULER - this.legend)) / this.zoom) / 2,
    ];
    this.isFitted = true;
  }

  /** @param {Box} extent */
  frame(extent) {
    if (String(extent) === String(this.extent)) return;
    this.extent = extent;
    this.fit();
  }
}

let isDue = false,
  settling = 0;
/** @type {{ from: Point, isMoved: boolean, drag: import("./types.js").Drag } | null} */
let pressed = null;
/** @type {Point | null} the first of a span's two points */
let anchor = null;
/** @type {Point | null} on the screen, once the keys have moved it */
let keyCursor = null;

class Stage {
  constructor() {
    this.camera = new Camera();
    /** @type {import("./types.js").Screen | null} */
    this.screen = null;
    /** @type {Point | null} */
    this.pointer = null;
    this.width = 1;
    this.height = 1;
    this.toScreen = this.toScreen.bind(this); // lists of points are mapped by it
  }

  /** @type {(at: Point) => Point} */
  toScreen([x, y]) {
    const { centre, zoom, down } = this.camera;
    return [this.width / 2 + (x - centre[0]) * zoom, this.height / 2 + down * (y - centre[1]) * zoom];
  }

  /** @type {(at: Point) => Point} */
  toData([x, y]) {
    const { centre, zoom, down } = this.camera;
    return [centre[0] + (x - this.width / 2) / zoom, centre[1] + (down * (y - this.height / 2)) / zoom];
  }

  /** @returns {Box} */
  window() {
    const [a, b] = [this.toData([0, 0]), this.toData([this.width, this.height])];
    return [a[0], Math.min(a[1], b[1]), b[0], Math.max(a[1], b[1])];
  }

  /** @type {(a: Point, b: Point) => boolean} whether the pointer at one would take hold of the other */
  isNear(a, b) {
    return distance(a, b) * this.camera.zoom < REACH;
  }

  /** @type {(pen: CanvasRenderingContext2D, bitmap: HTMLCanvasElement, box: Box) => void} from the least y */
  place(pen, bitmap, box) {
    const [a, b] = [this.toScreen(box.slice(0, 2)), this.toScreen(box.slice(2))];
    pen.save();
    pen.transform((b[0] - a[0]) / bitmap.width, 0, 0, (b[1] - a[1]) / bitmap.height, a[0], a[1]);
    pen.drawImage(bitmap, 0, 0);
    pen.restore();
  }

  redraw() {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  }

  /** @type {(factor: number, about?: Point) => void} */
  zoomBy(factor, about = [this.width / 2, this.height / 2]) {
    const camera = this.camera,
      before = this.toData(about),
      whole = camera.fittingZoom;
    camera.zoom = clamp(camera.zoom * factor, whole / 4, camera.unit === "px" ? Math.max(96, whole) : 500 * whole);
    const after = this.toData(about);
    moveBy(before[0] - after[0], before[1] - after[1]);
  }

  fit() {
    this.camera.fit();
    update();
  }

  /** Takes the canvas's size, which changes with the screen. */
  measure() {
    [this.width, this.height] = [canvas.clientWidth || 1, canvas.clientHeight || 1];
    if (this.camera.isFitted) this.camera.fit();
  }

  dropAnchor() {
    anchor = null;
  }

  /** @param {string} words about what is under the pointer */
  say(words) {
    byId("readout").textContent = words;
  }

  /** @param {string} cursor */
  point(cursor) {
    canvas.style.cursor = cursor;
  }
}

export const stage = new Stage();

/** @type {(dx: number, dy: number) => void} */
function moveBy(dx, dy) {
  const camera = stage.camera;
  camera.centre = [camera.centre[0] + dx, camera.centre[1] + dy];
  camera.isFitted = false;
  stage.redraw();
  settling =
    settling ||
    window.setTimeout(() => {
      // what is there moves at once, and finer pictures follow
      settling = 0;
      update();
    }, 90);
}

/** @param {CanvasRenderingContext2D} pen */
function drawRulers(pen) {
  const { width, height, camera } = stage,
    [left, low, right, high] = stage.window(),
    ink = color("faint");
  pen.fillStyle = color("panel");
  pen.fillRect(0, 0, width, camera.legend);
  if (!camera.hasRulers) return;
  pen.fillRect(0, height - RULER, width, RULER);
  pen.fillRect(0, 0, RULER, height);
  const names = camera.names.map(name => (camera.unit ? `${name} (${camera.unit})` : name));
  write(pen, names[0], width - 6, height - RULER / 2 + 1, "right", color("ink"));
  writeUpright(pen, names[1], RULER / 2 - 1, camera.legend + 22, color("ink"));
  for (const value of ticks(left, right, width / 70)) {
    const x = stage.toScreen([value, 0])[0];
    if (x < RULER + 8 || x > width - 66) continue;
    write(pen, short(value, 7), x, height - RULER / 2 + 2, "center", ink);
    pen.fillRect(x - 0.5, height - RULER, 1, 4);
  }
  for (const value of ticks(low, high, height / 70)) {
    const y = stage.toScreen([0, value])[1];
    if (y < camera.legend + 60 || y > height - RULER - 8) continue;
    writeUpright(pen, short(value, 7), RULER / 2 - 2, y, ink);
    Object.assign(pen, { fillStyle: ink }).fillRect(RULER - 4, y - 0.5, 4, 1);
  }
}

const spanOf = () => (stage.screen && stage.screen.span ? stage.screen.span() : null);

function draw() {
  isDue = false;
  const pen = freshPen(canvas, stage.width, stage.height),
    screen = stage.screen,
    span = spanOf();
  if (!screen) return;
  screen.draw(pen);
  if (span && anchor && stage.pointer) span.show(anchor, stage.pointer);
  if (keyCursor) {
    pen.beginPath();
    for (const [dx, dy] of [
      [1, 0],
      [-1, 0],
      [0, 1],
      [0, -1],
    ]) {
      pen.moveTo(keyCursor[0] + 3 * dx, keyCursor[1] + 3 * dy);
      pen.lineTo(keyCursor[0] + 12 * dx, keyCursor[1] + 12 * dy);
    }
    outline(pen, "#fff");
  }
  drawRulers(pen);
  if (screen.drawOver) screen.drawOver(pen);
}

/** @param {Point | null} at */
function hover(at) {
  stage.pointer = at;
  stage.point(spanOf() ? "crosshair" : "");
  if (!at) stage.say("");
  if (stage.screen && stage.screen.hover) stage.screen.hover(at);
  if (anchor) stage.redraw();
}

/** @param {Point} at */
function click(at) {
  const span = spanOf(),
    from = anchor;
  anchor = span && !from ? at : null;
  if (span && from && !stage.isNear(from, at)) span.done(from, at);
  if (!span && stage.screen && stage.screen.click) stage.screen.click(at);
  stage.redraw();
}

/** @param {MouseEvent} event */
function placeOf(event) {
  const box = canvas.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** @type {(at: Point, event: PointerEvent) => import("./types.js").Drag} */
function dragFrom(at, event) {
  const screen = event.button === 0 && stage.screen,
    own = screen && screen.grab && screen.grab(at, event);
  if (own) return own;
  if (screen && spanOf()) return { move: () => (anchor = anchor || at), end: () => click(stage.pointer || at) };
  return { move: to => moveBy(at[0] - to[0], at[1] - to[1]) };
}

canvas.addEventListener("pointerdown", event => {
  keyCursor = null;
  canvas.setPointerCapture(event.pointerId);
  pressed = { from: placeOf(event), isMoved: false, drag: dragFrom(stage.toData(placeOf(event)), event) };
});

canvas.addEventListener("pointermove", event => {
  keyCursor = null;
  if (pressed && (pressed.isMoved || distance(pressed.from, placeOf(event)) > CLICK)) {
    pressed.isMoved = true;
    pressed.drag.move(stage.toData(placeOf(event)));
    stage.redraw();
  }
  hover(stage.toData(placeOf(event)));
});

canvas.addEventListener("pointerup", event => {
  const ended = pressed;
  pressed = null;
  if (ended && ended.isMoved && ended.drag.end) ended.drag.end();
  if (ended && !ended.isMoved && event.button === 0) click(stage.toData(placeOf(event)));
});

canvas.addEventListener("pointercancel", () => (pressed = null));
canvas.addEventListener("pointerleave", () => hover(null));
canvas.addEventListener("contextmenu", event => event.preventDefault());
canvas.addEventListener(
  "wheel",
  event => {
    event.preventDefault();
    stage.zoomBy(
      Math.exp(-clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / (event.ctrlKey ? 100 : 400)),
      placeOf(event),
    );
  },
  { passive: false },
);

new ResizeObserver(() => {
  stage.measure();
  update();
}).observe(canvas);

/** @type {Record<string, number[]>} */
export const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * Shift and the arrows move a cursor, which pushes the view at its edges; Enter clicks there.
 * @param {KeyboardEvent} event
 */
export function steerCursor(event) {
  const direction = event.shiftKey && DIRECTIONS[event.key];
  if (event.key === "Enter" && keyCursor && event.target === canvas) click(stage.toData(keyCursor));
  else if (!direction) return false;
  if (!direction) return true;
  const from = keyCursor || [stage.width / 2, stage.height / 2],
    { zoom, down } = stage.camera;
  const to = from.map((place, axis) => place + direction[axis] * (event.ctrlKey ? 1 : 12));
  keyCursor = [clamp(to[0], 2 * RULER, stage.width - RULER), clamp(to[1], 2 * RULER, stage.height - 2 * RULER)];
  if (distance(to, keyCursor) > 0) moveBy((to[0] - keyCursor[0]) / zoom, (down * (to[1] - keyCursor[1])) / zoom);
  canvas.focus();
  hover(stage.toData(keyCursor));
  stage.redraw();
  return true;
}

export const stagePen = () => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
