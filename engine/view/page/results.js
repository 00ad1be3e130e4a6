// The Results screen: fields, slices of volumes, modes, tracks and tables.

import { openAnything } from "./browse.js";
import { Chart } from "./chart.js";
import { liveNote, toggle, when } from "./controls.js";
import { button, color, group, h, note, row } from "./dom.js";
import { Flow, LEGEND, viewRequest } from "./flow.js";
import { short } from "./numbers.js";
import { colorBar } from "./paint.js";
import { drawLine, Probes } from "./probes.js";
import { resultPanels, view } from "./results_panels.js";
import { attempt, Lane } from "./server.js";
import { DIRECTIONS, stage, stagePen } from "./stage.js";
import { emit, on, store, update } from "./store.js";
import { MOMENTS, Tracks } from "./tracks.js";
import { holdScale, look, NOTHING, viewing, which } from "./viewing.js";

const flow = new Flow(),
  tracks = new Tracks(),
  probes = new Probes();
const table = new Chart("The chosen columns", "tall"),
  energies = new Chart("The energy of each mode");
const empty = h(
  "div",
  { class: "card" },
  h("h1", {}, "No results yet"),
  note("Run the recording, or open a result file."),
  row(button({ icon: "folder", label: "Open…", kind: "primary" }, openAnything)),
);
let isProfiling = false,
  wanted = "",
  label = "";

/** @type {Lane<import("./types.js").Layers>} */
const fieldLane = new Lane("field", layers => {
  viewing.scale = layers ? layers.scale : undefined;
  label = (layers && layers.label) || "";
  if (layers) viewing.camera.frame(layers.extent);
  if (viewing.data.spectrum) flow.speed = 0;
  flow.show(layers);
  update();
});

/** @type {Lane<import("./tracks.js").TrackData>} */
const tracksLane = new Lane("tracks", data => {
  tracks.show(data);
  viewing.scale = data ? data.scale : undefined;
  if (data)
    Object.assign(viewing.camera, {
      hasRulers: !data.z,
      unit: data.length_unit,
      down: data.length_unit === "px" && !data.z ? 1 : -1,
    });
  viewing.camera.frame(tracks.extent);
  update();
});

/** @type {Lane<import("./types.js").Curve>} */
const columnsLane = new Lane("columns", curve => {
  const rises = curve && Array.from(curve.x).every((value, k) => !(value < curve.x[k - 1]));
  table.show(curve, { style: rises ? "line" : "dots" });
});

/** @type {Lane<{ value?: number }>} */
const valueLane = new Lane("value", (answer, { at, color: name }) => {
  const [x, y] = viewing.camera.names;
  if (stage.pointer)
    stage.say(`${x} ${short(at[0])}   ${y} ${short(at[1])}   ${name} ${short(answer && answer.value)}`);
});
valueLane.isQuiet = true;

/** @param {string} [name] by default the one that is shown, or the first */
async function open(name) {
  const listing = await attempt("datasets", {}, true);
  const chosen = name || viewing.name || (listing && listing.names[0]) || "";
  const names = [
    ...new Set([...(listing ? listing.names : []), ...viewing.names.filter(old => !/^S?[A-Z]{3} of /.test(old))]),
  ];
  /** @type {import("./viewing.js").Dataset} */
  const data = (chosen && (await attempt("dataset", { name: chosen }))) || NOTHING;
  for (const lane of [fieldLane, tracksLane, columnsLane]) lane.forget();
  if (chosen === viewing.name && !name)
    return view({ names, data, frame: Math.min(viewing.frame, data.kind === "tracks" ? MOMENTS : data.count) });
  const { quantities, axes, spectrum } = data,
    usual = data.kind === "tracks" ? ["speed", "t"] : ["p", spectrum ? "vorticity" : "speed"];
  flow.speed = 0;
  flow.show(null);
  tracks.show(null);
  probes.clear();
  Object.assign(viewing.camera, {
    down: data.y_down ? 1 : -1,
    unit: data.length_unit || "",
    hasRulers: true,
    extent: [0, 0, 1, 1],
  }).fit();
  return view({
    name: chosen,
    names: [...new Set([...names, chosen])].filter(Boolean),
    data,
    frame: data.kind === "tracks" ? MOMENTS : 1,
    color: usual.find(each => quantities.includes(each)) || quantities[0] || "",
    map: "",
    limits: undefined,
    scale: undefined,
    across: "z",
    layer: axes && axes.z ? (axes.z.length + 1) >> 1 : 1,
    columns: [quantities[0], quantities[1] || quantities[0]],
  });
}

function refresh() {
  const { name, data, frame, columns, across } = viewing,
    { spectrum } = data;
  viewing.camera.names = data.axes && data.axes.z ? [..."xyz".replace(across, "")] : ["x", "y"];
  if (spectrum)
    energies.show(spectrum, {
      style: "bars",
      log: [false, true],
      mark: spectrum.x[Math.floor((frame - 1) / spectrum.stride)],
    });
  if (data.kind === "tracks")
    return tracksLane.ask({ name, color: viewing.color, map: look().map, limits: viewing.limits });
  if (data.kind === "table") return columnsLane.ask({ name, x: columns[0], y: columns[1] });
  if (data.kind !== "fields") return Promise.resolve();
  return Promise.all([fieldLane.ask({ ...which(), ...look(), ...viewRequest() }), probes.refresh(which())]);
}

