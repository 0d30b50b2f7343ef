// A device as a consumer has it: its screen, its buttons, and top-ups.

import { act, say } from "./acting.js";
import { html, show } from "./dom.js";
import { amount, card, line, note, submit, text, verdict } from "./entry.js";
import { displayScreen, meterScreen } from "./screen.js";
import { update } from "./update.js";
import { button, choice, field, form, offer } from "./widgets.js";

const READS = { read_electricity: "Read electricity", read_gas: "Read gas" };
const METERS = {
  emergency_credit: "Emergency credit",
  enable_supply: "Enable supply",
  set_privacy_pin: "Set privacy PIN",
};
export const KEYS = {
  ESME: { ...METERS, boost: "Boost" },
  GSME: { ...METERS, check_commands: "Check for commands", find_smhan: "Find SMHAN" },
  PPMID: {
    emergency_credit_electricity: "Emergency credit: electricity",
    emergency_credit_gas: "Emergency credit: gas",
    enable_supply: "Enable supply",
    ...READS,
  },
  IHD: READS,
  CAD: READS,
};
const TONES = { accepted: "good", waiting: "warn", refused: "bad" };

function digits(code) {
  const key = (label, change) => button(label, () => (code.value = change(code.value)));
  const digit = (label) => key(label, (typed) => typed + label);
  return html(
    "div",
    { class: "keys", role: "group", "aria-label": "Keys" },
    [..."123456789"].map(digit),
    key("Clear", () => ""),
    digit("0"),
    key("Delete", (typed) => typed.slice(0, -1)),
  );
}

function topUps({ name, type }, use) {
  const meter = choice([[name, name]]);
  const pounds = amount({ value: 10, min: 0.01, step: 0.01, required: "" });
  const code = text({ inputmode: "numeric", required: "", class: "utrn" });
  const receipt = html("div");
  async function buy(pressed) {
    const pence = Math.round(pounds.valueAsNumber * 100);
    const bought = await act(pressed, { action: "buy_top_up", meter: meter.value, pence });
    if (!bought) return;
    code.value = bought.utrn;
    const what = `£${(pence / 100).toFixed(2)} for ${meter.value}: `;
    show(receipt, note(what, html("code", {}, bought.utrn)));
  }
  async function enter(pressed) {
    const to = type === "PPMID" ? { meter: meter.value } : {};
    const outcome = await use(pressed, "top_up", { utrn: code.value, ...to });
    if (outcome === "accepted" || outcome === "waiting") code.value = "";
  }
  const element = card(
    "Top-up",
    {},
    line(
      buy,
      type === "PPMID" && field("Meter", meter),
      field("Amount (£)", pounds),
      submit("Buy a code"),
    ),
    receipt,
    form(
      { class: "stack" },
      enter,
      field("Top-up code", code, "Buy one, or type or paste its 20 digits."),
      digits(code),
      html("div", { class: "buttons" }, submit("Enter code", { class: "primary" })),
    ),
  );
  function refresh(devices) {
    if (type !== "PPMID") return;
    const meters = devices.filter((its) => its.where === "fitted" && /^[EG]SME$/.test(its.type));
    offer(meter, meters.map((its) => its.name));
  }
  return { element, refresh };
}

export function keypad(device) {
  const { name, type } = device;
  const [face, result] = [html("div"), html("div")];
  let wasWaiting = false;
  async function use(pressed, op, more) {
    const failed = (why) => show(result, verdict(why, "bad"));
    const request = { action: "keypad", op, arguments: { device: name, ...more } };
    const answer = await act(pressed, request, { failed });
    if (!answer) return null;
    if (answer.outcome === "refused") say(answer.said, "bad");
    show(result, verdict(answer.said, TONES[answer.outcome]));
    return answer.outcome;
  }
  const buttons = Object.entries(KEYS[type]).map(([key, label]) =>
    button(label, (pressed) => use(pressed, "press", { button: key })));
  const till = KEYS[type] === READS ? null : topUps(device, use);
  const screen = card("Screen", {}, face, html("div", { class: "buttons" }, buttons), result);
  function refresh(sheet, { devices }) {
    update(face, sheet.display ? displayScreen(sheet, type, devices) : meterScreen(sheet, type));
    const isWaiting = sheet.display?.notice === "waiting";
    if (wasWaiting && !isWaiting && result.querySelector(".warn")) show(result);
    wasWaiting = isWaiting;
    till?.refresh(sheet.listing.devices);
  }
  return { element: html("div", { class: "cards" }, screen, till?.element), refresh };
}
