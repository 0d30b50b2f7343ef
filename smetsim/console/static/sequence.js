// The steps of one row as a sequence diagram. A step that has a message is a button.

import { html, svg } from "./dom.js";
import { when } from "./messages-list.js";

const LANES = { party: "Party", dcc: "DCC", wan: "WAN", hub: "Hub", device: "Device" };
const TONES = {
  refused: "bad",
  not_supported: "bad",
  error: "bad",
  corrupt_message: "bad",
  link_fault: "warn",
  alert: "warn",
  dcc_alert: "warn",
};

const order = Object.keys(LANES);
const place = (lane) => `${((order.indexOf(lane) + 0.5) * 100) / order.length}%`;

function drawing(start, end) {
  const lines = order.map(place).map((x) =>
    svg("line", { class: "life", x1: x, x2: x, y1: 0, y2: "100%" }));
  const marks = start ? [svg("circle", { cx: place(start), cy: 7, r: end ? 2.5 : 4 })] : [];
  if (end) {
    const back = order.indexOf(end) < order.indexOf(start) ? 8 : -8;
    marks.push(
      svg("line", { x1: place(start), x2: place(end), y1: 7, y2: 7 }),
      svg("svg", { x: place(end), y: 7 }, svg("path", { d: `M0 0L${back} -4v8z` })),
    );
  }
  return svg("svg", { "aria-hidden": "true" }, lines, marks);
}

export const lanes = () =>
  html("div", { class: "lanes", "aria-hidden": "true" },
    Object.values(LANES).map((name) => html("span", {}, name)));

/** `earlier` are the steps before it: a command that the hub did not hold comes from the WAN. */
export function stepOf(step, earlier) {
  const has = (name) => earlier.some(({ event }) => event === name);
  const direct = step.start === "hub" && step.end === "device" && has("command") && !has("held");
  return html(
    step.has_message ? "button" : "div",
    { class: `step ${step.event} ${TONES[step.event] ?? ""}`, "data-n": step.n },
    when(step.time),
    html("span", {}, html("b", {}, step.title), " ", step.note),
    drawing(direct ? "wan" : step.start, step.end),
  );
}
