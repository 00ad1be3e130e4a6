// The keyboard.

import { openAnything } from "./browse.js";
import { saveRecipe } from "./command.js";
import { h, openDialog } from "./dom.js";
import { film } from "./film.js";
import { stage, steerCursor } from "./stage.js";
import { emit, redo, undo } from "./store.js";
import { play, stepBy } from "./transport.js";

const HELP = [
  ["1 to 6", "the screens"],
  ["← →", "the frame before or after; PageUp and PageDown go by ten"],
  ["Space", "play or pause"],
  ["F", "flip between the exposures"],
  ["+ − 0", "zoom in, zoom out, fit"],
  ["Shift + arrows", "move a cursor over the view, finely with Ctrl; Enter clicks there"],
  ["V P R C W I", "the tools of the mask"],
  ["Alt + arrows", "nudge the chosen shape, or turn tracks"],
  ["Delete, Esc", "remove the chosen shape; leave a tool"],
  ["L", "draw a profile"],
  ["O", "open a file"],
  ["Ctrl-Z, Ctrl-Y", "undo and redo any change"],
  ["Ctrl-S", "save the recipe"],
];

export const showKeys = () =>
  openDialog(
    "Keys",
    h(
      "dl",
      { class: "facts" },
      ...HELP.flatMap(([keys, words]) => [h("dt", {}, h("kbd", {}, keys)), h("dd", {}, words)]),
    ),
  );

/** @type {Record<string, () => unknown>} */
const PLAIN = {
  ArrowLeft: () => stepBy(-1),
  ArrowRight: () => stepBy(1),
  PageUp: () => stepBy(-10),
  PageDown: () => stepBy(10),
  " ": () => play(),
  f: film.flip,
  o: openAnything,
  "?": showKeys,
  0: () => stage.fit(),
  "+": () => stage.zoomBy(1.5),
  "=": () => stage.zoomBy(1.5),
  "-": () => stage.zoomBy(1 / 1.5),
};
/** @type {Record<string, () => unknown>} */
const WITH_CONTROL = { z: undo, Z: redo, y: redo, s: saveRecipe };

/**
 * Whether the key belongs to the control that has the focus.
 * @param {KeyboardEvent} event
 */
function isTaken({ target, key }) {
  if (!(target instanceof HTMLElement)) return false;
  if (target.matches("input[type=text], dialog *")) return true;
  if (target.matches("select, input[type=range]")) return /^(Arrow|Page|Enter| )/.test(key);
  return target.matches("button, input, summary") && (key === " " || key === "Enter");
}

/** @param {string[]} titles of the screens */
export function listenToKeys(titles) {
  document.addEventListener("keydown", event => {
    if (event.key === "Escape" && event.target instanceof HTMLInputElement) event.target.blur();
    if (isTaken(event)) return;
    const { screen } = stage,
      withControl = event.ctrlKey || event.metaKey,
      title = titles[Number(event.key) - 1];
    const act = withControl
      ? WITH_CONTROL[event.key]
      : event.altKey
        ? null
        : title
          ? () => emit("show", title)
          : PLAIN[event.key];
    if (steerCursor(event) || (!withControl && screen && screen.key && screen.key(event)))
      return event.preventDefault();
    if (!act) return;
    event.preventDefault();
    act();
  });
}
