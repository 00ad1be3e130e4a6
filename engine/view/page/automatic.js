// The automatic mask, as shapes to edit. Once it has been asked for, it follows its sliders.

import { button, group, row } from "./dom.js";
import { optionField } from "./forms.js";
import { confirmDone } from "./notices.js";
import { numberOf } from "./numbers.js";
import { Lane } from "./server.js";
import { change, stateOf, store, update } from "./store.js";

/** @typedef {import("./types.js").Shape} Shape */

/**
 * @param {Record<string, import("./types.js").Declaration>} declarations of piv.auto_mask
 * @param {() => void} reordered is told when the shapes' numbers change
 */
export function automaticPanel(declarations, reordered) {
  /** @type {Record<string, string>} */
  const typed = {};
  /** @type {Set<string> | null} the last try's shapes; a new try takes the place of those that were not edited */
  let found = null;
  const isFound = (/** @type {Shape} */ shape) => found && found.has(JSON.stringify(shape));

  /** @type {Lane<{ shapes: Shape[] }>} */
  const lane = new Lane("auto_mask", answer => {
    if (!answer) return;
    reordered();
    change(state => {
      if (state.settings.mask === "auto") delete state.settings.mask;
      state.shapes = [...answer.shapes, ...state.shapes.filter(shape => !isFound(shape))];
    }, "automatic");
    found = new Set(answer.shapes.map(shape => JSON.stringify(shape)));
    if (!found.size) confirmDone("Found no place without particles. A higher threshold finds more.");
  });

  function find() {
    const given = Object.entries(typed).filter(([, value]) => value);
    const options = Object.fromEntries(
      given.map(([name, value]) => [name, Number.isNaN(numberOf(value)) ? value : numberOf(value)]),
    );
    lane.wanted = "";
    lane.ask({ state: stateOf(), options });
  }

  const fields = Object.entries(declarations).map(([name, declaration]) =>
    optionField(
      { ...declaration, name },
      {
        get: () => typed[name] || "",
        set(value) {
          typed[name] = value;
          if (found && (!found.size || store.state.shapes.some(isFound))) find();
          update();
        },
      },
    ),
  );
  return group(
    "Automatic mask",
    row(button({ icon: "magic", label: "Find bodies and shadows", kind: "grow", id: "auto-mask" }, find)),
    ...fields,
  );
}
