// What the forms of the Devices tab and the Faults tab share.

import { html } from "./dom.js";
import { form } from "./widgets.js";

export const text = (attributes = {}) =>
  html("input", { autocomplete: "off", spellcheck: "false", ...attributes });

export const amount = (attributes = {}) =>
  html("input", { type: "number", step: "any", ...attributes });

/** What a control holds, or null if it is empty or out of use. */
export function given(input) {
  if (input.disabled || !input.value.trim()) return null;
  return input.type === "number" ? input.valueAsNumber : input.value.trim();
}

/** `given` for each control of an object. */
export const allGiven = (inputs) =>
  Object.fromEntries(Object.entries(inputs).map(([name, input]) => [name, given(input)]));

export const submit = (label, attributes = {}) => html("button", attributes, label);

/** A form on one line. */
export const line = (submitted, ...children) => form({ class: "buttons" }, submitted, ...children);

export const card = (title, attributes, ...children) => html(
  "section",
  { ...attributes, class: `stack ${attributes.class ?? ""}`, "aria-label": title },
  html("h2", {}, title),
  ...children,
);

export const note = (...words) => html("p", { class: "muted" }, ...words);

export const verdict = (words, tone) => html("p", { class: `verdict ${tone}` }, words);
