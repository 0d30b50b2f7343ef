// The fleet's rates and alerts, as the console has counted them.

import { capital } from "./acting.js";
import { chart } from "./chart.js";
import { empty, html, number, show, stamp } from "./dom.js";
import { homeLink, homeLinks, redraw } from "./fleet-parts.js";
import { table } from "./widgets.js";

const KINDS = {
  commands: ["Commands", 0],
  responses: ["Responses", 2],
  refusals: ["Refusals and errors", 4],
  alerts: ["Alerts", 1],
};
const CAVEAT = "Totals and alerts are since the console started. It can miss events under load.";

const named = ({ code, name }) => html("span", {}, html("b", {}, code), ` ${capital(name)}`);

export function codesTable(codes, label) {
  const rows = codes.map((its) => [named(its), number(its.count), homeLinks(its.homes, its.code)]);
  return table({ columns: ["Alert", "Count", "Latest homes"], rows }, label);
}

function plot(rates) {
  const now = Math.floor(Date.now() / 1000);
  const at = (ago) => new Date((now - ago) * 1000).toISOString();
  const series = Object.entries(KINDS).map(([kind, [name, colour]]) => {
    const points = rates[kind].map((count, n, all) => [at(all.length - n), count]);
    return { name, colour, shape: "steps", points };
  });
  chart("fleet-plot", { now: at(0), series, include: [0, 4] });
}

export function trafficPart() {
  const [totals, codes, latest] = [html("dl", { class: "totals" }), html("div"), html("div")];
  const section = (id, kind, title, note, ...children) => {
    const heading = html("h2", {}, `${title} `, html("small", {}, note));
    return html("section", { id, class: `${kind} stack` }, heading, children);
  };
  const elements = [
    section(
      "fleet-rates", "wide plot", "Rates", "messages in each second, by this computer’s UTC",
      html("div", { id: "fleet-plot" }), totals, html("small", {}, CAVEAT),
    ),
    section("fleet-codes", "half", "Alerts by code", "once for each party that is told", codes),
    section("fleet-latest", "half", "Latest alerts", "newest first", latest),
  ];

  function draw(traffic) {
    plot(traffic.rates);
    show(totals, Object.entries(KINDS).map(([kind, [name]]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, number(traffic.totals[kind])))));
    const rows = traffic.latest.map((alert) => [
      html("time", {}, stamp(alert.time)),
      homeLink(alert.home, Object.values(alert).join()),
      alert.device,
      named(alert),
    ]);
    const list = table({ columns: ["UTC", "Home", "Device", "Alert"], rows }, "Latest alerts");
    const none = () => empty("There has been no alert.");
    redraw(codes, rows.length ? codesTable(traffic.codes, "Alerts by code") : none());
    redraw(latest, rows.length ? list : none());
  }
  return { elements, draw };
}
