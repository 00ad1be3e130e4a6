// Asking the engine. See lua/whorl/view/wire.lua for the form of an answer.

import { report } from "./notices.js";

const PAGE = Math.random().toString(36).slice(2); // two tabs must not cancel each other's requests
const PATIENCE = 150; // ms that a request may finish in, before a newer one cancels it

let unanswered = 0;

/** @param {number} change */
export function countBusy(change) {
  unanswered += change;
  document.body.setAttribute("aria-busy", String(unanswered > 0));
}

/** @param {ArrayBuffer} buffer */
function decode(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)), (_, value) => {
    if (!value || !value.$) return value;
    return new (value.$ === "bytes" ? Uint8Array : Float64Array)(buffer, 4 + length + value.at, value.count);
  });
}

/**
 * @param {string} route
 * @param {object | string} [request] or its JSON
 * @param {string} [lane]
 * @returns {Promise<any>} null if a newer request in the lane has taken its place
 */
export async function call(route, request = {}, lane = "") {
  countBusy(1);
  try {
    const response = await fetch(route, {
      method: "POST",
      body: typeof request === "string" ? request : JSON.stringify(request),
      headers: lane ? { "Whorl-Lane": `${PAGE} ${lane}` } : {},
    }).catch(() => {
      throw new Error("The viewer does not answer. If it has ended, start whorl view again, and open its new link.");
    });
    if (!response.ok) throw new Error(await response.text());
    return response.status === 204 ? null : decode(await response.arrayBuffer());
  } finally {
    setTimeout(countBusy, 0, -1); // after what the answer sets off
  }
}

/**
 * As `call`, but a failure is shown and gives null.
 * @param {string} route
 * @param {object} [request]
 * @param {boolean} [isPoll] leaves what the last action has said
 */
export async function attempt(route, request, isPoll = false) {
  try {
    const answer = await call(route, request);
    if (!isPoll) report("action", answer.warnings);
    return answer;
  } catch (error) {
    report("action", error);
    return null;
  }
}

/**
 * Requests of which only the latest matters. A quick one may finish first, so that a drag shows its steps.
 * @template Answer
 */
export class Lane {
  /**
   * @param {string} name lanes of one name cancel each other
   * @param {(answer: Answer | null, request: any) => void} show gets null after a failure
   * @param {string} [route]
   */
  constructor(name, show, route = name) {
    this.name = name;
    this.show = show;
    this.route = route;
    this.wanted = "";
    this.latest = 0;
    this.shown = 0;
    this.isQuiet = false;
    /** @type {Promise<unknown>} */
    this.turn = Promise.resolve();
    /** @type {Promise<unknown>} */
    this.outcome = this.turn;
  }

  /**
   * Asks, unless it has last asked the same.
   * @param {object} request
   * @returns {Promise<unknown>} settles when that is shown, or has been passed over
   */
  ask(request) {
    const body = JSON.stringify(request);
    if (body !== this.wanted) {
      const number = ++this.latest;
      this.wanted = body;
      this.outcome = this.turn.then(() => (number === this.latest ? this.send(body, number) : null));
    }
    return this.outcome;
  }

  /** Has the engine stop what it is doing for this lane. */
  cancel() {
    this.forget();
    call("progress", {}, this.name).catch(() => null);
  }

  /** Drops what is on its way. */
  forget() {
    this.wanted = "";
    this.shown = ++this.latest;
    report(this.route, []);
  }

  /**
   * @param {string} body
   * @param {number} number
   */
  async send(body, number) {
    const sent = call(this.route, body, this.name);
    this.turn = Promise.race([sent.catch(() => null), new Promise(done => setTimeout(done, PATIENCE))]);
    let answer = null;
    try {
      answer = await sent;
      if (!answer && number === this.latest) this.wanted = "";
      if (!answer || number < this.shown) return;
      if (!this.isQuiet) report(this.route, answer.warnings);
    } catch (error) {
      if (number !== this.latest) return;
      if (!this.isQuiet) report(this.route, error);
    }
    this.shown = number;
    this.show(answer, JSON.parse(body));
  }
}

/** @type {Record<string, object>} */
const followed = {};

/**
 * Starts work through a series, and waits for it. Newer work of the same kind takes its place.
 * @param {string} route
 * @param {object} request
 * @param {(share: number) => void} progress
 * @returns {Promise<any>} null if it has failed, or was stopped
 */
export async function task(route, request, progress) {
  countBusy(1);
  const own = (followed[route] = {});
  let answer = await attempt(route, request);
  const name = answer && answer.task;
  while (name && answer && !answer.result && !answer.stopped && followed[route] === own) {
    progress(answer.done / answer.total || 0);
    await new Promise(done => setTimeout(done, 40));
    answer = await attempt("task", { name });
  }
  countBusy(-1);
  return followed[route] !== own ? null : name ? answer && answer.result : answer;
}
