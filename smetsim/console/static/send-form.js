// The form for a Service Request, built from what the console says of its declaration.

import { capital } from "./acting.js";
import { ask } from "./api.js";
import { html, show, words } from "./dom.js";
import { button, checkbox, choice, field, fileChooser, offer, tick } from "./widgets.js";

const FIRST = "4.1.1";
const FEW = 8;
const RARE = ["delivery", "execution_time"];

const search = html("input", { type: "search", placeholder: "tariff, or 4.8" });
const picker = html("select");
const about = html("div", { id: "about" });
const target = html("select");
const party = html("select");
const place = choice([
  ["", "Not in a sequence"],
  ["first_in_sequence", "First in a sequence"],
  ["follows", "After the last one sent"],
]);
const [wait, wake] = [checkbox(true), checkbox()];
const targetField = field("Target device", target);
const fields = html("div", { class: "stack" });

let services = [];
let shown = null;
let inputs = new Map();
let complain;

function list() {
  const wanted = search.value.toLowerCase().split(/\s+/).filter(Boolean);
  const found = services.filter(({ service, name }) =>
    wanted.every(
      (word) =>
        name.toLowerCase().includes(word) || `${service}.`.startsWith(word.replace(/\.?$/, ".")),
    ),
  );
  search.ariaInvalid = found.length ? null : "true";
  complain(found.length ? "" : "No Service Request has that number or those words.");
  if (found.length)
    offer(
      picker,
      found.map(({ service, name }) => [service, `${service} ${name}`]),
    );
}

const labelOf = (name) =>
  words(name.replace(".", " "))
    .replace(/\b(csr|gbcs|gpf|gsme|hcalcs|id|uprn|utrn)\b/g, (word) => word.toUpperCase())
    .replace("mpxn", "MPxN");

function inputFor({ name, takes, unit, example, control, choices, default: usual }) {
  const label = `${capital(labelOf(name))}${unit ? ` (${unit})` : ""}`;
  let input = html("input", { placeholder: usual });
  if (control === "choice") input = choice([["", usual ? `${usual} (default)` : ""], ...choices]);
  if (control === "json") input = html("textarea", { rows: example.length > 60 ? 4 : 1 });
  if (control === "octets") input = html("textarea", { rows: 1 });
  Object.assign(input, { name, value: example, spellcheck: false, autocomplete: "off" });
  inputs.set(name, input);
  const chooser =
    control === "octets" && fileChooser(`File for ${words(name)}`, "octets", input, complain);
  return field(label, input, hintFor(control, takes), chooser);
}

function hintFor(control, takes) {
  if (control === "octets") return "Hex, or choose a file of PEM, DER, hex or base64";
  if (control === "json") return `JSON for ${takes}`;
  if (control === "choice" && /^(one of|true or false)/.test(takes)) return "";
  if (takes === "a date and time") return "UTC, such as 2030-01-15 09:00, now or now+2h";
  return capital(takes.replaceAll("`", "").replace("a list, each", "a list with commas, each"));
}

function showTargets({ targets, target: usual }) {
  targetField.hidden = !targets;
  if (!targets) return;
  const group = (label, names) =>
    names.length &&
    html(
      "optgroup",
      { label },
      names.map((name) => new Option(name, name)),
    );
  target.replaceChildren(
    ...[group("It is for", targets.suited), group("It is not for", targets.others)].filter(Boolean),
  );
  target.value = usual;
}

function describe(form) {
  const facts = [
    `It may be sent by: ${form.senders.map(words).join(", ") || "no User Role"}.`,
    form.critical && "It is critical, so the console signs its Pre-Command.",
    form.keeps_the_rest && "A field that you leave empty keeps the device’s present setting.",
  ];
  const paragraphs = [...form.about.split("\n\n"), facts.filter(Boolean).join(" ")].filter(Boolean);
  const marked = (text) =>
    text.split("`").map((part, n) => (n % 2 ? html("b", {}, words(part)) : part));
  show(
    about,
    paragraphs.map((text) => html("p", { class: "muted" }, marked(text))),
  );
}

