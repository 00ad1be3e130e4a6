// Scrubbing and playing. A frame is asked for when the one before is shown, so requests never pile up.

import { numberInput, select, slider, watched } from "./controls.js";
import { button, byId, fill, h, icon } from "./dom.js";
import { clamp } from "./numbers.js";
import { store, update } from "./store.js";

/** @type {import("./types.js").Timeline | undefined} */
let timeline;
let rate = 20,
  showing = 0;

/** @param {number} frame */
function go(frame) {
  if (timeline) timeline.go(clamp(Math.round(frame), 1, timeline.count()));
  return update();
}

/** @param {number} frames */
export const stepBy = frames => timeline && go(timeline.at() + frames);

/** @param {boolean} [isOn] */
export async function play(isOn = !store.isPlaying) {
  const own = ++showing;
  store.isPlaying = isOn && Boolean(timeline && timeline.count() > 1);
  update();
  for (let due = Date.now(), painted = Promise.resolve(0); timeline && store.isPlaying && own === showing; ) {
    await Promise.all([go((timeline.at() % timeline.count()) + 1), painted]); // the engine works meanwhile
    painted = new Promise(requestAnimationFrame);
    due = Math.max(due + 1000 / rate, Date.now());
    if (due > Date.now()) await new Promise(done => setTimeout(done, due - Date.now()));
  }
}

/** @param {import("./types.js").Timeline} [line] */
export function showTransport(line) {
  timeline = line;
  store.isPlaying = false;
  byId("transport").hidden = !line;
  if (!line) return;
  const start = button({ icon: "play", title: "Play (Space)", id: "play" }, () => play());
  let wasPlaying = false;
  fill(
    byId("transport"),
    watched(start, () => {
      if (wasPlaying !== store.isPlaying) fill(start, icon(store.isPlaying ? "pause" : "play"));
      wasPlaying = store.isPlaying;
      start.disabled = line.count() < 2;
    }),
    select(
      () => [2, 5, 10, 20, 30, 60].map(each => [String(each), `${each}/s`]),
      () => String(rate),
      each => (rate = Number(each)),
      { "aria-label": "Frames a second", id: "rate" },
    ),
    line.extra,
    slider(line.noun, () => [1, line.count(), 1], line.at, go),
    numberInput(line.at, frame => go(frame || 1), { "aria-label": `The number of the ${line.noun}`, id: "frame" }),
    watched(h("span", { class: "faint" }), element => (element.textContent = `of ${line.count()}`)),
    watched(
      h("span", { class: "label", id: "frame-label" }),
      element => (element.textContent = element.title = line.label()),
    ),
  );
}
