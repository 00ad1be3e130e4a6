// Making elements. Text only ever enters the page as text nodes.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined>} [attributes]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
  return element;
}

/** @type {(element: Element, ...children: Child[]) => void} */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
}

/** @param {string} id */
export const byId = id => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {HTMLCanvasElement} canvas */
export const penOf = canvas => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

/** @param {string} name of a colour in style.css */
export const color = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

const RING = "M12 4a8 8 0 1 0 0 16a8 8 0 0 0 0-16";
/** @type {Record<string, string>} */
const ICONS = {
  play: "M7 4l13 8l-13 8z",
  pause: "M8 5v14M16 5v14",
  back: "M15 5l-7 7l7 7",
  next: "M9 5l7 7l-7 7",
  undo: "M9 5L4 10l5 5M4 10h10a5 5 0 0 1 0 10h-3",
  redo: "M15 5l5 5l-5 5M20 10H10a5 5 0 0 0 0 10h3",
  theme: "M20 14A8 8 0 1 1 10 4a7 7 0 0 0 10 10",
  keys: "M3 6h18v12H3zM7 10h.1M12 10h.1M17 10h.1M8 14h8",
  quit: "M12 3v9M7 6a8 8 0 1 0 10 0",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  minus: "M5 12h14",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  save: "M12 4v11M7 11l5 5l5-5M5 20h14",
  folder: "M3 6h6l2 2h10v11H3z",
  file: "M6 3h8l4 4v14H6zM14 3v4h4",
  stack: "M4 8h12v12H4zM8 4h12v12",
  select: "M6 3l13 9l-6 1l-3 7z",
  polygon: "M4 9l8-6l9 7l-4 11l-11-3z",
  rectangle: "M4 6h16v12H4z",
  circle: RING,
  wall: "M3 15l7-7l11 3M5 19l2-3M10 15l2-3M15 17l2-3",
  region: "M7 2v15h15M2 7h15v15",
  magic: "M4 20L16 8M17 2v3M22 7h-3M21 3l-2 2M11 4l1 2M20 13l-2-1",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  ruler: "M3 12h18M3 8v8M21 8v8",
  origin: "M12 2v6M12 16v6M2 12h6M16 12h6" + RING,
  axis: "M4 12h16M15 7l5 5l-5 5",
  profile: "M5 19L19 5M3 19h4M17 5h4",
  probe: "M3 12h4l3-7l4 14l3-7h4",
  good: "M5 13l4 4L19 7",
  warning: "M12 4l9 16H3zM12 10v4M12 17v.1",
  error: RING + "M12 8v5M12 16v.1",
  stop: "M6 6h12v12H6z",
};

/** @param {string} name */
export function icon(name) {
  const space = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(space, "svg"),
    path = document.createElementNS(space, "path");
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
}

/**
 * @param {{ label?: string, icon?: string, title?: string, kind?: string, id?: string }} look
 * @param {() => unknown} act
 */
export function button(look, act) {
  const element = h(
    "button",
    {
      type: "button",
      id: look.id,
      title: look.title,
      "aria-label": look.label ? undefined : look.title,
      class: `${look.kind || ""} ${look.label ? "" : "icon"}`,
    },
    look.icon && icon(look.icon),
    look.label && h("span", {}, look.label),
  );
  element.addEventListener("click", act);
  return element;
}

/** @type {(element: HTMLElement, pressed: boolean) => void} */
export const press = (element, pressed) => element.setAttribute("aria-pressed", String(pressed));

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const group = (title, ...children) => h("div", { class: "group" }, title && h("h2", {}, title), ...children);

/** @type {(title: string, ...children: Child[]) => HTMLElement} */
export const folded = (title, ...children) => h("details", {}, h("summary", {}, title), group("", ...children));

/** @type {(...children: Child[]) => HTMLElement} */
export const row = (...children) => h("div", { class: "row" }, ...children);

/** @param {string} words */
export const note = words => h("p", { class: "faint" }, words);

/**
 * @param {HTMLElement} list
 * @param {Record<string, string | false | undefined>} facts
 */
export function showFacts(list, facts) {
  fill(
    list,
    ...Object.entries(facts).flatMap(([name, value]) => (value ? [h("dt", {}, name), h("dd", {}, value)] : [])),
  );
}

/** @type {(title: string, ...children: Child[]) => HTMLDialogElement} */
export function openDialog(title, ...children) {
  const close = button({ icon: "close", title: "Close", kind: "quiet" }, () => dialog.close());
  const dialog = h("dialog", { "aria-label": title }, row(h("h1", { class: "grow" }, title), close), ...children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
