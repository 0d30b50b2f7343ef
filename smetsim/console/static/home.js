// The home as it is now: its links, its Clocks and its display.

import {
  badge, byId, dayOf, empty, html, number, sentence, show, stamp, svg, timeOf, words,
} from "./dom.js";
import { displayScreen } from "./screen.js";
import { update } from "./update.js";

const TONES = { reliable: "good", accurate: "good", unreliable: "warn" };
const [BOX_WIDTH, BOX_HEIGHT, ROW, LEFT, RIGHT] = [124, 36, 42, 1, 215];

function box(x, y, device, name, note, tone, hint = name) {
  const href = `#devices/${device}`;
  return svg(
    "a",
    { href, class: `node ${tone}`, transform: `translate(${x} ${y})`, "data-node": name },
    svg("title", {}, hint),
    svg("rect", { width: BOX_WIDTH, height: BOX_HEIGHT, rx: 7 }),
    svg("circle", { cx: 13, cy: BOX_HEIGHT / 2, r: 4 }),
    svg("text", { x: 25, y: 15, class: "name" }, name),
    svg("text", { x: 25, y: 29 }, note),
  );
}

const wire = (path, up) => svg("path", { d: path, class: up ? "wire" : "wire down" });

function condition(device) {
  if (!device.powered) return ["no power", "bad"];
  if (device.han_attached === false) return ["off the SMHAN", "idle"];
  const status = device.inventory_status;
  if (status && status !== "commissioned") return [words(status).split(" ")[0], "warn"];
  if (device.supply) return [`supply ${device.supply}`, device.supply === "enabled" ? "good" : "warn"];
  return [device.switch ? `switch ${device.switch}` : "on", "good"];
}

export function showMap({ devices, wan }) {
  const { chf, gpf, ...others } = devices;
  const count = Object.keys(others).length;
  const height = Math.max(count, 4) * ROW;
  const [middle, hubY] = [LEFT + BOX_WIDTH / 2, height / 2 + 20];
  const [fromX, fromY] = [LEFT + BOX_WIDTH, hubY + BOX_HEIGHT / 2];
  const joined = wan.link_up && wan.hub_joined && chf.powered;
  const wanState = joined ? "up" : wan.link_up ? "not joined" : "down";
  const parts = Object.entries(others).flatMap(([, device], index) => {
    const y = 2 + (height - count * ROW) / 2 + index * ROW;
    const [toY, bend] = [y + BOX_HEIGHT / 2, (fromX + RIGHT) / 2];
    const up = device.han_attached && device.powered && chf.powered;
    return [
      wire(`M${fromX} ${fromY}C${bend} ${fromY} ${bend} ${toY} ${RIGHT} ${toY}`, up),
      box(RIGHT, y, device.name, device.name.toUpperCase(), ...condition(device), device.id),
    ];
  });
  update(byId("map"), svg(
    "svg",
    { viewBox: `0 0 ${RIGHT + BOX_WIDTH + 1} ${height}`, role: "group", "aria-label": "Links" },
    wire(`M${middle} ${2 + BOX_HEIGHT}V${hubY}`, joined),
    svg("text", { x: middle + 8, y: (BOX_HEIGHT + hubY) / 2 + 4 }, `WAN ${wanState}`),
    box(LEFT, 2, "dcc", "DCC", "and its parties", "good"),
    box(LEFT, hubY, chf.name, "Hub", ...condition(chf), `CHF ${chf.id}, GPF ${gpf.id}`),
    parts,
  ));
}

function offset(seconds) {
  if (seconds === null) return "–";
  const sign = seconds > 0 ? "+" : seconds < 0 ? "−" : "";
  return `${sign}${number(Math.abs(seconds), Math.abs(seconds) < 100 ? 3 : 0)} s`;
}

export function showClocks({ devices, now }) {
  const reading = (time) => (dayOf(time) === dayOf(now) ? timeOf(time) : stamp(time));
  const rows = Object.entries(devices).filter(([, device]) => device.clock);
  show("clock-rows", rows.map(([name, { clock, name: own }]) => html(
    "tr",
    { "data-device": name },
    html("th", { scope: "row" }, own.toUpperCase()),
    html("td", {}, clock.time ? reading(clock.time) : "–"),
    html("td", { class: "number" }, offset(clock.offset)),
    html("td", {}, badge(sentence(clock.status), TONES[clock.status] ?? "bad")),
  )));
  const wake = devices.gsme?.next_wake;
  show("next-wake", wake && `The gas meter next wakes at ${reading(wake)}.`);
}

export function showFace({ devices }) {
  const device = devices.ihd ?? devices.ppmid;
  if (!device) return show("face", empty("This home has no display."));
  return show("face", displayScreen(device, devices.ihd ? "IHD" : "PPMID", devices));
}
