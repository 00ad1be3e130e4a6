// The page's state, and its history.

/** @typedef {import("./types.js").State} State */

const MOST_UNDONE = 200;

export const store = {
  /** @type {State} */
  state: { settings: {}, shapes: [] },
  /** @type {import("./types.js").Declaration[]} */
  parameters: [],
  /** @type {import("./types.js").Recording | null} */
  recording: null,
  /** @type {Record<string, Uint8Array>} */
  palettes: {},
  out: "",
  pair: 1,
  exposure: 1,
  isPlaying: false,
};

/** @type {string[]} */
const past = [];
/** @type {string[]} */
const future = [];
let gesture = "";

/** @type {Record<string, ((detail: any) => unknown)[]>} */
const listeners = {};

/** @type {(event: string, listener: (detail: any) => unknown) => void} */
export function on(event, listener) {
  listeners[event] = [...(listeners[event] || []), listener];
}

/**
 * "update" has everything look at the store again; "show" opens a screen, and "result" a result.
 * @type {(event: string, detail?: unknown) => Promise<unknown>}
 */
export const emit = (event, detail) => Promise.all((listeners[event] || []).map(listener => listener(detail)));

export const update = () => emit("update");

/** @param {State} state as the engine sends it, where an empty table is a list */
export function adopt(state) {
  store.state = { settings: { ...state.settings }, shapes: state.shapes, marks: state.marks };
}

function announce() {
  sessionStorage.setItem(location.pathname, JSON.stringify(store.state)); // a reload loses nothing
  update();
}

/**
 * @param {(state: State) => unknown} edit
 * @param {string} [part] of a gesture, all of which is undone at once
 */
export function change(edit, part = "") {
  const before = JSON.stringify(store.state);
  edit(store.state);
  if (JSON.stringify(store.state) === before) return;
  if (!part || part !== gesture) past.push(before);
  if (past.length > MOST_UNDONE) past.shift();
  gesture = part;
  future.length = 0;
  announce();
}

export function endGesture() {
  gesture = "";
}

/** @type {(name: string, typed: string, part?: string) => void} */
export function setParameter(name, typed, part = "") {
  change(({ settings }) => (typed ? (settings[name] = typed) : delete settings[name]), part);
}

/** @type {(from: string[], to: string[]) => void} */
function travel(from, to) {
  const state = from.pop();
  if (!state) return;
  to.push(JSON.stringify(store.state));
  adopt(JSON.parse(state));
  endGesture();
  announce();
}

export const undo = () => travel(past, future);
export const redo = () => travel(future, past);
export const canTravel = () => [past.length > 0, future.length > 0];

/**
 * The state with only some groups of parameters, so that a change of others asks the engine for nothing.
 * @param {string[]} groups
 * @returns {State}
 */
export function stateOf(...groups) {
  const wanted = new Set(["source", "pairing", ...groups]),
    { settings, shapes, marks } = store.state;
  const names = store.parameters.filter(one => wanted.has(one.group || "") && one.name in settings);
  return {
    settings: Object.fromEntries(names.map(({ name }) => [name, settings[name]])),
    shapes: wanted.has("mask") ? shapes : [],
    marks: wanted.has("world") ? marks : undefined,
  };
}
