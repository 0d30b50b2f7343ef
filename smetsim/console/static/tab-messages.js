// The Messages tab: its filters and exports, and which page of the list is on show.

import { capital } from "./acting.js";
import { ask } from "./api.js";
import { clearDetail, refreshDetail, showDetail } from "./detail.js";
import { byId, html, number, sentence, show, words } from "./dom.js";
import { KINDS, OUTCOMES, chooseNone, onChoice, showRows } from "./messages-list.js";
import { button, download, field, offer } from "./widgets.js";

const FORMATS = { json: "JSON", csv: "CSV", pcap: "pcap" };
const TYPING_PAUSE = 150;

const filters = {
  q: html("input", { type: "search", placeholder: "Code, name, ID or reason" }),
  device: html("select"),
  party: html("select"),
  kind: html("select"),
  outcome: html("select"),
};
const exports = Object.entries(FORMATS).map(([format, name]) =>
  download(name, "", { "data-format": format, "aria-label": `Export as ${name}` }));
const pagers = {
  newer: button("Newer", () => turn("newer"), { hidden: "" }),
  older: button("Older", () => turn("older"), { hidden: "" }),
};

let page = {};
let before = null;
let shown = null;
let life = null;
let latest = null;
let pause = null;

const selection = () => new URLSearchParams(
  Object.entries(filters).map(([name, { value }]) => [name, value]).filter(([, value]) => value),
).toString();

function aimExports() {
  for (const link of exports) {
    link.href = `api/exchanges-file/${link.dataset.format}?${selection()}`;
  }
}

function turn(way) {
  if (pagers[way].ariaDisabled) return;
  before = page[way];
  load().catch(() => {});
}

/** The address follows the filters, so that it can be kept or reloaded. */
function filtered() {
  const query = selection();
  before = null;
  aimExports();
  history.replaceState(null, "", `#messages${query && `?${query}`}`);
  clearTimeout(pause);
  pause = setTimeout(() => load().catch(() => {}), TYPING_PAUSE);
}

function showPage(answer, nothing) {
  page = answer;
  const { rows, total, skipped = 0 } = answer;
  const range = `${number(skipped + 1)} to ${number(skipped + rows.length)} of `;
  const part = rows.length < total ? range : "";
  show("message-count", total ? `${part}${number(total)} ${total > 1 ? "rows" : "row"}` : "");
  pagers.newer.hidden = pagers.older.hidden = !part;
  pagers.newer.ariaDisabled = skipped ? null : "true";
  pagers.older.ariaDisabled = answer.older ? null : "true";
  showRows(rows, nothing);
}

async function load() {
  const mine = (latest = Symbol());
  const query = selection();
  const asked = `${query}&before=${before ?? ""}`;
  let answer;
  try {
    answer = await ask(`exchanges?${asked}&seen=${asked === shown ? page.version : ""}`);
  } catch (error) {
    if (!query) throw error;
    if (mine === latest) showPage({ rows: [], total: 0, version: "" }, capital(error.message));
    return;
  }
  if (mine !== latest || !answer.rows) return;
  if (life !== answer.version.split("-")[0]) {
    life = answer.version.split("-")[0];
    chooseNone();
    clearDetail();
  }
  showPage(answer, query ? "Nothing matches these filters." : "Nothing has happened yet.");
  if (asked !== shown) byId("rows").scrollTop = 0;
  shown = asked;
  await refreshDetail();
}

export function mount(_, { ids, parties }) {
  const any = (choices) => [["", "Any"], ...choices];
  offer(filters.device, any(Object.keys(ids)));
  offer(filters.party, any(Object.keys(parties).map((name) => [name, words(name)])));
  offer(filters.kind, any(Object.entries(KINDS).map(([kind, [name]]) => [kind, name])));
  offer(filters.outcome, any(Object.keys(OUTCOMES).map((name) => [name, sentence(name)])));
  const label = (name) => (name === "q" ? "Search" : sentence(name));
  byId("message-filters").append(
    ...Object.entries(filters).map(([name, input]) => field(label(name), input)),
    html("div", { class: "buttons", role: "group", "aria-label": "Export" },
      html("span", { class: "muted" }, "Export"), exports),
  );
  byId("message-filters").addEventListener("input", filtered);
  byId("messages").querySelector(".heading").append(pagers.newer, pagers.older);
  onChoice(showDetail);
}

/** An address with no query leaves the filters as they were. */
export function open(_, query) {
  if (query.size && query.toString() !== selection()) {
    for (const [name, input] of Object.entries(filters)) {
      const value = query.get(name) ?? "";
      input.value = value;
      if (input.value !== value) input.add(new Option(value, value, false, true));
    }
    before = null;
  }
  aimExports();
}

export const refresh = load;
