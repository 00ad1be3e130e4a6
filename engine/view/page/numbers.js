// Numbers as people read them, and a little plane geometry for the pointer.

/** @typedef {import("./types.js").Point} Point */

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(value: number, digits: number) => number} */
export const rounded = (value, digits) => Number(value.toPrecision(digits));

/** @type {(value: number | null | undefined, digits?: number) => string} */
export function short(value, digits = 4) {
  if (typeof value !== "number" || Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e6) return String(value);
  const near = rounded(value, digits);
  return size < 1e-3 || size >= 1e6 ? near.toExponential().replace("e+", "e") : String(near);
}

/**
 * A typed number, which may have a decimal comma. NaN if it is none.
 * @param {string} typed
 */
export const numberOf = typed => (typed.trim() ? Number(typed.replace(",", ".")) : NaN);

/** @type {(name: string, unit?: string) => string} */
export const caption = (name, unit) => (unit && unit !== "1" ? `${name} (${unit})` : name);

/**
 * The greatest of 1, 2 or 5 times a power of ten that is at most the value.
 * @param {number} value
 */
export function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value) + 1e-9),
    lead = value / power + 1e-9;
  return rounded((lead >= 5 ? 5 : lead >= 2 ? 2 : 1) * power, 1);
}

/** @type {(low: number, high: number, most: number) => number[]} */
export function ticks(low, high, most) {
  const step = roundDown((2.2 * (high - low)) / Math.max(most, 2)),
    first = Math.ceil(low / step);
  const count = Math.floor(high / step) - first + 1;
  return count > 0 && count < 200 ? Array.from({ length: count }, (_, k) => rounded((first + k) * step, 12)) : [];
}

/**
 * The least and the greatest of those that are finite.
 * @param {ArrayLike<number>} values
 */
export function rangeOf(values) {
  let low = Infinity,
    high = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (Number.isFinite(values[i])) [low, high] = [Math.min(low, values[i]), Math.max(high, values[i])];
  }
  if (low < high) return [low, high];
  const middle = low === high ? low : 0,
    half = Math.abs(middle) / 10 || 1;
  return [middle - half, middle + half];
}

/** @type {(a: Point, b: Point) => number} */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @param {number} value */
export const tenth = value => Math.round(10 * value) / 10;

/** @param {Point} at */
export const snapped = at => at.map(tenth);
