// The page's frame: it starts from the engine's first answer, changes screens, and keeps them up to date.

import { openAnything } from "./browse.js";
import { calibrateScreen } from "./calibrate.js";
import { refreshCommand } from "./command.js";
import { syncControls, watched } from "./controls.js";
import { button, byId, fill, h, note } from "./dom.js";
import { film, imageCamera } from "./film.js";
import { imagesScreen } from "./images.js";
import { listenToKeys, showKeys } from "./keys.js";
import { maskScreen } from "./mask.js";
import { clearNotices, markWrong, report } from "./notices.js";
import { resultsScreen } from "./results.js";
import { runScreen } from "./run.js";
import { attempt, call, Lane } from "./server.js";
import { stage } from "./stage.js";
import { adopt, canTravel, emit, on, redo, stateOf, store, undo, update } from "./store.js";
import { showTransport } from "./transport.js";
import { tuneScreen } from "./tune.js";

/** @typedef {import("./types.js").Screen} Screen */

const hint = h("span", { class: "hint" });
const zoomButtons = [
  button({ icon: "minus", title: "Zoom out (−)", kind: "quiet" }, () => stage.zoomBy(1 / 1.5)),
  button({ icon: "plus", title: "Zoom in (+)", kind: "quiet" }, () => stage.zoomBy(1.5)),
  button({ icon: "fit", title: "Fit (0)", kind: "quiet" }, () => stage.fit()),
];

/** @type {Lane<import("./types.js").Recording>} */
const recordingLane = new Lane("recording", recording => {
  store.recording = recording;
  store.pair = Math.min(store.pair, recording ? recording.pairs : 1);
  report("pairing", recording && recording.problem ? [recording.problem] : []);
  update();
});

async function refresh() {
  const { screen } = stage;
  if (!screen) return;
  const sheet = screen.sheet ? screen.sheet() : null;
  if (byId("sheet").firstChild !== sheet) fill(byId("sheet"), sheet);
  byId("sheet").hidden = !sheet;
  byId("toolbar").hidden = Boolean(sheet);
  byId("transport").hidden = Boolean(sheet) || !screen.timeline;
  document.body.classList.toggle("playing", store.isPlaying);
  hint.textContent = screen.hint ? screen.hint() : "";
  if (store.state.settings.images) recordingLane.ask({ state: stateOf() });
  const shown = screen.refresh();
  refreshCommand();
  syncControls();
  if (!store.isPlaying) stage.redraw();
  await shown;
  if (store.isPlaying) stage.redraw();
  syncControls(byId("transport"));
  if (stage.pointer && stage.screen === screen && screen.hover) screen.hover(stage.pointer);
}

/** @param {Screen} screen */
function show(screen) {
  if (stage.screen && stage.screen.leave) stage.screen.leave();
  stage.screen = screen;
  stage.dropAnchor();
  stage.pointer = null;
  stage.say("");
  imageCamera.legend = 0;
  clearNotices("recording", "pairing", "command", "done");
  for (const tab of byId("tabs").children) tab.setAttribute("aria-selected", String(tab.id === `tab-${screen.title}`));
  fill(byId("settings"), ...screen.settings);
  fill(byId("inspector"), ...screen.inspector);
  fill(byId("toolbar"), ...(screen.toolbar || []), hint, ...zoomButtons);
  showTransport(screen.timeline);
  if (screen.enter) screen.enter();
  history.replaceState(null, "", `#${screen.title}`);
  stage.measure();
  markWrong();
  film.blink(false);
}

/** @param {string | null} theme by default the system's */
function setTheme(theme) {
  document.documentElement.dataset.theme =
    theme || (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
  stage.redraw();
  emit("theme");
}

function flipTheme() {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  setTheme(localStorage.getItem("theme"));
}

async function quit() {
  if (!confirm("End the viewer? A run in progress stops, and settings that are not saved are lost.")) return;
  await call("quit").catch(() => null); // it may end before its answer is out
  stage.screen = null;
  fill(
    document.body,
    h("div", {}, h("div", { class: "card" }, h("h1", {}, "The viewer has ended"), note("You can close this tab."))),
  );
}

function fillActions() {
  const quiet = (/** @type {string} */ icon, /** @type {string} */ title, /** @type {() => unknown} */ act) =>
    button({ icon, title, kind: "quiet", id: icon }, act);
  fill(
    byId("actions"),
    button({ icon: "folder", label: "Open…", kind: "quiet", id: "open" }, openAnything),
    watched(quiet("undo", "Undo (Ctrl-Z)", undo), element => (element.disabled = !canTravel()[0])),
    watched(quiet("redo", "Redo (Ctrl-Y)", redo), element => (element.disabled = !canTravel()[1])),
    quiet("theme", "Light or dark", flipTheme),
    quiet("keys", "Keys (?)", showKeys),
    quiet("quit", "End the viewer", quit),
  );
}

async function start() {
  setTheme(localStorage.getItem("theme"));
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => setTheme(localStorage.getItem("theme")));
  const first = await attempt("start");
  if (!first) return;
  Object.assign(store, { parameters: first.parameters, palettes: first.palettes, out: first.out });
  adopt(JSON.parse(sessionStorage.getItem(location.pathname) || "null") || first.state);
  const screens = [
    imagesScreen(),
    calibrateScreen(),
    maskScreen(first.auto_mask),
    tuneScreen(),
    runScreen(),
    resultsScreen(),
  ];
  const named = (/** @type {string} */ title) => screens.find(screen => screen.title === title);
  fill(
    byId("tabs"),
    ...screens.map((screen, k) => {
      const tab = button({ label: screen.title, id: `tab-${screen.title}` }, () => show(screen));
      tab.prepend(h("b", {}, String(k + 1)));
      tab.setAttribute("role", "tab");
      return tab;
    }),
  );
  fillActions();
  listenToKeys(screens.map(screen => screen.title));
  on("update", refresh);
  on("show", title => show(named(title) || screens[0]));
  show(named(location.hash.slice(1)) || screens[first.has_results && !store.state.settings.images ? 5 : 0]);
}

start();
