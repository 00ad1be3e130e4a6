// Controls that show a value which lives elsewhere. Each looks at it again on every update.

import { button, fill, h, press } from "./dom.js";
import { numberOf, rounded } from "./numbers.js";
import { endGesture } from "./store.js";

/** @type {WeakMap<Element, () => void>} */
const watchers = new WeakMap();
let labelled = 0;

/**
 * @template {HTMLElement} Kind
 * @param {Kind} element
 * @param {(element: Kind) => void} look brings it up to date
 */
export function watched(element, look) {
  watchers.set(element, () => look(element));
  element.setAttribute("data-watched", "");
  return element;
}

/** @param {ParentNode} [root] */
export function syncControls(root = document) {
  for (const element of root.querySelectorAll("[data-watched]")) (watchers.get(element) || Boolean)();
}

/** @type {(isShown: () => unknown, ...children: import("./dom.js").Child[]) => HTMLElement} */
export function when(isShown, ...children) {
  const wrapper = watched(h("div", {}, ...children), element => (element.hidden = !isShown()));
  wrapper.style.display = "contents";
  return wrapper;
}

/** @type {(words: () => string) => HTMLElement} */
export const liveNote = words =>
  watched(h("p", { class: "faint" }), element => {
    element.textContent = words();
    element.hidden = !element.textContent;
  });

/** @type {(label: string, control: HTMLElement, ...more: import("./dom.js").Child[]) => HTMLElement} */
export function field(label, control, ...more) {
  control.id = control.id || `control-${++labelled}`;
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control, ...more);
}

/**
 * @param {() => string} get
 * @param {(typed: string) => unknown} set
 * @param {Record<string, string | undefined>} [attributes]
 */
export function textInput(get, set, attributes = {}) {
  const input = h("input", { type: "text", spellcheck: "false", autocomplete: "off", ...attributes });
  let isBeingTyped = false;
  input.addEventListener("input", () => (isBeingTyped = true));
  input.addEventListener("blur", () => (isBeingTyped = false));
  input.addEventListener("change", () => {
    isBeingTyped = false;
    set(input.value.trim());
  });
  return watched(input, () => isBeingTyped || (input.value = get()));
}

/**
 * @param {() => number | undefined} get
 * @param {(value: number | undefined) => unknown} set gets nothing for an empty field
 * @param {Record<string, string>} [attributes]
 */
export function numberInput(get, set, attributes = {}) {
  const input = textInput(
    () => {
      const value = get();
      return value === undefined ? "" : String(rounded(value, 8));
    },
    typed => {
      const value = numberOf(typed),
        isWrong = typed !== "" && !Number.isFinite(value);
      input.classList.toggle("wrong", isWrong);
      if (!isWrong) set(typed ? value : undefined);
    },
    { inputmode: "decimal", ...attributes },
  );
  return input;
}

/**
 * @param {string} label
 * @param {() => number[]} range the least, the greatest and the step
 * @param {() => number} get
 * @param {(value: number) => unknown} set
 */
export function slider(label, range, get, set) {
  const input = h("input", { type: "range", class: "wide", "aria-label": label });
  let given = NaN;
  input.addEventListener("input", () => {
    set(input.valueAsNumber);
    given = get();
  });
  input.addEventListener("change", endGesture);
  return watched(input, () => {
    [input.min, input.max, input.step] = range().map(String);
    // Several places may stand for one value, and the knob must not snap back from them.
    if (document.activeElement !== input) input.value = String(get());
    else queueMicrotask(() => get() === given || (input.value = String(get())));
  });
}

/** @type {(get: () => boolean, set: (isOn: boolean) => unknown) => HTMLInputElement} */
export function checkbox(get, set) {
  const input = h("input", { type: "checkbox" });
  input.addEventListener("change", () => set(input.checked));
  return watched(input, () => (input.checked = get()));
}

/**
 * @param {() => (string | string[])[]} choices each a value, or a value and its words
 * @param {() => string} get
 * @param {(value: string) => unknown} set
 * @param {Record<string, string>} [attributes]
 */
export function select(choices, get, set, attributes = {}) {
  const element = h("select", attributes);
  let listed = "";
  element.addEventListener("change", () => set(element.value));
  return watched(element, () => {
    const list = choices().map(choice => (Array.isArray(choice) ? choice : [choice, choice]));
    if (JSON.stringify(list) !== listed) fill(element, ...list.map(([value, words]) => h("option", { value }, words)));
    listed = JSON.stringify(list);
    element.value = get();
  });
}

/**
 * @param {Parameters<typeof button>[0]} look
 * @param {() => boolean} isOn
 * @param {() => unknown} act
 */
export const toggle = (look, isOn, act) => watched(button(look, act), element => press(element, isOn()));

/** @type {(choices: Record<string, string>, get: () => string, set: (value: string) => unknown) => HTMLElement} */
export const segments = (choices, get, set) =>
  h(
    "div",
    { class: "segments" },
    ...Object.entries(choices).map(([value, label]) =>
      toggle(
        { label },
        () => get() === value,
        () => set(value),
      ),
    ),
  );
