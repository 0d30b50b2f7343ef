// A firmware campaign: how far each version has got, what has failed, and a form to run one.

import { html, number } from "./dom.js";
import { TYPES, totalOf } from "./fleet-counts.js";
import { homeLinks, homePicker, redraw } from "./fleet-parts.js";
import { codesTable } from "./fleet-traffic.js";
import { choice, field, form, table } from "./widgets.js";

const STAGES = {
  on_the_wan: "On the WAN",
  at_the_hub: "At the hub",
  verified: "Verified and waiting",
  failed: "Failed",
};
const FAILURES = ["0x8F1C", "0x8F89", "N50", "N51", "N52", "N60", "N61"];
const TAKE_FIRMWARE = ["esme", "sapc", "gsme", "hcalcs", "ppmid", "hub"];
const HINT = "Send image is 11.1, or 11.4 for a PPMID, with a test image of a version that the home"
  + " file certifies. Advance time until it is verified. Activate is 11.3 to each that holds it.";

function cell(key, ...counts) {
  const found = counts.filter(Boolean);
  const homes = [...new Set(found.flatMap((each) => each.homes))].sort((a, b) => a - b);
  if (!homes.length) return html("span", { class: "muted" }, "0");
  const lead = homes.length > 3 ? "e.g. homes " : `home${homes.length > 1 ? "s" : ""} `;
  const links = html("small", {}, lead, homeLinks(homes.slice(0, 3), key));
  return html("div", {}, html("b", {}, number(totalOf(found))), links);
}

function rowsOf(type, { upgrade = {}, firmware_version: running = {} } = {}) {
  const versions = new Set(Object.keys(upgrade).map((value) => value.split(" ")[0]));
  return [...versions].sort().map((version) => {
    const key = `${type} ${version}`;
    const others = Object.keys(running).filter((other) => other !== version);
    return [
      html("b", {}, key),
      ...Object.keys(STAGES).map((stage) => cell(key + stage, upgrade[`${version} ${stage}`])),
      cell(`${key} active`, running[version]),
      cell(`${key} old`, ...others.map((other) => running[other])),
    ];
  });
}

function starter({ fleet, premises }) {
  const names = Object.keys(premises).filter((name) => TAKE_FIRMWARE.includes(premises[name].type));
  const device = choice(names.map((name) => [name, name.toUpperCase()]));
  if (names.includes("esme")) device.value = "esme";
  const version = html("input", { required: "", size: 10, placeholder: "00030000" });
  const { fields, actOnThem } = homePicker(fleet);
  const submitted = (pressed) =>
    actOnThem(pressed, { action: pressed.value, device: device.value, version: version.value });
  return form(
    { class: "buttons" },
    submitted,
    field("Device", device),
    field("Version", version),
    fields,
    html("button", { value: "send_image" }, "Send image"),
    html("button", { value: "activate" }, "Activate"),
  );
}

export function firmwarePart(state) {
  const [stages, failures] = [html("div", { id: "fleet-stages" }), html("div")];
  const note = html("small", {}, "devices at each stage, with links to some of their homes");
  const element = html(
    "section",
    { id: "fleet-firmware", class: "wide stack" },
    html("h2", {}, "Firmware campaign ", note),
    stages,
    failures,
    starter(state),
    html("small", {}, HINT),
  );

  function draw({ devices }) {
    const rows = TYPES.flatMap((type) => rowsOf(type, devices[type]));
    const columns = ["Image", ...Object.values(STAGES), "Active", "Not yet active, in all"];
    const none = html("p", { class: "muted" }, "No device has been sent firmware.");
    redraw(stages, rows.length ? table({ columns, rows }, "Stages of the campaign") : none);
  }

  function drawFailures({ codes }) {
    const failed = codes.filter(({ code }) => FAILURES.includes(code));
    const title = "Alerts of failure";
    failures.hidden = !failed.length;
    redraw(failures, html("h3", {}, title), codesTable(failed, title));
  }
  return { element, draw, drawFailures };
}
