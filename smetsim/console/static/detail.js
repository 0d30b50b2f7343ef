// The chosen row in full: its outcome, its steps, and the message of the chosen step.

import { capital } from "./acting.js";
import { ask } from "./api.js";
import { byId, empty, html, number, sentence, show, stamp, words } from "./dom.js";
import { panel, showMessage } from "./messages-decoded.js";
import { OUTCOMES } from "./messages-list.js";
import { lanes, stepOf } from "./sequence.js";
import { table } from "./widgets.js";

const head = html("div");
const sequence = html("div", { id: "sequence" });
byId("detail").append(head, sequence, panel);

/** The row that is chosen, the steps that are drawn, and the step whose message is on show. */
let current = null;

function facts(row) {
  const named = (name, id) => name && (id && id !== name ? `${words(name)} (${id})` : name);
  const own = row.party_counter ? `, and the party’s own is ${row.party_counter}` : "";
  const pairs = [
    ["Service Request", row.service_requests],
    ["Party", named(row.party, row.party_id)],
    ["Sent by", row.sent_by && `the DCC, as the ${words(row.sent_by).replace("acb", "ACB")}`],
    ["Device", named(row.device, row.device_id)],
    ["Counter", row.counter && row.counter + own],
    ["Period", row.kind === "routine" && `${stamp(row.time)} to ${stamp(row.last_time)}`],
  ].filter(([, value]) => value);
  return html("dl", { class: "facts" },
    pairs.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));
}

function verdict({ outcome, reason }) {
  return outcome && html("p", { class: `verdict ${OUTCOMES[outcome]}` },
    html("b", {}, `${sentence(outcome)}.`), " ", capital(reason));
}

function unfolded({ count }, steps) {
  const rows = steps.map(({ time, device, title, note }) =>
    [stamp(time), device, `${title}: ${note}`]);
  const kept = `The console has kept the newest ${number(steps.length)} of ${number(count)}.`;
  return [
    steps.length < count && html("p", { class: "muted" }, kept),
    table({ columns: ["Time", "Device", "Event"], rows }, "Routine events"),
  ];
}

async function chooseStep(step) {
  current.step = step;
  for (const button of sequence.querySelectorAll("button")) {
    button.ariaCurrent = Number(button.dataset.n) === step?.n ? "true" : null;
  }
  await showMessage(current.n, step);
}

/** Steps are only ever added, so those that are drawn keep their focus. */
function addSteps(steps) {
  if (!current.steps.length) sequence.replaceChildren(lanes());
  for (const step of steps.slice(current.steps.length)) {
    const element = stepOf(step, current.steps);
    if (step.has_message) element.addEventListener("click", () => chooseStep(step));
    sequence.append(element);
    current.steps.push(step);
  }
}

export function clearDetail(text = "Choose a row to see its steps and decode its messages.") {
  current = null;
  show(head, empty(text));
  show(sequence);
  showMessage();
}

export async function refreshDetail() {
  const mine = current;
  if (!mine) return;
  const answer = await ask(`exchange/${mine.n}`).catch((error) => error);
  if (mine !== current) return;
  if (answer instanceof Error) {
    if (!mine.drawn) clearDetail(`${capital(answer.message)}.`);
    return;
  }
  const { row, steps } = answer;
  const title = [row.code, row.title].filter(Boolean).join(" ");
  show(head, html("h3", {}, title), verdict(row), facts(row));
  if (row.kind === "routine") show(sequence, unfolded(row, steps));
  else addSteps(steps);
  mine.drawn = true;
  if (mine.step) return;
  const messages = steps.filter((step) => step.has_message);
  await chooseStep(messages.find(({ event }) => event === "response") ?? messages[0]);
}

export async function showDetail(n) {
  current = { n, steps: [] };
  await refreshDetail();
  byId("detail").scrollTop = 0;
  byId("decoded").scrollIntoView({ block: "nearest" });
}

clearDetail();
