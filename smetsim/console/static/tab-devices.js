// The Devices tab: every device of the home, and the one that `#devices/NAME?view=VIEW` names.
//
// A view is made for one device as `{ element, refresh(sheet, state) }`, where the sheet is what
// `api/device/NAME` gives.

import { ask } from "./api.js";
import { commissioning } from "./devices-commission.js";
import { conditions } from "./devices-conditions.js";
import { installation } from "./devices-installation.js";
import { KEYS, keypad } from "./devices-keypad.js";
import { badge, empty, html } from "./dom.js";
import { update } from "./update.js";
import { table } from "./widgets.js";

const GROUPS = {
  fitted: "At the premises",
  spare: "Spares",
  removed: "Removed",
  network: "Network",
};
const NETWORK = [
  { name: "dcc", type: "DCC", where: "network", status: "Inventory and parties" },
  { name: "wan", type: "WAN", where: "network", status: "Link and Network Time" },
];
const VIEWS = {
  state: { label: "State", make: sections, suits: () => true },
  keypad: { label: "Screen and keypad", make: keypad, suits: ({ type }) => type in KEYS },
  conditions: { label: "Conditions", make: conditions, suits: ({ node }) => node },
  installation: { label: "Installation", make: installation, suits: ({ node }) => node },
};

const list = html("section", { id: "device-list", "aria-label": "Devices" });
const heading = html("section", { id: "device-heading", "aria-label": "The chosen device" });
const body = html("div");
const commission = commissioning();
const made = new Map();
let wanted = { name: "", view: null };

function sections() {
  const element = html("div", { class: "sheet" });
  const section = ({ title, tables, links, note }) => html(
    "section",
    { class: "stack", "aria-label": title },
    html("h2", {}, title),
    note && html("p", { class: "muted" }, note),
    tables.map((each) => table(each, each.title || title)),
    html("div", { class: "requests" }, links.map(([label, href]) => html("a", { href }, label))),
  );
  return { element, refresh: (sheet) => update(element, sheet.sections.map(section)) };
}

const link = (href, current, ...children) =>
  html("a", { href, ...(current && { "aria-current": "true" }) }, ...children);

function showList(devices, chosen) {
  const item = (device) => link(
    `#devices/${device.name}`,
    device === chosen,
    html("b", {}, device.name),
    html("small", { class: device.to_commission ? "warn" : "" }, device.status),
  );
  update(list, Object.entries(GROUPS).map(([where, title]) => {
    const its = devices.filter((device) => device.where === where);
    return its.length && [html("h2", {}, title), ...its.map(item)];
  }));
}

function showHeading({ name, type, where }, views, view, { powered }) {
  update(
    heading,
    html("h2", {}, name),
    html("p", {},
      badge(type, "idle"),
      where === "spare" && badge("Spare", "warn"),
      where === "removed" && badge("Removed", "warn"),
      where === "fitted" && !powered && badge("No power", "bad")),
    html("div", { class: "views", role: "group", "aria-label": "Views" },
      views.map((key) => link(`#devices/${name}?view=${key}`, key === view, VIEWS[key].label))),
    link(where === "network" ? "#messages" : `#messages?device=${name}`, false, "Its messages"),
  );
}

export function mount(element) {
  const device = html("div", { id: "device", class: "stack" }, heading, body);
  element.append(commission.element, list, device);
}

export function open(name, query) {
  wanted = { name: name.toLowerCase(), view: query.get("view") };
}

export async function refresh(state) {
  const listing = await ask("devices");
  const devices = [...listing.devices, ...NETWORK];
  const name = wanted.name || (state.devices.esme ?? state.devices.gsme ?? state.devices.chf).name;
  const device = devices.find((each) => each.name === name);
  const sheet = device && await ask(`device/${name}`);
  commission.refresh(listing);
  showList(devices, device);
  heading.hidden = !device;
  if (!device) return body.replaceChildren(empty(`This home has no device named ${name}.`));
  const views = Object.keys(VIEWS).filter((key) => VIEWS[key].suits(device));
  const view = views.includes(wanted.view) ? wanted.view : "state";
  const key = `${name} ${view}`;
  if (!made.has(key)) made.set(key, VIEWS[view].make(device, listing, sheet));
  showHeading(device, views, view, sheet);
  made.get(key).refresh({ ...sheet, device, listing }, state);
  if (body.firstChild !== made.get(key).element) body.replaceChildren(made.get(key).element);
  return null;
}
