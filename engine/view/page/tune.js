// The Tune screen: the vectors of one pair, which follow every change of the settings.

import { select, slider, when } from "./controls.js";
import { cover } from "./cover.js";
import { button, fill, folded, group, h, note, penOf, row, showFacts } from "./dom.js";
import { film, imageCamera } from "./film.js";
import { Flow, LEGEND, viewRequest } from "./flow.js";
import { parameterField, parameterFields } from "./forms.js";
import { overImages } from "./images.js";
import { notice } from "./notices.js";
import { short } from "./numbers.js";
import { bitmapOf, colorsOf, outline, trace } from "./paint.js";
import { Scatter } from "./scatter.js";
import { Lane } from "./server.js";
import { cornersOf } from "./shapes.js";
import { stage } from "./stage.js";
import { stateOf, store, update } from "./store.js";

/**
 * @typedef {import("./types.js").Layers & { quantities: string[], grid: number[], valid_share: number,
 *   together?: number, scatter: { u: Float64Array, v: Float64Array }, limits?: import("./scatter.js").Limits,
 *   windows?: number[][] }} Vectors
 * @typedef {import("./types.js").Levels & { centre: number[], side: number, vector: Record<string, number> }} Plane
 * @typedef {{ advice: string[], particles_per_window?: number }} Advice
 */

const FIRST = ["windows", "overlap", "weight"],
  CHECKS = ["outlier_threshold", "replace"];
const QUIET = 350; // ms without a change, after which the advice is worked out

const pairRequest = () => ({ state: stateOf("filter", "mask", "correlation", "clean"), pair: store.pair });

function isDewarped() {
  const { settings, shapes, marks } = store.state;
  const hasCamera =
    settings.calibration || (marks && (marks.origin || marks.toward || (marks.method === "plate" && marks.pitch)));
  return hasCamera && (settings.dewarp === "true" || shapes.some(shape => shape.role === "wall"));
}

/** The correlation of one window, and what was measured there. */
function planePanel() {
  const canvas = h("canvas", {
    class: "plane",
    width: 224,
    height: 224,
    role: "img",
    "aria-label": "The correlation plane",
  });
  const facts = h("dl", { class: "facts grow", id: "vector" });
  /** @type {{ plane: Plane | null, at: number[] | null, element: HTMLElement, lane: Lane<Plane> }} */
  const panel = {
    plane: null,
    at: null,
    element: group(
      "Correlation plane",
      when(() => panel.plane, row(canvas, facts)),
      when(() => !panel.plane, note("Click a vector to see its peak.")),
    ),
    lane: new Lane("plane", plane => {
      panel.plane = plane;
      if (plane) {
        const { u, v, valid, correlation, peak_ratio } = plane.vector;
        Object.assign(penOf(canvas), { imageSmoothingEnabled: false }).drawImage(
          bitmapOf(plane, colorsOf("heat")),
          0,
          0,
          224,
          224,
        );
        canvas.title = `Lags of ±${plane.side >> 1} px about this vector, which lies in the middle`;
        showFacts(facts, {
          u: `${short(u, 3)} px`,
          v: `${short(v, 3)} px`,
          peak: short(correlation, 2),
          ratio: short(peak_ratio, 3),
          is: valid ? "valid" : u === null ? "missing" : "replaced",
        });
      }
      update();
    }),
  };
  return panel;
}

