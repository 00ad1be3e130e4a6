// Drawn shapes on the stage: how they look, and where they can be taken hold of.

import { distance, snapped, tenth } from "./numbers.js";
import { knob, outline, trace } from "./paint.js";
import { stage } from "./stage.js";

/** @typedef {import("./types.js").Shape} Shape */
/** @typedef {import("./types.js").Point} Point */
/** @typedef {{ at: Point, corner?: number, isSmall?: boolean, moved: (to: Point) => Shape }} Handle */

export const INKS = { hide: "#ff6b7d", keep: "#4ade80", wall: "#4cc9ff" };

/** @param {Shape} shape */
export const isClosed = shape => shape.role !== "wall" || /side$/.test(shape.solid || "");

/** @type {(a: Point, b: Point) => Point[]} */
export const cornersOf = (a, b) => [a, [b[0], a[1]], b, [a[0], b[1]]];

/** @type {(shape: Shape) => Point[][]} */
function sidesOf(shape) {
  const points = shape.points || [],
    sides = points.map((point, k) => [point, points[(k + 1) % points.length]]);
  return isClosed(shape) ? sides : sides.slice(0, -1);
}

/** @type {(shape: Shape) => Handle[]} its corners; and the middles of its sides, which become corners */
export function handlesOf(shape) {
  const { centre, radius = 0, points = [] } = shape;
  if (centre) {
    return [
      [1, 0],
      [0, 1],
      [-1, 0],
      [0, -1],
    ].map(([dx, dy]) => ({
      at: [centre[0] + dx * radius, centre[1] + dy * radius],
      moved: to => ({ ...shape, radius: Math.max(tenth(distance(centre, to)), 1) }),
    }));
  }
  /** @type {(k: number, replaced: number) => Handle["moved"]} */
  const putAt = (k, replaced) => to => ({
    ...shape,
    points: [...points.slice(0, k), snapped(to), ...points.slice(k + replaced)],
  });
  return [
    ...points.map((at, k) => ({ at, corner: k, moved: putAt(k, 1) })),
    ...sidesOf(shape).flatMap(([a, b], k) =>
      distance(a, b) * stage.camera.zoom < 36
        ? []
        : [{ at: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2], isSmall: true, moved: putAt(k + 1, 0) }],
    ),
  ];
}

/** @type {(shape: Shape, dx: number, dy: number) => Shape} */
export function shifted(shape, dx, dy) {
  const shift = (/** @type {Point} */ [x, y]) => snapped([x + dx, y + dy]);
  return { ...shape, centre: shape.centre && shift(shape.centre), points: shape.points && shape.points.map(shift) };
}

/** @type {(shape: Shape, at: Point) => boolean} */
export function isHit(shape, at) {
  if (shape.centre) return distance(shape.centre, at) < (shape.radius || 0) + 5 / stage.camera.zoom;
  let isInside = false;
  for (const [a, b] of sidesOf(shape)) {
    const dx = b[0] - a[0],
      dy = b[1] - a[1];
    const share = Math.min(Math.max(((at[0] - a[0]) * dx + (at[1] - a[1]) * dy) / (dx * dx + dy * dy) || 0, 0), 1);
    if (stage.isNear(at, [a[0] + share * dx, a[1] + share * dy])) return true;
    if (a[1] > at[1] !== b[1] > at[1] && at[0] < a[0] + ((at[1] - a[1]) / dy) * dx) isInside = !isInside;
  }
  return isInside && isClosed(shape);
}

/** @type {(pen: CanvasRenderingContext2D, shape: Shape, isChosen?: boolean) => void} */
export function drawShape(pen, shape, isChosen = false) {
  const ink = INKS[shape.role];
  trace(pen, (shape.points || []).map(stage.toScreen), isClosed(shape));
  if (shape.centre) {
    const [x, y] = stage.toScreen(shape.centre);
    pen.arc(x, y, (shape.radius || 0) * stage.camera.zoom, 0, 2 * Math.PI);
  }
  outline(pen, ink, isChosen ? 2 : 1.3);
  const handles = isChosen ? handlesOf(shape) : [];
  for (const { at, isSmall } of handles) knob(pen, stage.toScreen(at), ink, isSmall || handles.length > 40 ? 2.2 : 4);
}
