// The Mask screen: shapes that hide or keep pixels, walls, and the region of interest.

import { automaticPanel } from "./automatic.js";
import { field, numberInput, segments, select, toggle, watched, when } from "./controls.js";
import { cover, region } from "./cover.js";
import { button, fill, folded, group, h, note, press, row } from "./dom.js";
import { film } from "./film.js";
import { parameterFields } from "./forms.js";
import { overImages } from "./images.js";
import { clamp, distance, snapped, tenth } from "./numbers.js";
import { knob, outline, trace } from "./paint.js";
import { cornersOf, drawShape, handlesOf, INKS, isClosed, isHit, shifted } from "./shapes.js";
import { DIRECTIONS, stage, stagePen } from "./stage.js";
import { change, endGesture, setParameter, store, update } from "./store.js";

/** @typedef {import("./types.js").Shape} Shape */
/** @typedef {import("./types.js").Point} Point */

/** @type {Record<string, string[]>} the key of each, its name, and how it is used */
const TOOLS = {
  select: ["V", "Select", "Drag a shape or its handles. Alt-click takes out a corner; Delete, the shape."],
  polygon: ["P", "Polygon", "Click each corner. Click the first or the last again, or press Enter, to close it."],
  rectangle: ["R", "Rectangle", "Drag from corner to corner."],
  circle: ["C", "Circle", "Drag from the centre to the rim."],
  wall: ["W", "Wall", "Click along the wall. Click the last point again, or press Enter, to end it."],
  region: ["I", "Region", "Drag a box round the part to measure."],
};

let tool = "select",
  chosen = -1;
/** @type {"hide" | "keep"} */
let role = "hide";
/** @type {Point[]} of the line that is being drawn */
let draft = [];
/** @type {Shape | null} the chosen one, while it is dragged */
let dragged = null;

/** @returns {Shape | undefined} */
const current = () => store.state.shapes[chosen];

/** @param {string} name */
function pick(name) {
  [tool, draft] = [name, []];
  stage.dropAnchor();
  update();
}

/** @param {Shape} shape */
function add(shape) {
  chosen = store.state.shapes.length;
  change(({ shapes }) => shapes.push(shape));
  pick("select");
}

/** @type {(more: Partial<Shape>, gesture?: string) => void} */
function edit(more, gesture = "") {
  change(({ shapes }) => shapes[chosen] && Object.assign(shapes[chosen], more), gesture);
}

function remove() {
  const doomed = chosen;
  chosen = -1;
  if (doomed >= 0) change(({ shapes }) => shapes.splice(doomed, 1));
}

function finishDraft() {
  if (draft.length >= (tool === "wall" ? 2 : 3)) add({ role: tool === "wall" ? "wall" : role, points: draft });
}

/** @type {(a: Point, b: Point, gesture?: string) => void} */
function setRegion(a, b, gesture = "") {
  const size = store.recording ? [store.recording.width, store.recording.height] : [1, 1];
  const [across, down] = size.map((most, k) =>
    [a[k], b[k]].map(edge => clamp(Math.round(edge + 0.5), 0, most)).sort((p, q) => p - q),
  );
  setParameter("roi", [across[0], down[0], across[1] - across[0], down[1] - down[0]].join(","), gesture);
}

function regionCorners() {
  const [x, y, width, height] = region() || [];
  return width ? cornersOf([x - 0.5, y - 0.5], [x + width - 0.5, y + height - 0.5]) : [];
}

/** @type {(from: Point, to: Point) => Shape} */
const spanned = (from, to) =>
  tool === "circle"
    ? { role, centre: snapped(from), radius: tenth(distance(from, to)) }
    : { role, points: cornersOf(snapped(from), snapped(to)) };

/** @param {Point} at */
function shapeAt(at) {
  const shape = current();
  return shape && isHit(shape, at) && !shape.points
    ? chosen
    : store.state.shapes.map(each => isHit(each, at)).lastIndexOf(true);
}