/** @returns {import("./types.js").Screen} */
export function tuneScreen() {
  const flow = new Flow(),
    scatter = new Scatter(),
    peak = planePanel();
  const facts = h("dl", { class: "facts", id: "quality" }),
    advice = h("div", { class: "stack", id: "advice" });
  /** @type {Vectors | null} */
  let vectors = null;
  /** @type {Partial<Advice>} */
  let judged = {};
  let quantity = "speed",
    waiting = 0,
    subject = "";

  function describe() {
    const auto = store.state.settings.windows === "auto" && vectors && vectors.windows;
    showFacts(
      facts,
      vectors
        ? {
            vectors: vectors.grid.join(" × "),
            valid: `${(100 * vectors.valid_share).toFixed(1)} %`,
            "particles in a window": short(judged.particles_per_window, 2),
            "windows chosen": auto ? auto.map(size => size[0]).join(", ") : "",
            "pairs in this preview": vectors.together ? String(vectors.together) : "",
          }
        : {},
    );
  }

  /** @type {Lane<Advice>} it shares the vectors' lane, so that a change cancels it */
  const adviceLane = new Lane(
    "vectors",
    answer => {
      judged = answer || {};
      advice.style.opacity = "";
      fill(
        advice,
        ...(answer && !answer.advice.length
          ? [notice("good", "Nothing to mend in this pair.")]
          : (judged.advice || []).map(words => notice("warning", words))),
      );
      describe();
    },
    "advice",
  );
  adviceLane.isQuiet = true;

  /** @type {Lane<Vectors>} */
  const lane = new Lane("vectors", answer => {
    vectors = answer;
    if (!store.isPlaying) flow.speed = 0;
    flow.show(answer);
    scatter.show(answer && answer.scatter, answer ? answer.limits : {});
    describe();
    update();
  });

  async function refresh() {
    const request = pairRequest(),
      scale = store.isPlaying && vectors && vectors.scale;
    const under = Promise.all([film.refresh(), cover.refresh()]);
    if (!store.recording) return;
    if (JSON.stringify(request) !== subject) advice.style.opacity = "0.4";
    subject = JSON.stringify(request);
    clearTimeout(waiting);
    await Promise.all([
      under,
      lane.ask({
        ...request,
        ...viewRequest(),
        arrows: 9,
        color: quantity || undefined,
        limits: scale ? [scale.low, scale.high] : undefined,
        map: scale ? scale.map : undefined,
      }),
    ]);
    if (!vectors || lane.shown !== lane.latest || stage.screen !== screen) return;
    if (peak.at) peak.lane.ask({ ...pairRequest(), at: peak.at });
    clearTimeout(waiting);
    if (!store.isPlaying)
      waiting = window.setTimeout(() => stage.screen === screen && adviceLane.ask(pairRequest()), QUIET);
  }

  /** @type {import("./types.js").Screen} */
  const screen = {
    ...overImages,
    title: "Tune",
    settings: [
      group("Windows", ...FIRST.map(parameterField)),
      group("Validation", ...CHECKS.map(parameterField), ...parameterFields("clean")),
      folded("More", ...parameterFields("correlation", { except: [...FIRST, ...CHECKS] })),
      folded("Filters", ...parameterFields("filter")),
    ],
    inspector: [
      group(
        "This pair",
        facts,
        advice,
        when(isDewarped, note("The run dewarps the images first, so its grid will differ from this one.")),
      ),
      group(
        "Limits",
        scatter.chart.canvas,
        row(
          h("p", { class: "faint grow" }, "Drag a box round the good vectors."),
          when(
            () => scatter.limits.u || scatter.limits.v,
            button({ icon: "trash", title: "No limits on u and v" }, () => scatter.clear()),
          ),
        ),
      ),
      peak.element,
    ],
    toolbar: [
      select(
        () => [["", "no colour"], ...(vectors ? vectors.quantities : [quantity])],
        () => quantity,
        name => {
          quantity = name;
          update();
        },
        { "aria-label": "Colour", id: "quantity" },
      ),
      h("span", { class: "faint" }, "arrows"),
      slider(
        "Length of the arrows",
        () => [0.3, 4, 0.1],
        () => flow.arrowScale,
        scale => {
          flow.arrowScale = scale;
          stage.redraw();
        },
      ),
    ],
    hint: () => "Click a vector for its correlation.",
    enter() {
      overImages.enter();
      cover.forget();
      imageCamera.legend = LEGEND;
    },
    leave: () => lane.cancel(),
    refresh,
    draw(pen) {
      film.draw(pen);
      flow.draw(pen, { opacity: 0.72, ink: "#ffe14d" });
      cover.draw(pen);
      if (!peak.plane) return;
      const { centre, side } = peak.plane;
      trace(
        pen,
        cornersOf(
          centre.map(c => c - side / 2),
          centre.map(c => c + side / 2),
        ).map(stage.toScreen),
        true,
      );
      outline(pen, "#fff", 2);
    },
    drawOver: pen => flow.drawLegend(pen),
    click(at) {
      peak.at = at;
      update();
    },
  };
  return screen;
}
