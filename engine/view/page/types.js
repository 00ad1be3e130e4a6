// The shapes of what the page holds, and of what the engine answers.

/**
 * @typedef {number[]} Point x and y
 * @typedef {number[]} Box the least x and y, and the greatest
 *
 * @typedef {object} Shape
 * @property {"hide" | "keep" | "wall"} role
 * @property {Point[]} [points]
 * @property {Point} [centre]
 * @property {number} [radius]
 * @property {string} [solid]
 * @property {number[]} [velocity]
 *
 * @typedef {object} Marks the clicks of a calibration
 * @property {string} method
 * @property {string} [plate]
 * @property {Point} [from]
 * @property {Point} [to]
 * @property {Point} [origin]
 * @property {Point} [toward]
 * @property {number} [length]
 * @property {number} [pitch]
 *
 * @typedef {object} State all that makes the recipe
 * @property {Record<string, string>} settings as they would be typed
 * @property {Shape[]} shapes
 * @property {Marks} [marks]
 *
 * @typedef {object} Declaration of an option, as in Lua
 * @property {string} name
 * @property {string} type
 * @property {string} [group]
 * @property {string} [help]
 * @property {string} [takes]
 * @property {unknown} [default]
 * @property {number} [min]
 * @property {number} [max]
 * @property {string[]} [choices]
 * @property {string} [keyword]
 * @property {boolean} [list]
 * @property {number | number[]} [count]
 * @property {Declaration} [each]
 *
 * @typedef {{ width: number, height: number, bits: number, frames: number, pairs: number, in_sequence: boolean,
 *   pulse?: number, problem?: string }} Recording
 * @typedef {{ columns: number, rows: number, levels: Uint8Array }} Levels 0 to 254, and 255 where there is no value
 * @typedef {Levels & { width: number, height: number, left: number, top: number, step: number }} Part of an image
 * @typedef {{ low: number, high: number, map: string, name: string, unit?: string }} Scale
 * @typedef {{ x: Float64Array, y: Float64Array, u: Float64Array, v: Float64Array, valid?: Float64Array, gap: number,
 *   speed?: number, unit: string }} Arrows
 * @typedef {{ extent: Box, scale?: Scale, raster?: Levels & { box: Box }, arrows?: Arrows,
 *   lines?: { x: Float64Array, y: Float64Array }, label?: string }} Layers
 * @typedef {{ x: ArrayLike<number>, y: ArrayLike<number>, x_label?: string, y_label?: string }} Curve
 *
 * @typedef {{ move: (at: Point) => void, end?: () => void }} Drag
 * @typedef {{ show: (from: Point, to: Point) => void, done: (from: Point, to: Point) => void }} Span two points
 *
 * @typedef {object} Timeline what the transport plays
 * @property {string} noun
 * @property {() => number} count
 * @property {() => number} at
 * @property {(frame: number) => void} go
 * @property {() => string} label
 * @property {HTMLElement} [extra]
 *
 * @typedef {object} Screen
 * @property {string} title
 * @property {Node[]} settings
 * @property {Node[]} inspector
 * @property {Node[]} [toolbar]
 * @property {() => string} [hint]
 * @property {() => HTMLElement | null} [sheet] shown in place of the canvas
 * @property {Timeline} [timeline]
 * @property {() => void} [enter]
 * @property {() => void} [leave]
 * @property {() => Promise<unknown>} refresh after any change of the state, the frame or the view
 * @property {(pen: CanvasRenderingContext2D) => void} draw
 * @property {(pen: CanvasRenderingContext2D) => void} [drawOver] above the rulers
 * @property {(at: Point, event: PointerEvent) => Drag | null} [grab]
 * @property {() => Span | null} [span]
 * @property {(at: Point) => void} [click]
 * @property {(at: Point | null) => void} [hover]
 * @property {(event: KeyboardEvent) => boolean} [key] true if it has used the key
 */

export {};
