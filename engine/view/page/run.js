// The Run screen: the whole batch, as the command in the bar below would run it.

import { liveNote, watched, when } from "./controls.js";
import { button, fill, group, h, note, row } from "./dom.js";
import { parameterFields } from "./forms.js";
import { overImages } from "./images.js";
import { notice } from "./notices.js";
import { short } from "./numbers.js";
import { attempt } from "./server.js";
import { emit, store, update } from "./store.js";

/**
 * @typedef {{ outcome?: string, seconds?: number, messages?: string[], summary?: Record<string, any>,
 *   progress?: { task: string, done: number, total: number, left: number } }} Batch
 */

const POLL = 200; // ms

/** @type {(element: HTMLElement, facts: Record<string, string | false | undefined>) => void} */
function showTiles(element, facts) {
  fill(element, ...Object.entries(facts).map(([name, value]) => value && h("div", {}, name, h("b", {}, value))));
}

/** @param {number} seconds */
const duration = seconds => (seconds < 100 ? `${short(seconds, 2)} s` : `${Math.round(seconds / 60)} min`);

function plan() {
  const { settings, shapes, marks } = store.state,
    found = store.recording;
  const isScaled =
    settings.scale ||
    settings.calibration ||
    (marks && (marks.method === "ruler" ? marks.to && marks.length : marks.pitch));
  const isTimed = settings.pulse || (found && found.pulse);
  const usual = store.parameters.find(one => one.name === "windows");
  return {
    pairs: found ? `${found.pairs} of ${found.width} × ${found.height}` : "",
    windows: (settings.windows || String(usual && usual.default)).replace(/,/g, ", "),
    mask: shapes.length ? `${shapes.length} shape${shapes.length > 1 ? "s" : ""}` : settings.mask ? "given" : "none",
    "velocity in": !isScaled ? "px" : isTimed ? "m/s" : "m/frame",
  };
}

/** @param {Batch} batch */
function status({ outcome, progress, seconds = 0 }) {
  if (outcome === "running") {
    return progress
      ? `${progress.task}: ${progress.done} of ${progress.total}, ${duration(progress.left)} left`
      : "Starting…";
  }
  if (outcome === "stopped") return "Stopped. With the same settings, a new run goes on from what was stored.";
  return outcome === "done" ? `Done in ${duration(seconds)}.` : outcome ? "The run has failed." : "";
}

/** @returns {import("./types.js").Screen} */
export function runScreen() {
  /** @type {Batch} */
  let batch = {};
  let polling = 0;
  const planned = h("div", { class: "tiles" }),
    summary = h("div", { class: "tiles", id: "summary" });
  const messages = h("div", { class: "stack" }),
    bar = h("progress", { max: 1, "aria-label": "Progress" });
  const isRunning = () => batch.outcome === "running";

  /** @type {(route: string, request?: object) => Promise<void>} */
  async function follow(route, request = {}) {
    const answer = await attempt(route, request, route === "progress");
    const wasRunning = isRunning();
    batch = answer || (route === "run" ? batch : {});
    const { outcome, progress, summary: numbers } = batch;
    bar.value = outcome === "done" ? 1 : progress ? progress.done / progress.total : 0;
    fill(
      messages,
      ...(batch.messages || []).map(words =>
        notice(
          words.startsWith("warning: ") || outcome !== "failed" ? "warning" : "error",
          words.replace(/^warning: /, ""),
        ),
      ),
    );
    showTiles(
      summary,
      numbers
        ? {
            fields: String(numbers.pairs),
            vectors: numbers.grid.join(" × "),
            valid: `${(100 * numbers.valid_share).toFixed(1)} %`,
            [`mean u, v (${numbers.unit})`]: `${short(numbers.mean_u, 3)}, ${short(numbers.mean_v, 2)}`,
          }
        : {},
    );
    clearTimeout(polling);
    if (isRunning()) polling = window.setTimeout(follow, POLL, "progress");
    if (wasRunning && outcome === "done") emit("finished", `${store.out}/velocity.h5`);
    update();
  }

  const start = button({ icon: "play", label: "Run all pairs", kind: "primary", id: "run" }, () =>
    follow("run", { state: store.state }),
  );
  const stop = button({ icon: "stop", label: "Stop", id: "stop" }, () => follow("stop"));
  const sheet = h(
    "div",
    {},
    h(
      "div",
      { class: "card" },
      h("h1", {}, "Run the whole recording"),
      planned,
      row(
        watched(start, () => (start.disabled = isRunning())),
        watched(stop, () => (stop.disabled = !isRunning())),
        liveNote(() => `It runs the command below, and writes into ${store.out}.`),
      ),
    ),
    when(
      () => batch.outcome,
      h(
        "div",
        { class: "card" },
        watched(h("h1", { id: "status", role: "status" }), element => (element.textContent = status(batch))),
        bar,
        when(() => batch.summary, summary),
        messages,
        when(
          () => batch.outcome === "done",
          row(
            button({ icon: "next", label: "See the results", kind: "primary", id: "see-results" }, () =>
              emit("show", "Results"),
            ),
            note("report.html in that folder has the quality figures."),
          ),
        ),
      ),
    ),
  );

  return {
    title: "Run",
    settings: [group("Also work out", ...parameterFields("run", { first: ["derive"] }))],
    inspector: [],
    sheet: () => overImages.sheet() || sheet,
    enter: () => follow("progress"),
    async refresh() {
      showTiles(planned, plan());
    },
    draw() {},
  };
}
