// The forms that add a fault to a link or to the DCC.

import { control } from "./acting.js";
import { html } from "./dom.js";
import { allGiven, amount, card, given, submit, text } from "./entry.js";
import { choice, field, form } from "./widgets.js";

const anyOr = (choices) => choice([["", "Any"], ...choices]);
const whole = (attributes) => amount({ min: 1, step: 1, ...attributes });

const adding = (title, label, submitted, ...fields) => card(title, { class: "half" }, form(
  { class: "stack" },
  submitted,
  html("div", { class: "fields thirds" }, fields),
  html("div", { class: "buttons" }, submit(label, { class: "primary" })),
));

export function linkFault(choices) {
  const inputs = {
    link: choice(choices.links),
    kind: choice(choices.kinds),
    direction: choice(choices.directions),
    device: anyOr(choices.devices),
    use_case: anyOr(choices.use_cases),
    count: whole({ placeholder: "No end" }),
    seconds: text(),
    seed: whole({ min: 0, placeholder: "The usual" }),
  };
  const chance = amount({ value: 100, min: 0, max: 100, required: "" });
  function suitKind() {
    const usual = choices.default_seconds[inputs.kind.value];
    inputs.seconds.disabled = usual === undefined;
    inputs.seconds.placeholder = usual === undefined ? "Not for this fault" : `${usual}s`;
  }
  inputs.kind.addEventListener("change", suitKind);
  suitKind();
  const add = (pressed) => control(
    pressed,
    "fault",
    { ...allGiven(inputs), probability: given(chance) / 100 },
    "Added the link fault.",
  );
  return adding(
    "Add a fault to a link",
    "Add link fault",
    add,
    field("Link", inputs.link),
    field("Fault", inputs.kind),
    field("Messages", inputs.direction),
    field("Device", inputs.device),
    field("Use case", inputs.use_case),
    field("Chance (%)", chance),
    field("Ends after (hits)", inputs.count),
    field("Keeps back for", inputs.seconds),
    field("Seed", inputs.seed),
  );
}

export function dccFault(choices) {
  const inputs = {
    code: choice([...choices.codes, ["", "An HTTP status"]]),
    http_status: whole({ value: 503, min: 400, max: 599, required: "", disabled: "" }),
    service: anyOr(choices.services),
    party: anyOr(choices.parties),
    device: anyOr(choices.devices),
    count: whole({ value: 1, required: "" }),
  };
  inputs.code.addEventListener("change", () => {
    inputs.http_status.disabled = Boolean(inputs.code.value);
  });
  const spanning = (element) => Object.assign(element, { className: "field double" });
  return adding(
    "Order the DCC to refuse a request",
    "Add DCC fault",
    (pressed) => control(pressed, "dcc_fault", allGiven(inputs), "Added the DCC fault."),
    spanning(field("Answer", inputs.code)),
    field("HTTP status", inputs.http_status, "For requests over HTTP only"),
    spanning(field("Request", inputs.service)),
    field("Ends after (hits)", inputs.count),
    field("Party", inputs.party),
    field("Device", inputs.device),
  );
}