/** @param {CanvasRenderingContext2D} pen */
function draw(pen) {
  if (viewing.data.kind === "tracks") return tracks.draw(pen, viewing.frame);
  if (!flow.layers) return undefined;
  const [a, b] = [0, 2].map(k => stage.toScreen(viewing.camera.extent.slice(k)));
  Object.assign(pen, { fillStyle: viewing.color ? "#8b93a1" : color("panel") }).fillRect(
    a[0],
    a[1],
    b[0] - a[0],
    b[1] - a[1],
  );
  flow.draw(pen);
  return probes.draw(pen);
}

/** @param {boolean} isOn */
function profile(isOn) {
  isProfiling = isOn;
  stage.dropAnchor();
  update();
}

/** @type {import("./types.js").Timeline} */
const timeline = {
  noun: "frame",
  count: () => ({ fields: viewing.data.count, tracks: MOMENTS, table: 1, images: 1, "": 1 })[viewing.data.kind],
  at: () => viewing.frame,
  go(frame) {
    holdScale();
    viewing.frame = frame;
  },
  label() {
    if (!tracks.data) return viewing.data.kind === "fields" ? label : "";
    return viewing.frame < MOMENTS
      ? `t = ${short(tracks.timeAt(viewing.frame))} ${tracks.data.time_unit}`
      : "whole tracks";
  },
};

/** @returns {import("./types.js").Screen} */
export function resultsScreen() {
  const isField = () => viewing.data.kind === "fields",
    isSolid = () => Boolean(tracks.data && tracks.data.z);
  const request = () => ({
    ...which(),
    ...look(),
    window: stage.window(),
    arrow_scale: flow.arrowScale,
    angles: tracks.angles,
    columns: viewing.data.kind === "table" ? viewing.columns : undefined,
  });
  energies.canvas.addEventListener("click", event => {
    if (viewing.data.spectrum) view({ frame: energies.nearest(event.offsetX) * viewing.data.spectrum.stride + 1 });
  });
  on("finished", name => (stage.screen === screen ? open(name) : (wanted = name)));
  on("result", name => {
    wanted = name;
    return emit("show", "Results");
  });

  /** @type {import("./types.js").Screen} */
  const screen = {
    title: "Results",
    settings: resultPanels(flow, request),
    inspector: [
      when(
        () => viewing.data.spectrum,
        group(
          "Modes",
          energies.canvas,
          liveNote(() => `${label}. Click a bar, or step with the arrow keys.`),
        ),
      ),
      when(isField, ...probes.panels()),
      when(
        () => !isField() && viewing.data.kind,
        group(
          "About",
          liveNote(
            () =>
              `${viewing.data.count} rows.${
                tracks.data && tracks.data.every > 1 ? ` One track in ${tracks.data.every} is drawn.` : ""
              }`,
          ),
        ),
      ),
    ],
    toolbar: [
      when(
        isField,
        toggle(
          { icon: "probe", label: "Probe" },
          () => !isProfiling,
          () => profile(false),
        ),
        toggle(
          { icon: "profile", label: "Profile", title: "Profile (L)", id: "tool-profile" },
          () => isProfiling,
          () => profile(!isProfiling),
        ),
      ),
    ],
    hint: () =>
      isSolid()
        ? "Drag, or Alt and the arrows, to turn the tracks. Scroll to zoom."
        : !isField()
          ? ""
          : isProfiling
            ? "Drag a line across the field."
            : "Click a point for its time series and spectrum.",
    sheet: () =>
      viewing.data.kind === "table" ? table.canvas : isField() || viewing.data.kind === "tracks" ? null : empty,
    timeline,
    enter() {
      stage.camera = viewing.camera;
      open(wanted);
      wanted = "";
    },
    refresh,
    draw,
    drawOver: pen =>
      tracks.data ? colorBar(pen, tracks.data.scale, stage.width - 266, LEGEND / 2, 240) : flow.drawLegend(pen),
    grab: at => (isSolid() ? tracks.grab(at) : probes.grab(at)),
    span: () =>
      !isProfiling || !isField()
        ? null
        : {
            show: (from, to) => drawLine(stagePen(), [from, to]),
            done(from, to) {
              probes.line = [from, to];
              profile(false);
            },
          },
    click(at) {
      const [left, low, right, high] = viewing.camera.extent;
      if (isField() && at[0] >= left && at[0] <= right && at[1] >= low && at[1] <= high) probes.point = at;
      update();
    },
    hover: at =>
      at && isField() && viewing.color && !store.isPlaying ? valueLane.ask({ ...which(), at }) : valueLane.forget(),
    key(event) {
      const direction = event.altKey && isSolid() && DIRECTIONS[event.key],
        toggles = /^(l|Escape)$/.test(event.key);
      if (direction) tracks.turn([-5 * direction[0], 5 * direction[1]]);
      if (toggles) profile(event.key === "l" && !isProfiling);
      return Boolean(direction) || toggles;
    },
  };
  return screen;
}
