// The Send tab: a request from a form or from XML on the left, and its result on the right.

import { act, capital, say } from "./acting.js";
import { ask } from "./api.js";
import { html, show } from "./dom.js";
import { requestForm } from "./send-form.js";
import { results } from "./send-result.js";
import { xmlForm } from "./send-xml.js";
import { button, codeBlock, form, switcher } from "./widgets.js";

const COPIES = { command: "Command line", python: "Python", xml: "XML", step: "Scenario" };

const sources = { Form: requestForm, XML: xmlForm };
const problem = html("div", { role: "alert" });
const copied = html("div");
let source = requestForm;
let modes;

const complain = (text) => show(problem, text && html("p", { class: "verdict bad" }, text));

async function send(pressed) {
  complain("");
  const request = { action: source.action, request: source.read() };
  const sent = await act(pressed, request, { failed: complain });
  if (!sent) return problem.scrollIntoView({ block: "nearest" });
  requestForm.sent();
  return results.choose(sent.number);
}

async function copyAs(kind) {
  try {
    const { [kind]: text } = await ask("copies", { [source.action]: source.read() });
    complain("");
    copied.replaceChildren(codeBlock(`As ${COPIES[kind]}`, text));
    copied.scrollIntoView({ block: "nearest" });
    await navigator.clipboard.writeText(text).then(
      () => say(`Copied as ${COPIES[kind]}.`),
      () => say("The browser did not allow copying, so select the text under the buttons."),
    );
  } catch (error) {
    copied.replaceChildren();
    complain(capital(error.message));
  }
}

export async function mount(element, state) {
  await requestForm.mount(state, complain);
  xmlForm.mount(complain);
  modes = switcher("Write the request as", Object.keys(sources), (name) => {
    source = sources[name];
    for (const each of Object.values(sources)) each.element.hidden = each !== source;
    complain("");
    copied.replaceChildren();
  });
  const compose = form(
    { class: "stack", novalidate: "" },
    send,
    requestForm.element,
    xmlForm.element,
    problem,
    html(
      "div",
      { id: "sending", class: "buttons" },
      html("button", { class: "primary" }, "Send"),
      html(
        "div",
        { class: "buttons", role: "group", "aria-label": "Copy as" },
        html("span", { class: "tick muted" }, "Copy as"),
        Object.entries(COPIES).map(([kind, label]) => button(label, () => copyAs(kind))),
      ),
    ),
    copied,
  );
  compose.addEventListener("input", () => copied.replaceChildren());
  const head = html("div", { class: "heading" }, html("h2", {}, "Service Request"), modes.element);
  element.append(
    html("section", { id: "compose", class: "stack" }, head, compose),
    results.element,
  );
}

export async function open(service, query) {
  if (!service) return;
  modes.choose("Form");
  await requestForm.open(service, query);
}

export const refresh = results.refresh;
