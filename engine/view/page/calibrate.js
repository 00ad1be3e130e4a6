// The Calibrate screen: two points and a length, or a plate; then the origin and the x axis.

import { browse } from "./browse.js";
import { Chart } from "./chart.js";
import { field, numberInput, segments, select, textInput, toggle, when } from "./controls.js";
import { button, folded, group, h, note, row, showFacts } from "./dom.js";
import { film } from "./film.js";
import { parameterFields } from "./forms.js";
import { overImages } from "./images.js";
import { distance, rangeOf, rounded, roundDown, short, snapped } from "./numbers.js";
import { arrow, knob, outline, tag, trace } from "./paint.js";
import { Lane } from "./server.js";
import { stage, stagePen } from "./stage.js";
import { change, stateOf, store, update } from "./store.js";

/** @typedef {import("./types.js").Marks} Marks */
/** @typedef {import("./types.js").Point} Point */
/** @typedef {CanvasRenderingContext2D} Pen */
/**
 * @typedef {{ scale?: number, unit?: string, axes?: Point[], rms?: number, model?: string, kind?: string,
 *   is_camera?: boolean,
 *   points?: { x: Float64Array, y: Float64Array, dx: Float64Array, dy: Float64Array, bad?: Float64Array } }} Fit
 */

/** @type {Record<string, number>} */
const METRES = { mm: 1e-3, cm: 1e-2, m: 1, µm: 1e-6, in: 0.0254 };
const [RULER, X_AXIS, Y_AXIS] = ["#ffd23f", "#ff6b6b", "#4ade80"];

let unit = "mm",
  tool = "";
/** @type {Fit} */
let fit = {};
/** @type {Partial<Marks>} one that is being dragged */
let held = {};

/** @returns {Marks} */
function marks() {
  const { settings } = store.state;
  return { method: settings.scale || settings.calibration ? "given" : "ruler", ...store.state.marks, ...held };
}

/** @type {(more: Partial<Marks>) => void} */
function mark(more) {
  change(state => (state.marks = { ...marks(), ...more }));
  held = {};
}

/** @param {string} name */
function pick(name) {
  tool = tool === name ? "" : name;
  stage.dropAnchor();
  update();
}

/** @type {(label: string, key: "length" | "pitch") => HTMLElement} */
function lengthField(label, key) {
  const input = numberInput(
    () => {
      const metres = marks()[key];
      return metres && metres / METRES[unit];
    },
    value => mark({ [key]: value && rounded(value * METRES[unit], 12) }),
    { id: key, "aria-label": label },
  );
  const units = select(
    () => Object.keys(METRES),
    () => unit,
    chosen => {
      // the typed number stays
      const metres = marks()[key],
        factor = METRES[chosen] / METRES[unit];
      unit = chosen;
      if (metres) mark({ [key]: rounded(metres * factor, 12) });
    },
    { "aria-label": "Unit" },
  );
  return row(h("span", { class: "grow" }, label), input, units);
}

/** @type {(pen: Pen, from: Point, to: Point) => void} */
function drawRuler(pen, from, to) {
  const [a, b] = [from, to].map(stage.toScreen),
    span = distance(a, b) || 1,
    { length } = marks();
  const across = [(9 * (b[1] - a[1])) / span, (9 * (a[0] - b[0])) / span];
  trace(pen, [a, b]);
  for (const [x, y] of [a, b]) {
    pen.moveTo(x - across[0], y - across[1]);
    pen.lineTo(x + across[0], y + across[1]);
  }
  outline(pen, RULER);
  const words = `${distance(from, to).toFixed(1)} px${length ? ` = ${short(length / METRES[unit])} ${unit}` : ""}`;
  tag(pen, words, [(a[0] + b[0]) / 2, Math.max(a[1], b[1]) + 24]);
}

/** @type {(pen: Pen, axes: Point[]) => void} */
function drawAxes(pen, axes) {
  const [origin, ...ends] = axes.map(stage.toScreen);
  ends.forEach((end, axis) => {
    const [dx, dy] = [0, 1].map(k => (64 * (end[k] - origin[k])) / distance(end, origin));
    pen.beginPath();
    arrow(pen, origin[0], origin[1], dx, dy, 9);
    outline(pen, axis ? Y_AXIS : X_AXIS, 2);
    tag(pen, axis ? "y" : "x", [origin[0] + 1.22 * dx, origin[1] + 1.22 * dy]);
  });
}

const magnification = () => roundDown(12 / stage.camera.zoom / Math.max(fit.rms || 0, 0.01));

/** @type {(pen: Pen, points: NonNullable<Fit["points"]>) => void} */
function drawResiduals(pen, { x, y, dx, dy, bad }) {
  const gain = magnification() * stage.camera.zoom;
  for (const isBad of [false, true]) {
    pen.beginPath();
    x.forEach((_, k) => {
      if (Boolean(bad && bad[k]) !== isBad) return;
      const [across, down] = stage.toScreen([x[k], y[k]]);
      pen.moveTo(across + 4, down);
      pen.arc(across, down, 4, 0, 2 * Math.PI);
      if (!isBad) arrow(pen, across, down, gain * dx[k], gain * dy[k], 4);
    });
    outline(pen, isBad ? X_AXIS : RULER, 1.2);
  }
}

