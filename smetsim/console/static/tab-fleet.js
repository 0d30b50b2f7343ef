// The Fleet tab: the whole fleet's state and traffic, and the way to any one of its homes.

import { capital } from "./acting.js";
import { ask } from "./api.js";
import { html, number, show, stamp } from "./dom.js";
import { countsPart, regionsTable } from "./fleet-counts.js";
import { firmwarePart } from "./fleet-firmware.js";
import { addressOf } from "./fleet-frame.js";
import { homePicker, many, redraw } from "./fleet-parts.js";
import { trafficPart } from "./fleet-traffic.js";
import { button, field, form } from "./widgets.js";

// A census holds up the fleet. So only a quick one is repeated unasked, and after a rest that is
// many times as long. These are milliseconds, but for that multiple.
const [QUICK, LEAST_REST, REST_FOR_EACH] = [2000, 2000, 20];

const taken = html("small", { id: "fleet-taken" });
const regions = html("div");
let counts, traffic, firmware;
let [wanted, counting, restUntil] = [false, false, 0];

async function count() {
  wanted = true;
  if (counting) return;
  [wanted, counting] = [false, true];
  const began = performance.now();
  taken.ariaBusy = "true";
  try {
    const census = await ask("fleet-census");
    const when = `${stamp(census.now)} UTC, in ${number(census.seconds, 2)} s`;
    show(taken, `Counted ${many(census.homes, "home")} at ${when}`);
    taken.className = "";
    counts.draw(census);
    firmware.draw(census);
    redraw(regions, regionsTable(census));
  } catch (error) {
    show(taken, `The last count failed: ${error.message}`);
    taken.className = "bad";
  }
  const took = performance.now() - began;
  const rest = took < QUICK ? Math.max(LEAST_REST, REST_FOR_EACH * took) : Infinity;
  restUntil = performance.now() + rest;
  [counting, taken.ariaBusy] = [false, null];
}

function finder({ homes, shard, shards }) {
  const input = html("input", { required: "", spellcheck: "false" });
  const problem = html("p", { id: "fleet-not-found", class: "bad", role: "alert" });
  async function find() {
    try {
      const { home } = await ask(`fleet-find?${new URLSearchParams({ q: input.value })}`);
      show(problem);
      location.assign(addressOf(home));
    } catch (error) {
      show(problem, `${capital(error.message)}.`);
    }
  }
  const own = shards > 1 ? ` This console opens those of shard ${shard}/${shards}.` : "";
  const label = "Device ID, MPAN, MPRN or home number";
  const open = html("button", { class: "primary" }, "Open");
  return html(
    "section",
    { id: "fleet-find", class: "stack" },
    html("h2", {}, "Find a home"),
    form({ class: "buttons" }, find, field(label, input), open),
    html("small", {}, `The homes are numbered 0 to ${homes - 1}.${own}`),
    problem,
  );
}

function power(fleet) {
  const { fields, actOnThem } = homePicker(fleet);
  const submitted = (pressed) =>
    actOnThem(pressed, { action: "power", on: pressed.value === "on" });
  // Enter in a field presses a form's first button, and that must not cut the power.
  const guard = html("button", { disabled: "", hidden: "" });
  const cut = html("button", { value: "off" }, "Cut power");
  const restore = html("button", { value: "on" }, "Restore power");
  return html(
    "section",
    { id: "fleet-power", class: "stack" },
    html("h2", {}, "Power in a region"),
    form({ class: "buttons" }, submitted, guard, fields, cut, restore),
    regions,
  );
}

export function mount(element, state) {
  counts = countsPart(state.fleet, taken, button("Count again", count));
  traffic = trafficPart();
  firmware = firmwarePart(state);
  element.append(finder(state.fleet), power(state.fleet), counts.element);
  element.append(...traffic.elements, firmware.element);
  document.addEventListener("acted", () => (wanted = true));
}

export function open() {
  wanted = true;
}

export async function refresh() {
  const heard = await ask("fleet-traffic");
  traffic.draw(heard);
  firmware.drawFailures(heard);
  if (!counting && (wanted || performance.now() > restUntil)) count();
}
