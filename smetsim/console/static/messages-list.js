// One page of the list of messages. A row keeps its button, and so its focus, while it is on show.

import { badge, byId, dayOf, empty, html, sentence, show, timeOf, words } from "./dom.js";

/** The name and the tone of each kind of row. */
export const KINDS = {
  exchange: ["Exchange", "idle"],
  alert: ["Alert", "warn"],
  dcc_alert: ["DCC alert", "warn"],
  dcc_refusal: ["DCC refusal", "bad"],
  change: ["State change", "idle"],
  routine: ["Routine", "idle"],
};
/** The tone of each outcome. */
export const OUTCOMES = {
  waiting: "warn",
  succeeded: "good",
  failed: "bad",
  refused: "bad",
  timed_out: "bad",
  not_delivered: "bad",
  cancelled: "idle",
  unknown: "idle",
};

const list = byId("rows");
const buttons = new Map();
let chosen = null;
let told = () => {};

export const when = (iso) => html("time", {}, timeOf(iso), html("small", {}, dayOf(iso)));

export function onChoice(listener) {
  told = listener;
}

/** For when rows are numbered afresh. */
export function chooseNone() {
  chosen = null;
}

function route({ kind, party, device }) {
  const ends = [party && words(party), device].filter(Boolean);
  if (kind === "exchange") return ends.join(" → ");
  if (kind === "alert") return ends.reverse().join(" → ");
  return kind.startsWith("dcc") && party ? `DCC → ${ends.join(", about ")}` : ends.join(", ");
}

function contents(row) {
  const requests = row.service_requests?.match(/(?<=^| or )\d[\d.]*/g);
  const notes = [
    route(row),
    row.reason,
    requests && `SR ${requests.join(" or ")}`,
    row.counter && `counter ${row.counter}`,
  ];
  const mark = row.outcome ? [sentence(row.outcome), OUTCOMES[row.outcome]] : KINDS[row.kind];
  return [
    when(row.time),
    html("span", { class: "what" }, row.code && html("b", {}, row.code), " ", row.title),
    badge(...mark),
    html("span", { class: "who" }, notes.filter(Boolean).join(" · ")),
  ];
}

/** The list is one stop for the Tab key: the row with the focus, the chosen one or the first. */
function markRows() {
  const focused = list.contains(document.activeElement) && document.activeElement;
  const stop = focused || buttons.get(chosen) || list.firstChild;
  for (const [n, button] of buttons) {
    button.ariaCurrent = n === chosen ? "true" : null;
    button.tabIndex = button === stop ? 0 : -1;
  }
}

export function showRows(rows, nothing) {
  const hadFocus = list.contains(document.activeElement);
  const wanted = new Set(rows.map(({ n }) => n));
  for (const [n, button] of buttons) {
    if (!wanted.has(n) && buttons.delete(n)) button.remove();
  }
  if (!rows.length) return show(list, empty(nothing));
  list.querySelector(".empty")?.remove();
  let next = list.firstChild;
  for (const row of rows) {
    if (buttons.has(row.n)) next = buttons.get(row.n).nextSibling;
    else buttons.set(row.n, list.insertBefore(html("button", { "data-n": row.n }), next));
    buttons.get(row.n).className = `row ${row.kind}`;
    show(buttons.get(row.n), contents(row));
  }
  if (hadFocus && !list.contains(document.activeElement)) list.lastChild.focus();
  return markRows();
}

list.addEventListener("click", ({ target }) => {
  const button = target.closest(".row");
  if (!button) return;
  chosen = Number(button.dataset.n);
  markRows();
  told(chosen);
});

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
  markRows();
});
