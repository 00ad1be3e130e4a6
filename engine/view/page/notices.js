// Errors and warnings from the engine. Each stays for as long as its cause does.

import { button, byId, fill, h, icon } from "./dom.js";

/** @typedef {{ kind: string, words: string }} Notice */

/** @type {Map<string, Notice[]>} */
const bySource = new Map();
/** @type {Set<string>} */
const dismissed = new Set();

/** @type {(kind: string, words: string, ...more: Node[]) => HTMLElement} */
export const notice = (kind, words, ...more) =>
  h("div", { class: `notice ${kind}` }, icon(kind), h("span", {}, words), ...more);

/** Marks the fields of the options that an error names. */
export function markWrong() {
  const errors = [...bySource.values()].flat().filter(one => one.kind === "error");
  for (const field of document.querySelectorAll("[data-option]")) {
    const quoted = `'${field.getAttribute("data-option")}'`;
    field.classList.toggle(
      "wrong",
      errors.some(one => one.words.includes(quoted)),
    );
  }
}

function show() {
  const all = new Map([...bySource.values()].flat().map(one => [one.words, one.kind]));
  for (const words of dismissed) if (!all.has(words)) dismissed.delete(words);
  fill(
    byId("notices"),
    ...[...all]
      .filter(([words]) => !dismissed.has(words))
      .slice(0, 4)
      .map(([words, kind]) =>
        notice(
          kind,
          words,
          button({ icon: "close", title: "Dismiss", kind: "quiet" }, () => {
            dismissed.add(words);
            show();
          }),
        ),
      ),
  );
  markWrong();
}

/**
 * Replaces what a source has said.
 * @param {string} source
 * @param {unknown} said an error, or a list of warnings
 * @param {string} [kind] of those in a list
 */
export function report(source, said, kind = "warning") {
  const notices =
    said instanceof Error
      ? [{ kind: "error", words: said.message }]
      : (Array.isArray(said) ? said : []).map(words => ({ kind, words }));
  if (source === "action") notices.forEach(one => dismissed.delete(one.words));
  else if (JSON.stringify(notices) === JSON.stringify(bySource.get(source) || [])) return;
  bySource.set(source, notices);
  show();
}

let fading = 0;

/** @param {string} words that something has worked */
export function confirmDone(words) {
  report("done", [words], "good");
  clearTimeout(fading);
  fading = window.setTimeout(report, 5000, "done", []);
}

/** @param {string[]} kept the sources that outlast a change of screen */
export function clearNotices(...kept) {
  for (const source of bySource.keys()) if (!kept.includes(source)) bySource.delete(source);
  show();
}