/** @param {Point} at */
function handleAt(at) {
  const shape = current();
  return shape && handlesOf(shape).find(handle => stage.isNear(handle.at, at));
}

/** @type {(at: Point, event: PointerEvent) => import("./types.js").Drag | null} */
function grab(at, event) {
  if (tool !== "select") return null;
  const handle = handleAt(at),
    corners = regionCorners(),
    corner = corners.findIndex(each => stage.isNear(each, at));
  if (!handle && corner >= 0)
    return { move: to => setRegion(corners[(corner + 2) % 4], to, "region"), end: endGesture };
  if (!handle) chosen = shapeAt(at);
  const shape = current();
  update();
  if (!shape) return null;
  if (handle && event.altKey && shape.points && shape.points.length > (isClosed(shape) ? 3 : 2)) {
    edit({ points: shape.points.filter((_, k) => k !== handle.corner) });
    return null;
  }
  return {
    move: to => (dragged = handle ? handle.moved(to) : shifted(shape, to[0] - at[0], to[1] - at[1])),
    end() {
      edit(dragged || {});
      dragged = null;
    },
  };
}

/** @param {KeyboardEvent} event */
function key(event) {
  const named = Object.keys(TOOLS).find(name => TOOLS[name][0] === event.key.toUpperCase());
  const shape = current(),
    direction = event.altKey && DIRECTIONS[event.key];
  if (named || event.key === "Escape") pick(named || "select");
  else if (event.key === "Enter" && draft.length) finishDraft();
  else if (/^(Delete|Backspace)$/.test(event.key)) draft.length ? draft.pop() : remove();
  else if (direction && shape) edit(shifted(shape, direction[0], direction[1]), "nudge");
  else return false;
  stage.redraw();
  return true;
}

/** @param {CanvasRenderingContext2D} pen */
function draw(pen) {
  film.draw(pen);
  cover.draw(pen);
  store.state.shapes.forEach((shape, k) => drawShape(pen, (k === chosen && dragged) || shape, k === chosen));
  const corners = regionCorners().map(stage.toScreen),
    ink = INKS[tool === "wall" ? "wall" : role];
  trace(pen, corners, true);
  outline(pen, "#ffd23f", 1.3);
  for (const corner of corners) knob(pen, corner, "#ffd23f", 3);
  trace(pen, [...draft, ...(draft.length && stage.pointer ? [stage.pointer] : [])].map(stage.toScreen));
  outline(pen, ink);
  for (const point of draft) knob(pen, stage.toScreen(point), ink, 3);
}

function shapeList() {
  let listed = "";
  const iconOf = (/** @type {Shape} */ shape) => (shape.centre ? "circle" : isClosed(shape) ? "polygon" : "wall");
  return watched(h("div", { class: "list", id: "shapes" }), list => {
    const { shapes } = store.state,
      now = JSON.stringify(shapes);
    if (now !== listed) {
      fill(
        list,
        ...shapes.map((shape, k) => {
          const label = shape.points
            ? `${isClosed(shape) ? "Polygon" : "Line"}, ${shape.points.length} points`
            : `Circle, r = ${shape.radius}`;
          const entry = button({ icon: iconOf(shape), label, kind: "quiet" }, () => {
            chosen = k;
            pick("select");
          });
          entry.append(h("small", {}, shape.role));
          return entry;
        }),
        !shapes.length && note("None yet. Draw one, or let Whorl find what has no particles."),
      );
    }
    listed = now;
    list.querySelectorAll("button").forEach((entry, k) => press(entry, k === chosen));
  });
}

