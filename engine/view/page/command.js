// The bar that always shows the command for the present state, and saves it as a recipe.

import { button, byId, fill, h } from "./dom.js";
import { confirmDone } from "./notices.js";
import { attempt, Lane } from "./server.js";
import { setParameter, store } from "./store.js";

const line = h("code", { id: "command", tabindex: 0, "aria-label": "The command for these settings" });
const name = h("input", { type: "text", value: "recipe", id: "recipe-name", "aria-label": "The recipe's name" });

/** @type {Lane<{ command: string }>} */
const lane = new Lane("command", answer => {
  line.classList.toggle("stale", !answer);
  if (answer)
    fill(line, ...answer.command.split(/(?<= )(\w+=)/).map((piece, k) => (k % 2 ? h("b", {}, piece) : piece)));
});

async function copy() {
  await lane.outcome;
  await navigator.clipboard.writeText(line.textContent || "");
  if (await attempt("store_images", { state: store.state }))
    confirmDone("Copied. Run it in the folder where whorl view was started.");
}

export async function saveRecipe() {
  const saved = await attempt("save", { state: store.state, name: name.value.trim() });
  if (saved && saved.base) setParameter("mask", saved.base);
  if (saved) confirmDone(`Saved. Run it with: ${saved.command}`);
}

fill(
  byId("recipe"),
  line,
  button({ icon: "copy", label: "Copy" }, copy),
  name,
  button({ icon: "save", label: "Save recipe", title: "Ctrl-S", id: "save", kind: "primary" }, saveRecipe),
);

export function refreshCommand() {
  byId("recipe").hidden = !store.state.settings.images;
  return store.state.settings.images && lane.ask({ state: store.state });
}
