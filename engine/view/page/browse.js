// Choosing a file among those that the viewer may read.

import { button, fill, h, note, openDialog, row } from "./dom.js";
import { attempt } from "./server.js";
import { adopt, change, emit, setParameter } from "./store.js";

/**
 * @typedef {{ folder: string, parent?: string, roots: string[], folders: string[], files: string[],
 *   patterns: { path: string, count: number }[] }} Listing
 */

const MOST_LISTED = 200;

/** @param {string} path */
const nameOf = path => path.replace(/.*\/(?=.)/, "");

/**
 * @param {string} title
 * @param {(path: string) => unknown} take
 */
export function browse(title, take) {
  const roots = row(),
    list = h("div", { class: "list" }),
    where = h("code");
  const typed = h("input", {
    type: "text",
    placeholder: "or type a path or pattern, such as run3/cam1_*.tif",
    "aria-label": "Path",
  });
  const dialog = openDialog(
    title,
    roots,
    where,
    list,
    row(
      typed,
      button({ label: "Open", kind: "primary" }, () => choose(typed.value)),
    ),
  );
  typed.addEventListener("keydown", event => event.key === "Enter" && choose(typed.value));

  /** @param {string} path */
  function choose(path) {
    dialog.close();
    if (path) take(path);
  }

  /** @param {string} [folder] */
  async function enter(folder) {
    /** @type {Listing | null} */
    const listing = await attempt("browse", { folder });
    if (!listing) return;
    const { parent, folders, patterns, files } = listing;
    where.textContent = listing.folder;
    fill(
      roots,
      ...listing.roots.map(root => button({ icon: "folder", label: nameOf(root), title: root }, () => enter(root))),
    );
    fill(
      list,
      parent && button({ icon: "back", label: "Up", kind: "quiet" }, () => enter(parent)),
      ...folders.map(path => button({ icon: "folder", label: nameOf(path), kind: "quiet" }, () => enter(path))),
      ...patterns.map(({ path, count }) => {
        const entry = button({ icon: "stack", label: nameOf(path), kind: "quiet" }, () => choose(path));
        entry.append(h("small", {}, `all ${count} files`));
        return entry;
      }),
      ...files.map(path => button({ icon: "file", label: nameOf(path), kind: "quiet" }, () => choose(path))),
      files.length >= MOST_LISTED && note(`Only the first ${MOST_LISTED} files are listed.`),
      folders.length + files.length === 0 && note("Nothing here that Whorl reads."),
    );
  }
  enter();
}

/** Opens images, a result or a saved recipe, each on its own screen. */
export const openAnything = () =>
  browse("Open images, a result or a recipe", async path => {
    const found = await attempt(
      path.endsWith(".lua") ? "open" : "dataset",
      path.endsWith(".lua") ? { path } : { name: path },
    );
    if (!found) return;
    if (found.state) change(() => adopt(found.state));
    else if (found.kind === "images") setParameter("images", path);
    else return emit("result", path);
    return emit("show", "Images");
  });

export const nothingOpen = h(
  "div",
  { class: "card", id: "nothing-open" },
  h("h1", {}, "No images are open"),
  note("Choose a recording, a result or a saved recipe from the folders that the viewer was started with."),
  row(button({ icon: "folder", label: "Open…", kind: "primary" }, openAnything)),
);