function chosenPanel() {
  const get = () => current() || /** @type {Shape} */ ({ role });
  /** @type {(name: "centre" | "velocity", label: string) => HTMLElement} */
  const pair = (name, label) =>
    row(
      h("span", { class: "grow" }, label),
      ...[0, 1].map(axis =>
        numberInput(
          () => (get()[name] || [0, 0])[axis],
          value => edit({ [name]: (get()[name] || [0, 0]).map((old, k) => (k === axis ? value || 0 : old)) }),
          { "aria-label": `${label} ${"xy"[axis]}` },
        ),
      ),
    );
  const sides = () => [
    ["", get().role === "wall" ? "find it" : "inside"],
    "outside",
    ...(get().role !== "wall" ? [] : get().centre ? ["inside"] : ["inside", "left", "right"]),
  ];
  return group(
    "Chosen shape",
    segments(
      { hide: "Hide", keep: "Keep", wall: "Wall" },
      () => get().role,
      chosenRole =>
        edit({
          role: /** @type {Shape["role"]} */ (chosenRole),
          velocity: undefined,
          solid: chosenRole === "wall" ? "inside" : undefined,
        }),
    ),
    when(
      () => get().centre,
      pair("centre", "centre"),
      field(
        "radius",
        numberInput(
          () => get().radius,
          radius => radius && radius > 0 && edit({ radius }),
        ),
      ),
    ),
    field(
      "solid side",
      select(
        sides,
        () => (get().role !== "wall" && get().solid === "inside" ? "" : get().solid || ""),
        solid => edit({ solid: solid || undefined }),
      ),
    ),
    when(() => get().role === "wall", pair("velocity", "moves, px")),
    row(button({ icon: "trash", label: "Delete", kind: "grow", id: "delete" }, remove)),
  );
}

/**
 * @param {Record<string, import("./types.js").Declaration>} automatic
 * @returns {import("./types.js").Screen}
 */
export function maskScreen(automatic) {
  const tools = Object.entries(TOOLS).map(([name, [letter, label]]) =>
    toggle(
      { icon: name, label, title: `${label} (${letter})`, id: `tool-${name}` },
      () => tool === name,
      () => pick(name),
    ),
  );
  return {
    ...overImages,
    title: "Mask",
    settings: [
      group(
        "Draw",
        h("div", { class: "tools" }, ...tools),
        segments(
          { hide: "Hide", keep: "Keep" },
          () => role,
          value => {
            role = value === "keep" ? "keep" : "hide";
            update();
          },
        ),
        note(
          "A shape that keeps cuts a hole in the mask below it. Windows are cut at a wall, so vectors reach up to it.",
        ),
      ),
      automaticPanel(automatic, () => (chosen = -1)),
      folded("From a file, or typed", ...parameterFields("mask", { except: ["walls"] })),
    ],
    inspector: [
      group(
        "Shapes",
        shapeList(),
        when(
          () => store.state.shapes.length > 1,
          row(button({ icon: "trash", label: "Delete all", kind: "grow" }, () => change(state => (state.shapes = [])))),
        ),
      ),
      when(current, chosenPanel()),
      when(
        region,
        group(
          "Region of interest",
          row(
            watched(
              h("span", { class: "grow" }),
              words => (words.textContent = `${(region() || []).slice(2).join(" × ")} px`),
            ),
            button({ icon: "trash", title: "Measure the whole image" }, () => setParameter("roi", "")),
          ),
        ),
      ),
    ],
    hint: () => TOOLS[tool][2],
    enter() {
      overImages.enter();
      cover.forget();
    },
    refresh: () => Promise.all([film.refresh(), cover.refresh()]),
    draw,
    grab,
    key,
    span: () =>
      !/rectangle|circle|region/.test(tool)
        ? null
        : {
            show: (from, to) => drawShape(stagePen(), spanned(from, to)),
            done(from, to) {
              if (tool !== "region") return add(spanned(from, to));
              setRegion(from, to);
              return pick("select");
            },
          },
    click(at) {
      const ends = [draft[draft.length - 1], tool === "polygon" && draft[0]];
      if (tool === "select") chosen = handleAt(at) ? chosen : shapeAt(at);
      else if (ends.some(end => end && stage.isNear(end, at))) finishDraft();
      else draft.push(snapped(at));
      update();
    },
    hover(at) {
      film.hover(at);
      if (tool !== "select") stage.point("crosshair");
      else if (at && (handleAt(at) || shapeAt(at) >= 0)) stage.point("move");
      if (draft.length) stage.redraw();
    },
  };
}