const formOf = (service, query) =>
  ask(`form/${service}?${new URLSearchParams(query)}`).catch((e) => complain(capital(e.message)));

/** Gives the fields that still have their examples those for the device that is now chosen. */
async function retarget() {
  const [before, device] = [shown, target.value];
  const form = await formOf(before.service, { device });
  if (!form || shown !== before || target.value !== device) return;
  form.fields.forEach(({ name, example }, index) => {
    const input = inputs.get(name);
    if (input?.value === before.fields[index].example) input.value = example;
  });
  shown = form;
}

/** With a `device`, the form is made afresh even if it is on show. */
async function load(device) {
  const service = picker.value;
  if (shown?.service === service && !device) return;
  const form = await formOf(service, device ? { device } : { prefer: target.value });
  if (!form || picker.value !== service || (shown?.service === service && !device)) return;
  [shown, inputs] = [form, new Map()];
  describe(form);
  showTargets(form);
  const isUsual = ({ name, example, control }) =>
    example || (form.fields.length <= FEW && control !== "octets" && !RARE.includes(name));
  const grid = (some) => some.length && html("div", { class: "fields" }, some.map(inputFor));
  const others = form.fields.filter((each) => !isUsual(each));
  const names = others.map(({ name }) => labelOf(name)).join(", ");
  fields.replaceChildren(
    ...[
      grid(form.fields.filter(isUsual)),
      form.fields.some(({ example }) => example) &&
        html("div", {}, button("Clear the example", clear, { class: "quiet" })),
      others.length &&
        html(
          "details",
          {},
          html("summary", {}, "More fields ", html("small", {}, names)),
          grid(others),
        ),
    ].filter(Boolean),
  );
  fields.dataset.service = service;
}

function clear() {
  for (const input of inputs.values()) input.value = "";
  fields.querySelector("[name]").focus();
}

export const requestForm = {
  action: "request",
  element: html(
    "div",
    { class: "stack" },
    html("div", { id: "finder" }, field("Find", search), field("Request", picker)),
    about,
    html("div", { class: "fields" }, targetField, field("Sender", party)),
    fields,
    html(
      "details",
      {},
      html("summary", {}, "Waiting and sequences"),
      tick("Advance time until there is a response", wait),
      tick("Have an installer wake the gas meter", wake),
      field("Sequence", place),
    ),
  ),

  async mount(state, onProblem) {
    complain = onProblem;
    ({ services } = await ask("services"));
    offer(party, [["", "The registered party"], ...Object.keys(state.parties)]);
    list();
    picker.value = FIRST;
    search.addEventListener("input", () => [list(), load()]);
    search.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      picker.focus();
    });
    picker.addEventListener("change", () => [complain(""), load()]);
    target.addEventListener("change", retarget);
    await load();
  },

  /** Shows that request, with any device and fields that the query gives. */
  async open(service, query) {
    search.value = "";
    list();
    if (!services.some((each) => each.service === service)) {
      return complain(`There is no Service Request ${service}.`);
    }
    picker.value = service;
    await load(query.get("device"));
    for (const [name, value] of query) {
      if (name !== "device" && inputs.has(name)) inputs.get(name).value = value;
    }
    return picker.focus();
  },

  /** A place in a sequence is for one request only. */
  sent() {
    place.value = "";
  },

  read() {
    const given = [...inputs].filter(([, { value }]) => value.trim());
    return {
      service: shown.service,
      device: shown.targets ? target.value : null,
      party: party.value || null,
      fields: Object.fromEntries(given.map(([name, { value }]) => [name, value])),
      wait: wait.checked,
      wake: wake.checked,
      ...(place.value && { [place.value]: true }),
    };
  },
};