/** @param {HTMLElement} list */
function describe(list) {
  const { scale, points } = fit,
    found = store.recording,
    metres = fit.unit === "m" ? METRES[unit] : 1;
  const shown = fit.unit === "m" ? unit : fit.unit || "",
    pulse = Number(store.state.settings.pulse) || (found && found.pulse);
  showFacts(
    list,
    scale
      ? {
          "a pixel": `${short(scale / metres)} ${shown}`,
          "the view": found
            ? `${short((found.width * scale) / metres, 3)} × ${short((found.height * scale) / metres, 3)} ${shown}`
            : "",
          "a shift of 1 px": pulse ? `${short(scale / pulse, 3)} ${fit.unit}/s` : "needs the pulse",
          plate: points && `${points.x.length} ${fit.kind}`,
          model: fit.model,
          residual: points && `${short(fit.rms, 2)} px RMS`,
          arrows: points && `${magnification()} times as long`,
        }
      : { units: "pixels, until you calibrate" },
  );
}

function settingsPanel() {
  const is = (/** @type {string} */ method) => () => marks().method === method;
  const toolButton = (/** @type {string} */ name, /** @type {string} */ label, /** @type {string} */ icon) =>
    toggle(
      { icon, label, kind: "grow", id: `tool-${name}` },
      () => tool === name,
      () => pick(name),
    );
  const choose = () => browse("The image to calibrate on", plate => mark({ plate }));
  return [
    group(
      "Scale",
      segments(
        { ruler: "Two points", plate: "Plate", given: "Known" },
        () => marks().method,
        method => {
          tool = method === "ruler" && !marks().to ? "ruler" : "";
          mark({ method });
        },
      ),
      when(is("ruler"), row(toolButton("ruler", "Pick two points", "ruler")), lengthField("distance", "length")),
      when(is("plate"), lengthField("dot to dot", "pitch"), note("A grid of dots or crosses, or a checkerboard.")),
      when(is("given"), ...parameterFields("world", { first: ["scale", "calibration"] })),
      when(
        () => !is("given")(),
        field(
          "on the image",
          button({ icon: "folder", title: "Choose another image" }, choose),
          textInput(
            () => marks().plate || "",
            plate => mark({ plate: plate || undefined }),
            {
              class: "wide",
              placeholder: "the recording itself",
              id: "plate",
              "aria-label": "The image to calibrate on",
            },
          ),
        ),
      ),
    ),
    group(
      "Axes",
      row(
        toolButton("origin", "Origin", "origin"),
        toolButton("toward", "x axis", "axis"),
        button({ icon: "trash", title: "Forget the origin and the axis" }, () =>
          mark({ origin: undefined, toward: undefined }),
        ),
      ),
      note("Without them, x runs right and y up, from the lower left corner or from the plate's mark."),
    ),
    group("Time", ...parameterFields("time", { first: ["pulse"] })),
    when(() => fit.is_camera, folded("The grid in metres", ...parameterFields("grid"))),
  ];
}

/** @returns {import("./types.js").Screen} */
export function calibrateScreen() {
  const facts = h("dl", { class: "facts", id: "calibration" }),
    chart = new Chart("Residuals of the plate's points");
  /** @type {Lane<Fit>} */
  const lane = new Lane("calibrate", answer => {
    fit = answer || {};
    const reach = fit.points
      ? 1.1 * Math.max(0.01, ...[fit.points.dx, fit.points.dy].flatMap(rangeOf).map(Math.abs))
      : 1;
    chart.show(fit.points ? { x: fit.points.dx, y: fit.points.dy, x_label: "x (px)", y_label: "y (px)" } : null, {
      style: "dots",
      ranges: [
        [-reach, reach],
        [-reach, reach],
      ],
    });
    update();
  });
  /** @type {Record<string, string>} */
  const hints = {
    ruler: "Click two points whose distance you know. Zoom in for accuracy.",
    origin: "Click the point that is (0, 0).",
    toward: "Click a point on the positive x axis.",
    "": "Drag a mark to move it.",
  };
  const handles = () =>
    /** @type {const} */ (["from", "to", "origin", "toward"]).filter(
      key => marks()[key] && (marks().method === "ruler" || key.length > 4),
    );

  return {
    ...overImages,
    title: "Calibrate",
    settings: settingsPanel(),
    inspector: [group("Calibration", facts), when(() => fit.points, group("Residuals", chart.canvas))],
    hint: () => hints[tool],
    enter() {
      overImages.enter();
      lane.wanted = "";
      tool = marks().method === "ruler" && !marks().to ? "ruler" : "";
    },
    refresh() {
      describe(facts);
      return Promise.all([
        film.refresh({ path: marks().method === "given" ? undefined : marks().plate }),
        store.recording && lane.ask({ state: stateOf("world") }),
      ]);
    },
    draw(pen) {
      const { method, from, to, origin, toward } = marks();
      film.draw(pen);
      if (fit.points) drawResiduals(pen, fit.points);
      if (method === "ruler" && from && to) drawRuler(pen, from, to);
      if (fit.axes) drawAxes(pen, fit.axes);
      if (origin) knob(pen, stage.toScreen(origin), Y_AXIS);
      if (toward) knob(pen, stage.toScreen(toward), X_AXIS);
    },
    grab(at) {
      const key = !tool && handles().find(name => stage.isNear(at, marks()[name] || []));
      return key ? { move: to => (held = { [key]: snapped(to) }), end: () => mark(held) } : null;
    },
    span: () =>
      tool !== "ruler"
        ? null
        : {
            show: (from, to) => drawRuler(stagePen(), from, to),
            done(from, to) {
              pick("");
              mark({ from: snapped(from), to: snapped(to) });
              if (!marks().length) /** @type {HTMLElement} */ (document.getElementById("length")).focus();
            },
          },
    click(at) {
      if (tool) mark({ [tool]: snapped(at) });
      pick("");
    },
    hover(at) {
      film.hover(at);
      if (tool) stage.point("crosshair");
      else if (at && handles().some(name => stage.isNear(at, marks()[name] || []))) stage.point("move");
    },
    key(event) {
      if (event.key === "Escape") pick("");
      return event.key === "Escape";
    },
  };
}
