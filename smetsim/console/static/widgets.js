// Controls and tables that several tabs use. Each works by keyboard, and has a label.

import { html } from "./dom.js";

let made = 0;

/** A control under its label, with any hint below it. */
export function field(label, input, hint = "", ...extras) {
  input.id ||= `field-${++made}`;
  if (hint) input.setAttribute("aria-describedby", `${input.id}-hint`);
  const below = hint && html("small", { id: `${input.id}-hint` }, hint);
  return html("div", { class: "field" }, html("label", { for: input.id }, label), input, extras, below);
}

export const tick = (label, input) => html("label", { class: "tick" }, input, label);

export const checkbox = (checked = false) =>
  Object.assign(html("input", { type: "checkbox" }), { checked });

/** Gives a select its choices, each a value or [value, label], and keeps what is chosen. */
export function offer(select, choices) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  const present = [...select.options].map(({ value, textContent }) => [value, textContent]);
  if (JSON.stringify(present) === JSON.stringify(pairs)) return select;
  const chosen = select.value;
  select.replaceChildren(...pairs.map(([value, label]) => new Option(label, value)));
  if (pairs.some(([value]) => value === chosen)) select.value = chosen;
  return select;
}

export const choice = (choices) => offer(html("select"), choices);

/** `pressed` is given the button. */
export function button(label, pressed, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => pressed(element));
  return element;
}

/** `submitted` is given the button that was pressed, or the first if Enter was. */
export function form(attributes, submitted, ...children) {
  const element = html("form", attributes, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submitted(event.submitter);
  });
  return element;
}

/** With no `columns`, the first cell of each row is its heading. A cell is text or an element. */
export function table({ title, columns, rows }, label = title) {
  const cell = (value, index) => {
    const content = value instanceof Node ? value : String(value ?? "");
    return columns || index ? html("td", {}, content) : html("th", { scope: "row" }, content);
  };
  return html(
    "div",
    { class: "scroll", tabindex: 0, role: "group", "aria-label": label || "Table" },
    html(
      "table",
      { class: "data" },
      title && html("caption", {}, title),
      columns && html("thead", {}, html("tr", {}, columns.map((name) => html("th", { scope: "col" }, name)))),
      html("tbody", {}, rows.map((row) => html("tr", {}, row.map(cell)))),
    ),
  );
}

/** A link that saves what a route gives. */
export const download = (label, path, attributes = {}) =>
  html("a", { class: "button", href: `api/${path}`, download: "", ...attributes }, label);

/** A file's octets as base64, for the console to read as the command line would. */
export const base64Of = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(",") + 1));
  reader.onerror = () => reject(reader.error);
  reader.readAsDataURL(file);
});
