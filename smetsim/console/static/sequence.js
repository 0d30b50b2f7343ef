// The sequence diagram. Each event is a button, with an arrow or a mark under its label.

import { showDetail } from "./detail.js";
import { byId, dayOf, empty, html, sentence, show, svg, timeOf, words } from "./dom.js";

const UNSAID = ["n", "seq", "time", "node", "event", "device", "decodable", "command", "counter"];
const BAD = ["refused", "error", "not_supported", "dropped", "fault", "hub_refused", "join_refused"];

const list = byId("sequence");
let rows = new Map();
let source = null;

function cast({ devices, parties }) {
  const own = ["esme", "gsme"].filter((name) => name in devices);
  const lanes = ["Party", "DCC", "Hub", ...own.map((name) => name.toUpperCase()), "Others"];
  const names = new Map([
    ...Object.entries(parties).map(([name, id]) => [id, words(name)]),
    ...Object.entries(devices).map(([name, { id }]) => [id, name.toUpperCase()]),
  ]);
  const aliases = { CHF: "Hub", GPF: "Hub", HUB: "Hub", WAN: "DCC", CONDUCTOR: "DCC" };
  const name = (id) => names.get(id) ?? id;
  const place = (lane) => ((lanes.indexOf(lane) + 0.5) * 100) / lanes.length;
  function at(id) {
    const known = String(name(id)).toUpperCase();
    if (Object.values(parties).includes(id)) return place("Party");
    return place(aliases[known] ?? (lanes.includes(known) ? known : "Others"));
  }
  return { lanes, name, place, at };
}

/** What a row says, and the two ends of its arrow. A mark has only the first. */
function describe(event, { name }) {
  const kind = event.event;
  if (event.decodable && event.originator) {
    const who = `${name(event.originator)} → ${name(event.target)}`;
    const title = kind === "alert" ? event.use_case : `${event.use_case} ${kind}`;
    return [title, who, event.originator, event.target];
  }
  if (kind === "error") return [`Error ${event.code}`, event.error, "dcc", event.party];
  if (kind === "dcc_alert") return [`DCC alert ${event.code}`, name(event.party), "dcc", event.party];
  if (kind === "refused") return [`Refused: ${words(event.check)}`, event.reason, event.device];
  if (kind === "rewound") return ["Time went back", "a reset or a restore"];
  if (kind === "gap") return ["Events were missed", String(event.missed)];
  const facts = Object.entries(event)
    .filter(([key]) => !UNSAID.includes(key))
    .map(([key, value]) => `${key === "use_case" || key === kind ? "" : words(key)} ${name(value)}`);
  return [sentence(kind), facts.join(",").replace(/, ?/g, ", ").trim(), event.node];
}

function drawing({ lanes, place, at }, from, to) {
  const lines = lanes.map((lane) => {
    const x = `${place(lane)}%`;
    return svg("line", { class: "life", x1: x, x2: x, y1: 0, y2: "100%" });
  });
  const marks = from ? [svg("circle", { cx: `${at(from)}%`, cy: 7, r: to ? 2.5 : 4 })] : [];
  if (to) {
    const back = at(to) < at(from) ? 8 : -8;
    marks.push(
      svg("line", { x1: `${at(from)}%`, x2: `${at(to)}%`, y1: 7, y2: 7 }),
      svg("svg", { x: `${at(to)}%`, y: 7 }, svg("path", { d: `M0 0L${back} -4v8z` })),
    );
  }
  return svg("svg", { "aria-hidden": "true" }, lines, marks);
}

function row(event, people) {
  const [title, note, from, to] = describe(event, people);
  const button = html(
    "button",
    { class: `row ${event.event}`, tabindex: -1 },
    html("time", {}, timeOf(event.time), html("small", {}, dayOf(event.time))),
    html("span", {}, html("b", {}, title), " ", note),
    drawing(people, from, to),
  );
  const entry = { button, event, title, name: people.name };
  button.addEventListener("click", () => choose(entry));
  return entry;
}

function choose(entry) {
  for (const { button } of rows.values()) {
    button.ariaCurrent = button === entry.button ? "true" : null;
    button.tabIndex = button === entry.button ? 0 : -1;
  }
  showDetail(entry);
}

export function showSequence(events, state, life) {
  const people = cast(state);
  const following = list.scrollHeight - list.scrollTop - list.clientHeight < 40;
  show("lanes", people.lanes.map((lane) => html("span", {}, lane)));
  if (life !== source || !rows.size) {
    [source, rows] = [life, new Map()];
    list.replaceChildren(...(events.length ? [] : [empty("Nothing has happened yet.")]));
  }
  for (const [n, { button }] of rows) {
    if (n < events[0].n && rows.delete(n)) button.remove();
  }
  for (const event of events) {
    if (!rows.has(event.n)) list.append(rows.set(event.n, row(event, people)).get(event.n).button);
    const entry = rows.get(event.n);
    const settled = event.handled && !entry.event.handled;
    entry.event = event;
    entry.button.classList.toggle("bad", BAD.includes((event.handled ?? event).event));
    if (settled && entry.button.ariaCurrent) showDetail(entry, false);
  }
  if (!list.querySelector("[aria-current]")) {
    for (const { button } of rows.values()) button.tabIndex = button.nextSibling ? -1 : 0;
  }
  if (following) list.scrollTop = list.scrollHeight;
}

list.addEventListener("keydown", (event) => {
  const next = {
    ArrowUp: event.target.previousSibling,
    ArrowDown: event.target.nextSibling,
    Home: list.firstChild,
    End: list.lastChild,
  }[event.key];
  if (!next?.matches?.(".row")) return;
  event.preventDefault();
  next.focus();
});
