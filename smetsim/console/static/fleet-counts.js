// The census as a table of counts. Choosing a count names some of the homes behind it.

import { html, number, sentence, words } from "./dom.js";
import { homeLinks, many, redraw, regionChoice } from "./fleet-parts.js";
import { table } from "./widgets.js";

export const TYPES = ["ESME", "GSME", "CHF", "GPF", "HCALCS", "PPMID", "IHD"];
const FACTS = {
  inventory_status: "Inventory status",
  power: "Power",
  wan: "WAN",
  time_status: "Time Status",
  supply: "Supply",
  payment_mode: "Payment mode",
  firmware_version: "Firmware",
};
const TONES = { off: "bad", invalid: "bad", disabled: "bad", unreliable: "warn", armed: "warn" };

export const totalOf = (values = {}) =>
  Object.values(values).reduce((total, { count }) => total + count, 0);

/** `controls` go beside the heading. */
export function countsPart(fleet, ...controls) {
  const [counts, chosenLine] = [html("div"), html("p", { id: "fleet-chosen", role: "status" })];
  const region = regionChoice(fleet);
  region.ariaLabel = "Region to count";
  region.hidden = fleet.regions.length < 2;
  let [census, chosen] = [null, null];

  function cell(type, fact, values = {}) {
    const buttons = Object.entries(values).sort().map(([value, { count }]) => {
      const key = [type, fact, value].join("/");
      const about = { type: "button", "data-key": key, "aria-pressed": key === chosen };
      const tone = `count ${TONES[value] ?? ""}`;
      const shown = [html("b", {}, number(count)), ` ${words(value)}`];
      return html("button", { class: tone, ...about }, shown);
    });
    return html("div", { class: "counts" }, buttons);
  }

  function examples(devices) {
    if (!chosen) return ["Choose a count to see homes that it includes."];
    const [type, fact, value] = chosen.split("/");
    const found = devices[type]?.[fact]?.[value];
    const about = `${type}, ${FACTS[fact]} ${words(value)}: `;
    if (!found) return [`${about}no devices now.`];
    const which = found.count > found.homes.length ? "including those in" : "in";
    const homes = found.homes.length > 1 ? "homes" : "home";
    const text = `${about}${many(found.count, "device")}, ${which} ${homes} `;
    return [text, homeLinks(found.homes, chosen)];
  }

  function draw(latest = census) {
    census = latest;
    if (!census) return;
    const devices = region.value ? census.regions[region.value] ?? {} : census.devices;
    const rows = TYPES.filter((type) => devices[type]).map((type) => [
      html("b", {}, type),
      number(totalOf(devices[type].power)),
      ...Object.keys(FACTS).map((fact) => cell(type, fact, devices[type][fact])),
    ]);
    const columns = ["Type", "Devices", ...Object.values(FACTS)];
    redraw(counts, table({ columns, rows }, "Counts by status"));
    redraw(chosenLine, ...examples(devices));
  }

  region.addEventListener("change", () => draw());
  counts.addEventListener("click", ({ target }) => {
    chosen = target.closest("button")?.dataset.key ?? chosen;
    draw();
  });
  const heading = html("h2", {}, "Counts by status");
  const top = html("div", { class: "heading" }, heading, controls, region);
  const about = { id: "fleet-counts", class: "wide stack" };
  return { element: html("section", about, top, counts, chosenLine), draw };
}

/** Each region's hubs, by their power and their WAN. */
export function regionsTable({ regions }) {
  const rows = Object.entries(regions).sort().map(([region, { CHF: hubs = {} }]) => [
    sentence(region),
    ...[hubs.power?.on, hubs.power?.off, hubs.wan?.on, hubs.wan?.off]
      .map((found) => number(found?.count ?? 0)),
  ]);
  const columns = ["Region", "Hubs with power", "Without power", "On the WAN", "Off the WAN"];
  return table({ columns, rows }, "Hubs by region");
}
