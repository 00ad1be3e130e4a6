// Which result is shown, and how.

import { Camera } from "./stage.js";
import { LEGEND } from "./flow.js";

/**
 * @typedef {object} Dataset
 * @property {"fields" | "tracks" | "table" | "images" | ""} kind
 * @property {number} count
 * @property {string[]} quantities
 * @property {Record<string, Float64Array>} [axes]
 * @property {boolean} [y_down]
 * @property {boolean} [flows]
 * @property {string} [length_unit]
 * @property {import("./types.js").Curve & { stride: number }} [spectrum] of modes
 */

/** @type {Dataset} */
export const NOTHING = { kind: "", count: 1, quantities: [] };

export const viewing = {
  camera: new Camera(LEGEND),
  /** @type {string[]} */
  names: [],
  name: "",
  data: NOTHING,
  frame: 1,
  color: "",
  map: "",
  /** @type {number[] | undefined} */
  limits: undefined,
  /** @type {import("./types.js").Scale | undefined} as it was last drawn */
  scale: undefined,
  arrows: true,
  spacing: 16,
  streamlines: false,
  across: "z",
  layer: 1,
  columns: ["", ""],
};

/** The nodes along the axis that a volume is cut across. */
export const layerNodes = () => (viewing.data.axes && viewing.data.axes.z ? viewing.data.axes[viewing.across] : null);

export function which() {
  const { name, frame, color, across, layer } = viewing;
  return { name, frame, color: color || undefined, across, layer };
}

export function look() {
  const { map, limits, arrows, spacing, streamlines, data } = viewing;
  return {
    map: map || undefined,
    limits,
    arrows: arrows && data.flows ? spacing : undefined,
    streamlines: streamlines && data.flows,
  };
}

/** Keeps the present colours for the frames to come. */
export function holdScale() {
  const { scale } = viewing;
  if (scale && !viewing.limits && !viewing.data.spectrum)
    [viewing.limits, viewing.map] = [[scale.low, scale.high], scale.map];
}
