// What the world does to a device: its power and links, its Clock, its load and its voltage.

import { act, capital, control, say } from "./acting.js";
import { ask } from "./api.js";
import { html, sentence, show } from "./dom.js";
import { allGiven, amount, card, given, line, note, submit, text, verdict } from "./entry.js";
import { base64Of, button, checkbox, choice, field, form, tick } from "./widgets.js";

const METERS = ["ESME", "GSME", "SAPC"];
const HUB = ["CHF", "GPF"];

function links({ name, type }, { tampers }) {
  const run = (op, more, said) => (pressed) =>
    control(pressed, op, { device: name, ...more }, said);
  const both = (what, op, key) => html(
    "div",
    { class: "buttons" },
    button(`Cut ${what}`, run(op, { [key]: false }, `Cut the ${what} of ${name}.`)),
    button(`Restore ${what}`, run(op, { [key]: true }, `Restored the ${what} of ${name}.`)),
  );
  const [now, kind] = [html("p"), choice(tampers.map((each) => [each, sentence(each)]))];
  const tamper = (pressed) =>
    run("tamper", { kind: kind.value }, `Tampered with ${name}.`)(pressed);
  const element = card(
    "Power and links",
    {},
    now,
    both("power", "power", "on"),
    both("SMHAN link", "han", "up"),
    type === "CHF" && both("WAN link", "wan", "up"),
    html("div", { class: "buttons" },
      [...METERS, ...HUB].includes(type)
        && button("Restart", run("restart", {}, `Restarted ${name}.`)),
      type === "GSME" && button("Wake", run("wake", {}, `Woke ${name}.`))),
    METERS.includes(type) && line(tamper, field("Kind of tamper", kind), submit("Tamper")),
  );
  function refresh({ powered, han_attached: attached }, { wan }) {
    const link = HUB.includes(type)
      ? `the WAN link is ${wan.link_up ? "up" : "down"}`
      : `is ${attached ? "on" : "off"} the SMHAN`;
    show(now, `It has ${powered ? "power" : "no power"}, and ${link}.`);
  }
  return { element, refresh };
}

function clock({ name: device }) {
  const [now, by] = [html("p"), text({ value: "30s", required: "" })];
  const ppm = amount({ value: 0, required: "" });
  const skew = (pressed) =>
    control(pressed, "skew", { device, seconds: given(by) }, `Moved the Clock by ${given(by)}.`);
  const drift = (pressed) =>
    control(pressed, "drift", { device, ppm: given(ppm) }, `The Clock drifts by ${ppm.value} ppm.`);
  const element = card(
    "Clock",
    {},
    now,
    line(skew, field("Move it by", by), submit("Skew")),
    line(drift, field("Drift (ppm)", ppm), submit("Set drift")),
    note("A skew is a duration, such as 90s or -2h. A drift above zero makes the Clock gain."),
  );
  function refresh({ sections }) {
    const { rows } = sections.find(({ title }) => title === "Clock").tables[0];
    const its = Object.fromEntries(rows);
    const offset = its["Offset from UTC"];
    const time = offset ? `It is ${offset} from UTC` : "It has no time";
    show(now, `${time}, and drifts by ${its.Drift}.`);
  }
  return { element, refresh };
}

/** A form that gives `op` a file, and `more()` as its other arguments. */
function profile(op, more) {
  const file = html("input", { type: "file", required: "" });
  const [shift, result] = [checkbox(), html("div", { class: "stack" })];
  const options = {
    column: text(),
    unit: text(),
    timezone: text({ placeholder: "such as Europe/London" }),
    stamps: choice([["", "Work it out"], ["start", "Start"], ["end", "End"]]),
  };
  const failed = (why) => show(result, verdict(why, "bad"));
  async function follow(pressed) {
    const [chosen] = file.files;
    let csv;
    try {
      csv = (await ask("profile-text", { name: chosen.name, octets: await base64Of(chosen) })).text;
    } catch (error) {
      say(error.message, "bad");
      return failed(error.message);
    }
    const how = { ...more(), csv, ...allGiven(options), shift: shift.checked ? "now" : null };
    const said = `The ${op} follows ${chosen.name}.`;
    const answer = await act(pressed, { action: "control", op, arguments: how }, { said, failed });
    if (!answer) return null;
    const { profile: { summary }, warnings } = answer.result;
    const doubts = warnings.map((doubt) => verdict(capital(doubt), "warn"));
    return show(result, verdict(summary, "good"), doubts);
  }
  return form(
    { class: "stack apart" },
    follow,
    field("Or a profile, as CSV or JSON", file),
    html("details", {}, html("summary", {}, "Options for the file"), html(
      "div",
      { class: "fields" },
      field("Column", options.column),
      field("Unit", options.unit),
      field("Timezone", options.timezone),
      field("Each time is its interval’s", options.stamps),
    )),
    tick("Shift its first row to now", shift),
    html("div", { class: "buttons" }, submit("Follow the file")),
    result,
  );
}

function load({ name: device, type }, { twin }) {
  const unit = type === "GSME" ? "litres an hour" : "W";
  const rates = { per_hour: amount({ min: 0, required: "" }), export_watts: amount({ min: 0 }) };
  const element = choice([["1", "First"], ["2", "Second"]]);
  const which = () => ({ device, element: twin ? Number(element.value) : null });
  const steady = (pressed) => control(
    pressed,
    "load",
    { ...which(), ...allGiven(rates) },
    `The load is ${rates.per_hour.value} ${unit}.`,
  );
  const usual = (pressed) =>
    control(pressed, "load", which(), "The load is the household’s own.");
  return { element: card(
    "Load",
    {},
    twin && field("Element", element),
    line(
      steady,
      field(`Constant (${unit})`, rates.per_hour),
      type === "ESME" && field("Export (W)", rates.export_watts),
      submit("Set load"),
    ),
    html("div", { class: "buttons" }, button("Use the household’s own", usual)),
    profile("load", which),
  ) };
}

function voltage({ name: device }, { volts }) {
  const now = html("p");
  const phases = volts.map((value) => amount({ value, min: 0, required: "" }));
  const label = (index) => (phases.length > 1 ? `Phase ${index + 1} (V)` : "Constant (V)");
  const steady = (pressed) =>
    control(pressed, "voltage", { device, volts: phases.map(given) }, "The voltage is set.");
  const element = card(
    "Voltage",
    {},
    now,
    line(steady, phases.map((input, index) => field(label(index), input)), submit("Set voltage")),
    profile("voltage", () => ({ device })),
  );
  return { element, refresh: (sheet) => show(now, `It is ${sheet.volts.join(" V, ")} V.`) };
}

export function conditions(device, listing, sheet) {
  const parts = [
    links(device, listing),
    "drift_ppm" in sheet && clock(device),
    sheet.screen && load(device, sheet),
    sheet.volts && voltage(device, sheet),
  ].filter(Boolean);
  return {
    element: html("div", { class: "cards" }, parts.map(({ element }) => element)),
    refresh: (latest, state) => parts.forEach((part) => part.refresh?.(latest, state)),
  };
}
