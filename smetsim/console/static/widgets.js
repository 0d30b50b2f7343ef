// Controls and tables that several tabs use. Each works by keyboard, and has a label.

import { say } from "./acting.js";
import { ask } from "./api.js";
import { html } from "./dom.js";

const LONGEST_SHOWN = 200_000;

let made = 0;

/** A control under its label, with any hint below it. */
export function field(label, input, hint = "", ...extras) {
  input.id ||= `field-${++made}`;
  if (hint) input.setAttribute("aria-describedby", `${input.id}-hint`);
  const below = hint && html("small", { id: `${input.id}-hint` }, hint);
  return html(
    "div",
    { class: "field" },
    html("label", { for: input.id }, label),
    input,
    extras,
    below,
  );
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
      columns &&
        html(
          "thead",
          {},
          html(
            "tr",
            {},
            columns.map((name) => html("th", { scope: "col" }, name)),
          ),
        ),
      html(
        "tbody",
        {},
        rows.map((row) => html("tr", {}, row.map(cell))),
      ),
    ),
  );
}

/** A link that saves what a route gives. */
export const download = (label, path, attributes = {}) =>
  html("a", { class: "button", href: `api/${path}`, download: "", ...attributes }, label);

/** A file's octets as base64, for the console to read as the command line would. */
export const base64Of = (file) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.indexOf(",") + 1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });

/** A file input that puts the file in another input, as "text" or as the hex of its "octets". */
export function fileChooser(label, readAs, into, failed) {
  const input = html("input", { type: "file", "aria-label": label });
  input.addEventListener("change", async () => {
    const [file] = input.files;
    if (!file) return;
    try {
      into.value = (await ask("file", { octets: await base64Of(file), read_as: readAs })).text;
      failed("");
    } catch (error) {
      failed(`${file.name}: ${error.message}`);
    }
    input.value = "";
  });
  return input;
}

/** Buttons of which one is pressed. `changed` is given its name. */
export function switcher(label, names, changed) {
  let chosen = names[0];
  const buttons = names.map((name) => button(name, () => choose(name)));
  const mark = () => buttons.forEach((each, n) => (each.ariaPressed = String(names[n] === chosen)));
  function choose(name) {
    chosen = name;
    mark();
    changed(name);
  }
  mark();
  const element = html("div", { class: "buttons", role: "group", "aria-label": label }, buttons);
  return { element, choose, chosen: () => chosen };
}

/** Text to read, with a button that copies it, or that copies `exact` in its place. */
export function codeBlock(label, text, exact = text) {
  const copy = button(
    "Copy",
    () =>
      navigator.clipboard.writeText(exact).then(
        () => say("Copied."),
        () => say("The browser did not allow copying, so select the text.", "bad"),
      ),
    { "aria-label": `Copy: ${label}` },
  );
  const cut = text.length > LONGEST_SHOWN ? "\n… Copy gives all of it." : "";
  const shown = html(
    "pre",
    { tabindex: 0, role: "group", "aria-label": label },
    text.slice(0, LONGEST_SHOWN),
    cut,
  );
  return html("div", { class: "code" }, shown, copy);
}
