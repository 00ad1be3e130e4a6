// The settings of the Results screen.

import { openAnything } from "./browse.js";
import { checkbox, field, liveNote, numberInput, segments, select, slider, watched, when } from "./controls.js";
import { button, group, h, row } from "./dom.js";
import { confirmDone } from "./notices.js";
import { rounded, short } from "./numbers.js";
import { attempt, task } from "./server.js";
import { emit, store, update } from "./store.js";
import { layerNodes, viewing } from "./viewing.js";

/** @param {Partial<typeof viewing>} more */
export function view(more) {
  Object.assign(viewing, more);
  update();
}

const is = (/** @type {string} */ kind) => () => viewing.data.kind === kind;

/** @param {number} side */
function limitInput(side) {
  const limits = () => viewing.limits || (viewing.scale ? [viewing.scale.low, viewing.scale.high] : [0, 1]);
  return numberInput(
    () => rounded(limits()[side], 3),
    value => {
      const wanted = limits().map((limit, k) => (k === side && value !== undefined ? value : limit));
      view(wanted[0] < wanted[1] ? { limits: wanted, map: viewing.scale ? viewing.scale.map : "" } : {});
    },
    { "aria-label": side ? "Greatest value of the colours" : "Least value of the colours" },
  );
}

/** A button's work through the whole series, with its progress and a way to stop it. */
function longWork() {
  let share = -1,
    name = "";
  return {
    element: when(
      () => share >= 0,
      row(
        watched(h("progress", { max: 1, class: "grow" }), bar => (bar.value = share)),
        button({ icon: "stop", label: "Stop" }, () => attempt("task", { name, stop: true })),
      ),
    ),
    /** @type {(route: string, request: object, task: string) => Promise<any>} */
    async run(route, request, called) {
      name = called;
      const result = await task(route, request, done => [(share = done), update()]);
      share = -1;
      update();
      return result;
    },
  };
}

function modesPanel() {
  const work = longWork();
  const decompose = (/** @type {string} */ method) =>
    button({ label: method.toUpperCase(), kind: "grow", id: method }, async () => {
      const made = await work.run("modes", { name: viewing.name, method }, "modes");
      if (made) emit("result", made.name);
    });
  return when(
    () => is("fields")() && viewing.data.count > 2 && !viewing.data.spectrum,
    group("Find modes", row(...["pod", "dmd", "spod"].map(decompose)), work.element),
  );
}

/** @param {() => object} request for the view as it is */
function exportPanel(request) {
  const work = longWork();
  let format = "png";
  const formats = () => ["png", "svg", "pdf", ...(is("fields")() && viewing.data.count > 1 ? ["mp4", "gif"] : [])];
  const chosen = () => (formats().includes(format) ? format : "png");
  async function save() {
    const stem = (viewing.data.kind === "table" ? "chart" : viewing.color || "flow").replace(/\W+/g, "_").slice(0, 60);
    const saved = await work.run("export", { ...request(), stem, format: chosen() }, "movie");
    if (saved) confirmDone(`Saved ${saved.path}`);
  }
  const words = () =>
    formats().map(each => [each, `${each.toUpperCase()} ${/mp4|gif/.test(each) ? "movie" : "figure"}`]);
  return when(
    () => viewing.data.kind,
    group(
      "Save this view",
      row(
        select(words, chosen, each => (format = each), { "aria-label": "Format", id: "format" }),
        button({ icon: "save", label: "Save", id: "export" }, save),
      ),
      work.element,
    ),
  );
}

function slicePanel() {
  const nodes = () => layerNodes() || [0];
  return when(
    layerNodes,
    group(
      "Slice",
      segments(
        { x: "across x", y: "across y", z: "across z" },
        () => viewing.across,
        across => {
          viewing.across = across;
          view({ layer: (nodes().length + 1) >> 1 });
        },
      ),
      slider(
        "Place of the slice",
        () => [1, nodes().length, 1],
        () => viewing.layer,
        layer => view({ layer }),
      ),
      liveNote(() => `${viewing.across} = ${short(nodes()[viewing.layer - 1])} ${viewing.data.length_unit}`),
    ),
  );
}

/**
 * @param {import("./flow.js").Flow} flow
 * @param {() => object} request
 */
export function resultPanels(flow, request) {
  const quantities = () => viewing.data.quantities;
  const names = () => viewing.names.map(name => [name, name.replace(`${store.out}/`, "").replace(/^\/.*\//, "")]);
  return [
    group(
      "Result",
      row(
        select(
          names,
          () => viewing.name,
          name => emit("result", name),
          { "aria-label": "Result", id: "result" },
        ),
        button({ icon: "folder", title: "Open… (O)" }, openAnything),
      ),
    ),
    when(
      is("table"),
      group(
        "Columns",
        ...[0, 1].map(axis =>
          field(
            "xy"[axis],
            select(
              quantities,
              () => viewing.columns[axis],
              name => view({ columns: viewing.columns.map((old, k) => (k === axis ? name : old)) }),
            ),
          ),
        ),
      ),
    ),
    when(
      () => is("fields")() || is("tracks")(),
      group(
        "Colour",
        row(
          select(
            () => (is("fields")() ? [["", "none"], ...quantities()] : quantities()),
            () => viewing.color,
            color => view({ color, limits: undefined, map: "", scale: undefined }),
            { "aria-label": "Quantity", id: "color" },
          ),
          select(
            () => Object.keys(store.palettes),
            () => viewing.map || (viewing.scale ? viewing.scale.map : "ocean"),
            map => view({ map }),
            { "aria-label": "Colour map" },
          ),
        ),
        row(
          limitInput(0),
          limitInput(1),
          button({ label: "Auto" }, () => view({ limits: undefined, scale: undefined })),
        ),
      ),
    ),
    slicePanel(),
    when(
      () => viewing.data.flows,
      group(
        "Flow",
        field(
          "streamlines",
          Object.assign(
            checkbox(
              () => viewing.streamlines,
              streamlines => view({ streamlines }),
            ),
            { id: "streamlines" },
          ),
        ),
        field(
          "arrows",
          Object.assign(
            checkbox(
              () => viewing.arrows,
              arrows => view({ arrows }),
            ),
            { id: "arrows" },
          ),
        ),
        when(
          () => viewing.arrows,
          h(
            "div",
            { class: "pass" },
            "spacing",
            slider(
              "Spacing of the arrows",
              () => [6, 48, 1],
              () => viewing.spacing,
              spacing => view({ spacing }),
            ),
          ),
          h(
            "div",
            { class: "pass" },
            "length",
            slider(
              "Length of the arrows",
              () => [0.3, 4, 0.1],
              () => flow.arrowScale,
              scale => [(flow.arrowScale = scale), update()],
            ),
          ),
        ),
      ),
    ),
    modesPanel(),
    exportPanel(request),
  ];
}
