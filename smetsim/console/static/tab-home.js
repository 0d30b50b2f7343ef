// The Home tab: the home at a glance, with buttons for its Clocks, links and supply.

import { act } from "./acting.js";
import { byId, show } from "./dom.js";
import { showClocks, showFace, showMap } from "./home.js";
import { showPlots } from "./plots.js";

let state = null;

function showControls({ devices, wan }) {
  const meters = Object.values(devices).filter(({ supply }) => supply).map(({ name }) => name);
  if (String([...byId("meter").options].map(({ value }) => value)) !== String(meters)) {
    byId("meter").replaceChildren(...meters.map((name) => new Option(name.toUpperCase(), name)));
  }
  show("wan", wan.link_up ? "Cut WAN" : "Restore WAN");
  show("power", devices.chf.powered ? "Cut power" : "Restore power");
  byId("clock").hidden = !meters.length;
  byId("wake").hidden = !devices.gsme;
}

export function mount() {
  byId("clock").addEventListener("submit", (event) => {
    event.preventDefault();
    const action = event.submitter.value;
    const amount = { [action === "skew" ? "seconds" : "tolerance"]: byId("seconds").valueAsNumber };
    act(event.submitter, { action, device: byId("meter").value, ...amount });
  });
  const onClick = (id, request) =>
    byId(id).addEventListener("click", () => act(byId(id), { action: id, ...request() }));
  onClick("wake", () => ({}));
  onClick("wan", () => ({ up: !state.wan.link_up }));
  onClick("power", () => ({ on: !state.devices.chf.powered }));
}

export function refresh(latest) {
  state = latest;
  for (const draw of [showControls, showMap, showClocks, showFace, showPlots]) draw(state);
}
