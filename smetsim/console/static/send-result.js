// The result of a request: as a table or a plot, and as DUIS, GBCS and MMC.

import { capital } from "./acting.js";
import { ask } from "./api.js";
import { chart } from "./chart.js";
import { empty, html, number, sentence, show, stamp, words } from "./dom.js";
import { tree } from "./tree.js";
import { choice, codeBlock, download, field, offer, switcher, table } from "./widgets.js";

const TONES = { succeeded: "good", waiting: "warn", warning: "warn", unknown: "idle", cancelled: "idle", accepted: "warn" };
const MOST_ROWS = 2000;
const HALF_HOUR = 1800e3;

const earlier = html("select", { "aria-label": "Requests sent" });
const verdict = html("div", { role: "status" });
const body = html("div", { class: "stack" });
const views = { Table: tables, Plot: plot, DUIS: duis, GBCS: gbcs, MMC: mmc };
const tabs = switcher("Show the result as", Object.keys(views), () => draw());

let wanted = null;
let result = null;

function tables() {
  if (!result.tables.length) {
    const has = ["succeeded", "warning", "accepted"].includes(result.state);
    return empty(has ? "Its result has no values." : "It has no result. DUIS has the messages.");
  }
  const cut = result.tables.some(({ rows }) => rows.length > MOST_ROWS);
  return [
    result.tables.map((each) =>
      table({ ...each, rows: each.rows.slice(0, MOST_ROWS) }, each.title || "Result"),
    ),
    html(
      "div",
      { class: "buttons" },
      download("Save as CSV", `result-csv/${result.number}`),
      cut &&
        html(
          "span",
          { class: "tick muted" },
          `The first ${number(MOST_ROWS)} rows are shown. The CSV has them all.`,
        ),
    ),
  ];
}

function plot() {
  if (!result.series.length) return empty("Only a log of quantities can be plotted.");
  const quantity = choice(result.series.map(({ name }, index) => [String(index), name]));
  const redraw = () => {
    const { name, points } = result.series[quantity.value];
    const gap = points.length > 1 && Date.parse(points[1][0]) - Date.parse(points[0][0]);
    const bars = Math.abs(gap) === HALF_HOUR && /\((kWh|kvarh|m³|m3)\)$/.test(name);
    chart("result-plot", {
      now: points.at(-1)[0],
      series: [{ name, colour: 0, shape: bars ? "bars" : "dots", points }],
      include: bars ? [0] : [],
      height: 300,
    });
  };
  quantity.addEventListener("change", redraw);
  queueMicrotask(redraw);
  return [field("Quantity", quantity), html("div", { id: "result-plot", class: "plot" })];
}

function duis() {
  return result.duis.map(({ title, indented, exact }, index) =>
    html(
      "details",
      index ? {} : { open: "" },
      html("summary", {}, title),
      codeBlock(title, indented, exact),
    ),
  );
}

function gbcs() {
  if (!result.gbcs.length) return empty("No GBCS command has been sent for it.");
  return result.gbcs.map(({ title, hex, tree: decoded }) =>
    html(
      "details",
      { open: "" },
      html("summary", {}, title),
      html(
        "div",
        { class: "tree scroll", tabindex: 0, role: "group", "aria-label": title },
        tree(decoded),
      ),
      codeBlock(`${title} as hex`, hex),
    ),
  );
}

function mmc() {
  return result.mmc ? codeBlock("MMC", result.mmc) : empty("Only a device’s response has MMC.");
}

function draw() {
  for (const part of [earlier, tabs.element]) part.hidden = !result;
  if (!result) return show(body, empty("Send a request to see its result here."));
  const waited = result.waited >= 1 && ` Time advanced by ${number(result.waited, 0)} s.`;
  show(
    verdict,
    html(
      "p",
      { class: `verdict ${TONES[result.state] ?? "bad"}` },
      html("b", {}, `${sentence(result.state)}.`),
      result.said && ` ${capital(result.said).replace(/\.?$/, ".")}`,
      waited,
    ),
  );
  const facts = [
    `Sent at ${stamp(result.time)} as ${result.id}`,
    result.sent_as && `with ${result.sent_as}`,
  ];
  return body.replaceChildren(
    ...[views[tabs.chosen()]()].flat(3).filter(Boolean),
    html("small", { class: "wraps" }, facts.filter(Boolean).join(" ")),
  );
}

async function refresh() {
  const { requests } = await ask("requests");
  const chosen = requests.find((each) => each.number === wanted) ?? requests[0] ?? null;
  const same = (key) => chosen?.[key] === result?.[key];
  if (!result || !["number", "title", "time", "state", "said"].every(same)) {
    result = chosen && (await ask(`result/${chosen.number}`));
    if (!result) show(verdict);
    if (tabs.chosen() === "Plot" && !result?.series.length) tabs.choose("Table");
    draw();
  }
  const label = ({ number: n, title, state }) => [String(n), `#${n} · ${title} · ${words(state)}`];
  offer(earlier, requests.map(label));
  if (wanted === null || wanted === chosen?.number) earlier.value = chosen?.number;
}

earlier.addEventListener("change", () => {
  wanted = Number(earlier.value);
  document.dispatchEvent(new Event("acted"));
});

export const results = {
  element: html(
    "section",
    { id: "results", class: "stack" },
    html("div", { class: "heading" }, html("h2", {}, "Result"), earlier),
    verdict,
    tabs.element,
    body,
  ),
  choose: (sent) => (wanted = sent),
  refresh,
};
