// Forms made from the declarations of options. Values are text, as on the command line; the engine checks them.

import { checkbox, field, select, slider, textInput, toggle, watched } from "./controls.js";
import { button, h, row } from "./dom.js";
import { clamp, rounded } from "./numbers.js";
import { setParameter, store } from "./store.js";

/** @typedef {import("./types.js").Declaration} Declaration */
/** @typedef {{ get: () => string, set: (typed: string, gesture?: string) => void }} Binding */

const SIZES = [1, 2, 4, 6, 8, 10, 12, 16, 20, 24, 28, 32, 40, 48, 56, 64, 80, 96, 128, 192, 256];
const STEPS = 200,
  MOST_SLIDERS = 8;

/** @param {unknown} value */
const typedForm = value => (value === undefined ? "" : String(value));

/**
 * A wide range is stretched towards its small values, where the useful ones are.
 * @param {Declaration} declaration with a least and a greatest value
 * @param {Binding} binding
 */
function numberSlider({ name, type, min = 0, max = 1 }, { get, set }) {
  const power = max - min > 500 ? 4 : max - min > 20 ? 2.5 : 1;
  return slider(
    name,
    () => [0, STEPS, 1],
    () => STEPS * clamp((Number(get()) - min) / (max - min) || 0, 0, 1) ** (1 / power),
    place => {
      const value = min + (max - min) * (place / STEPS) ** power;
      const near = type === "integer" ? Math.round(value) : rounded(Number(value.toFixed(2)), 2);
      set(String(clamp(near, min, power === 1 && max < 1 ? Math.min(max, 0.95) : max)), name);
    },
  );
}

/**
 * A slider for each item of a list of sizes, such as the windows of the passes.
 * @param {Declaration} declaration
 * @param {Binding} binding
 */
function sizeSliders({ name, keyword, each }, { get, set }) {
  const { min = 1, max = 256 } = each || {},
    sizes = SIZES.filter(size => size >= min && size <= max);
  const items = () => (/^[\dx, ]+$/.test(get()) ? get().split(",") : []);
  const rows = Array.from({ length: MOST_SLIDERS }, (_, k) => {
    const knob = slider(
      `${name} ${k + 1}`,
      () => [0, sizes.length - 1, 1],
      () => sizes.findIndex(size => size >= parseInt(items()[k], 10)),
      place =>
        set(
          items()
            .map((item, i) => (i === k ? sizes[place] : item))
            .join(","),
          name,
        ),
    );
    const size = watched(h("output"), element => (element.value = `${items()[k]} px`));
    return watched(
      h("div", { class: "pass" }, `pass ${k + 1}`, knob, size),
      element => (element.hidden = k >= items().length),
    );
  });
  const more = button({ icon: "plus", label: "Pass" }, () => set([...items(), ...items().slice(-1)].join(",")));
  const fewer = button(
    { icon: "minus", label: "Pass" },
    () => items().length > 1 && set(items().slice(0, -1).join(",")),
  );
  const word =
    keyword &&
    toggle(
      { label: keyword, kind: "grow" },
      () => get() === keyword,
      () => set(get() === keyword ? "" : keyword),
    );
  return h("div", { class: "wide stack" }, h("div", {}, ...rows), row(more, fewer, word));
}

/**
 * @param {Declaration} declaration
 * @param {Binding} given whose value is "" while the option has its default
 */
export function optionField(declaration, given) {
  const { name, type, choices, min, max, each, help = "", takes = "" } = declaration;
  const usual = typedForm(declaration.default),
    isList = declaration.list || declaration.count || each;
  /** @type {Binding} */
  const binding = {
    get: () => given.get() || usual,
    set: (typed, part) => given.set(typed === usual ? "" : typed, part),
  };
  const isNumber = !isList && /^(number|integer)$/.test(type);
  let control, below;
  if (type === "boolean") {
    control = checkbox(
      () => /^(true|yes|on|1)$/i.test(binding.get()),
      isOn => binding.set(String(isOn)),
    );
  } else if (type === "string" && choices && !isList) {
    control = select(
      () => (usual ? choices : ["", ...choices]),
      () => binding.get().toLowerCase(),
      binding.set,
    );
  } else {
    const hasRange = isNumber && min !== undefined && max !== undefined && usual !== "";
    const words = (help.match(/"\w+"/g) || []).map(quoted => quoted.slice(1, -1)),
      list = `words-of-${name}`;
    control = textInput(binding.get, binding.set, {
      class: hasRange ? "short" : "",
      placeholder: "none",
      list: words.length && !each ? list : undefined,
    });
    below = hasRange
      ? numberSlider(declaration, binding)
      : each && each.type === "integer"
        ? sizeSliders(declaration, binding)
        : h("datalist", { id: list }, ...words.map(value => h("option", { value })));
  }
  control.id = `option-${name}`;
  const element = field(name, control, below, h("small", {}, help));
  element.title = takes;
  element.setAttribute("data-option", name);
  return watched(element, () => element.classList.toggle("changed", given.get() !== ""));
}

/** @param {string} name of a parameter of the recipe, which gets no field if the recipe lacks it */
export function parameterField(name) {
  const declaration = store.parameters.find(one => one.name === name);
  return (
    declaration &&
    optionField(declaration, {
      get: () => store.state.settings[name] || "",
      set: (typed, part) => setParameter(name, typed, part),
    })
  );
}

/**
 * The fields of a group of parameters.
 * @param {string} group
 * @param {{ first?: string[], except?: string[] }} order
 */
export function parameterFields(group, { first = [], except = [] } = {}) {
  const names = store.parameters.filter(one => one.group === group).map(one => one.name);
  return [...new Set([...first, ...names])].filter(name => !except.includes(name)).map(parameterField);
}
