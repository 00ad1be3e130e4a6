// The Images screen: the recording as it is, and what each filter makes of it.

import { nothingOpen, openAnything } from "./browse.js";
import { Chart } from "./chart.js";
import { field, numberInput, segments, slider, textInput } from "./controls.js";
import { button, color, folded, group, h, note, row, showFacts } from "./dom.js";
import { film, imageCamera, pairTimeline } from "./film.js";
import { parameterFields } from "./forms.js";
import { clamp, rounded, short } from "./numbers.js";
import { stage } from "./stage.js";
import { setParameter, store, update } from "./store.js";

/** What all screens that show the recording share. */
export const overImages = {
  timeline: pairTimeline,
  sheet: () => (store.state.settings.images ? null : nothingOpen),
  enter() {
    stage.camera = imageCamera;
    film.forget();
  },
  hover: film.hover,
};

/** A histogram whose two lines are the levels that show as black and as white. */
function contrastChart() {
  const chart = new Chart("Histogram of the grey levels", "low");
  let held = -1;
  chart.drawOver = pen => {
    const [left, bottom, right, top] = chart.frame;
    for (const limit of film.limits) {
      const x = clamp(chart.place(limit, 0), left, right);
      Object.assign(pen, { fillStyle: color("ink") }).fillRect(x - 0.75, top, 1.5, bottom - top);
      pen.fillRect(x - 3, top - 4, 6, 12);
    }
  };
  chart.canvas.style.cursor = "ew-resize";
  chart.canvas.addEventListener("pointerdown", event => {
    held = chart.valueAt(event.offsetX, 0) < (film.limits[0] + film.limits[1]) / 2 ? 0 : 1;
    chart.canvas.setPointerCapture(event.pointerId);
  });
  chart.canvas.addEventListener(
    "pointermove",
    event => held >= 0 && setLimit(held, rounded(chart.valueAt(event.offsetX, 0), 3)),
  );
  chart.canvas.addEventListener("pointerup", () => (held = -1));
  return chart;
}

/** @type {(side: number, value: number | undefined) => void} */
function setLimit(side, value) {
  const limits = film.limits.map((limit, k) => (k === side && value !== undefined ? value : limit));
  if (limits[0] < limits[1]) film.limits = limits;
  update();
}

/** @returns {import("./types.js").Screen} */
export function imagesScreen() {
  const facts = h("dl", { class: "facts" }),
    chart = contrastChart();
  let showsFilters = true;
  const hasFilters = () => store.parameters.some(one => one.group === "filter" && one.name in store.state.settings);
  const limit = (/** @type {number} */ side) =>
    numberInput(
      () => rounded(film.limits[side], 4),
      value => setLimit(side, value),
      { "aria-label": side ? "White" : "Black" },
    );

  function describe() {
    const found = store.recording,
      { survey } = film;
    showFacts(
      facts,
      found
        ? {
            size: `${found.width} × ${found.height} px`,
            depth: `${found.bits} bits`,
            frames: String(found.frames),
            pairs: found.problem ? "none" : `${found.pairs}, ${found.in_sequence ? "in sequence" : "separate"}`,
            pulse: found.pulse !== undefined && `${short(found.pulse)} s`,
          }
        : {},
    );
    if (!survey) return chart.show(null);
    const { range, counts } = survey,
      width = (range[1] - range[0]) / counts.length;
    chart.show(
      { x: counts.map((_, k) => range[0] + (k + 0.5) * width), y: counts.map(Math.log1p), x_label: "grey level" },
      { style: "bars", ranges: [range, [0, 1.05 * Math.log1p(Math.max(...counts))]] },
    );
  }

  return {
    ...overImages,
    title: "Images",
    settings: [
      group(
        "Recording",
        row(
          textInput(
            () => store.state.settings.images || "",
            typed => setParameter("images", typed),
            { "aria-label": "images" },
          ),
          button({ icon: "folder", title: "Open… (O)" }, openAnything),
        ),
      ),
      folded("Pairing", ...parameterFields("pairing")),
      group(
        "Filters",
        ...parameterFields("filter", { first: ["background", "highpass", "normalise", "clahe", "cap", "invert"] }),
      ),
    ],
    inspector: [
      group(
        "Contrast",
        chart.canvas,
        row(limit(0), limit(1), button({ label: "Auto" }, film.autoContrast)),
        field(
          "gamma",
          h("output"),
          slider(
            "gamma",
            () => [0.2, 2, 0.05],
            () => film.gamma,
            gamma => {
              film.gamma = gamma;
              update();
            },
          ),
        ),
        note("Only for your eyes: the contrast does not change the vectors."),
      ),
      group("About", facts),
    ],
    toolbar: [
      segments(
        { raw: "As recorded", filtered: "Filtered" },
        () => (showsFilters ? "filtered" : "raw"),
        choice => {
          showsFilters = choice === "filtered";
          update();
        },
      ),
    ],
    hint: () => "Drag to pan, scroll to zoom. Close up, each pixel shows its value.",
    refresh() {
      describe();
      return film.refresh({ filtered: (showsFilters && hasFilters()) || undefined });
    },
    draw: film.draw,
  };
}
