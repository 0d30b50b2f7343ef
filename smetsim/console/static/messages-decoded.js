// One message in full: as a tree, as MMC, or as hex.

import { ask } from "./api.js";
import { html, show } from "./dom.js";
import { tree } from "./tree.js";
import { button } from "./widgets.js";

const title = html("h3");
const body = html("div");
const views = {
  Decoded: (decoded) => html("div", { class: "tree" }, tree(decoded.tree)),
  MMC: ({ mmc, no_mmc: why }) => (mmc ? html("pre", {}, mmc) : trouble(`It has no MMC: ${why}`)),
  Hex: ({ hex }) => html("pre", {}, hex.replace(/../g, "$& ")),
};
const choices = Object.keys(views).map((name) => button(name, () => choose(name)));

export const panel = html("div", { id: "message", hidden: "" },
  html("div", { class: "buttons" }, title, choices), body);

let message = null;
let view = "Decoded";
let latest = null;

const trouble = (text) => html("p", { class: "verdict bad" }, text);

function choose(name) {
  const offered = (each) => each !== "MMC" || "mmc" in message || "no_mmc" in message;
  if (!message) return;
  view = offered(name) ? name : "Decoded";
  for (const choice of choices) {
    choice.hidden = !offered(choice.textContent);
    choice.ariaPressed = String(choice.textContent === view);
  }
  body.replaceChildren(views[view](message));
}

/** With no step, it shows nothing. */
export async function showMessage(row, step) {
  const mine = (latest = Symbol());
  if (!step) {
    panel.hidden = true;
    return;
  }
  const answer = await ask(`exchange-message/${row}/${step.n}`).catch((error) => error);
  if (mine !== latest) return;
  message = answer instanceof Error ? null : answer;
  show(title, step.title);
  panel.hidden = false;
  if (message) choose(view);
  else show(body, trouble(`Not decoded: ${answer.message}`));
}
