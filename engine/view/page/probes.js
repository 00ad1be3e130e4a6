// Looking into a field: a profile along a line, and the history and spectrum at a point.

import { Chart } from "./chart.js";
import { liveNote, when } from "./controls.js";
import { button, group, note, row } from "./dom.js";
import { confirmDone } from "./notices.js";
import { knob, outline, trace } from "./paint.js";
import { attempt, Lane, task } from "./server.js";
import { stage } from "./stage.js";
import { update } from "./store.js";

/** @typedef {import("./types.js").Point} Point */
/** @typedef {import("./types.js").Curve} Curve */
/** @typedef {{ name: string, frame: number, color?: string, across: string, layer: number }} Which */

const INK = "#ff9f1c";

/** @param {string} stem */
async function saveNumbers(stem) {
  const saved = await attempt("export_chart", { stem });
  if (saved) confirmDone(`Saved ${saved.path}`);
}

/** @type {(pen: CanvasRenderingContext2D, ends: Point[]) => void} */
export function drawLine(pen, ends) {
  trace(pen, ends.map(stage.toScreen));
  outline(pen, INK, 2);
  ends.forEach((end, k) => knob(pen, stage.toScreen(end), INK, k ? 3.5 : 5));
}

export class Probes {
  constructor() {
    /** @type {Point[]} */
    this.line = [];
    /** @type {Point | null} */
    this.point = null;
    this.probed = "";
    this.status = "";
    this.profile = new Chart("The profile along the line");
    this.history = new Chart("The history at the probe");
    this.spectrum = new Chart("The spectrum at the probe");
    for (const chart of [this.profile, this.history, this.spectrum]) chart.canvas.style.height = "140px";
    /** @type {Lane<Curve>} */
    this.lane = new Lane("profile", curve => this.profile.show(curve));
  }

  panels() {
    /** @type {(title: string, stem: string, drop: () => unknown) => HTMLElement} */
    const heading = (title, stem, drop) => {
      const bar = row(
        ...group(title).children,
        button({ icon: "save", title: "Save as CSV", kind: "quiet", id: `save-${stem}` }, () => saveNumbers(stem)),
        button({ icon: "close", title: "Remove", kind: "quiet" }, () => [drop(), update()]),
      );
      bar.children[0].className = "grow";
      bar.style.margin = "-6px -6px -6px 0";
      return bar;
    };
    return [
      when(
        () => this.line.length,
        group(
          "",
          heading("Profile", "profile", () => (this.line = [])),
          this.profile.canvas,
        ),
      ),
      when(
        () => this.point,
        group(
          "",
          heading("Probe", "probe", () => (this.point = null)),
          this.history.canvas,
          when(() => this.spectrum.curve, this.spectrum.canvas),
          liveNote(() => this.status),
        ),
      ),
      when(
        () => !this.line.length && !this.point,
        group(
          "Look closer",
          note("Profile: drag a line across the field."),
          note("Probe: click a point for its time series and spectrum."),
        ),
      ),
    ];
  }

  clear() {
    [this.line, this.point, this.probed] = [[], null, ""];
    this.lane.forget();
  }

  /** @param {Which} which */
  async probe(which) {
    const request = { ...which, frame: 1, at: this.point },
      key = JSON.stringify(request);
    if (key === this.probed) return;
    this.probed = key;
    const found = await task("probe", request, share => {
      this.status = `Reading the series: ${Math.round(100 * share)} %`;
      update();
    });
    if (key !== this.probed) return;
    this.status = found && found.problem ? `No spectrum: ${found.problem}` : "";
    this.history.show(found && found.history, { style: found && found.history.x.length < 4 ? "dots" : "line" });
    this.spectrum.show((found && found.spectrum) || null, { log: [true, true] });
    update();
  }

  /** @param {Which} which */
  async refresh(which) {
    if (!which.color) return;
    if (this.point) this.probe(which);
    if (this.history.curve) this.history.look.mark = this.history.curve.x[which.frame - 1];
    this.history.draw();
    if (this.line.length) await this.lane.ask({ ...which, from: this.line[0], to: this.line[1] });
  }

  /**
   * @param {Point} at
   * @returns {import("./types.js").Drag | null}
   */
  grab(at) {
    const end = this.line.findIndex(each => stage.isNear(each, at));
    return end < 0 ? null : { move: to => [(this.line[end] = to), update()] };
  }

  /** @param {CanvasRenderingContext2D} pen */
  draw(pen) {
    drawLine(pen, this.line);
    if (this.point) knob(pen, stage.toScreen(this.point), "#1f6feb", 5);
  }
}
