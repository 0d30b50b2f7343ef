// One event in full: the check that refused it, and its message as a tree.

import { ask } from "./api.js";
import { byId, html, sentence, show, stamp, words } from "./dom.js";

const HIDDEN = ["n", "event", "time", "decodable", "command", "handled"];

let latest = null;

function leaf(label, value, offset) {
  return [
    html("span", { class: "muted", ...(offset != null && { title: `Octet ${offset}` }) }, label),
    value != null && ` ${value}`,
  ];
}

function branch({ label, value, offset, children }) {
  const line = leaf(label, value, offset);
  if (!children?.length) return html("div", { class: "leaf" }, line);
  const open = children.length <= 24 ? { open: "" } : {};
  return html("details", open, html("summary", {}, line), children.map(branch));
}

function verdict(event, name) {
  const end = event.handled ?? event;
  const note = (tone, head, rest) =>
    html("p", { class: `verdict ${tone}` }, html("b", {}, head), " ", rest);
  const device = name(end.device);
  switch (end.event) {
    case "refused":
      return note("bad", `Refused by the ${device} at its ${words(end.check)} check:`, end.reason);
    case "error":
      return note("bad", `The DCC reports ${end.code}:`, end.error);
    case "not_supported":
      return note("bad", `The ${device} does not support ${end.use_case}.`);
    case "executed":
      return note("good", `Executed by the ${device}`, `at ${stamp(end.time)}.`);
    case "command":
      return note("warn", "No device has handled it so far.");
    default:
      return null;
  }
}

export async function showDetail({ event, title, name }, reveal = true) {
  const mine = (latest = Symbol());
  const number = event.decodable ? event.n : event.command;
  let body = Object.entries(event)
    .filter(([key]) => !HIDDEN.includes(key))
    .map(([key, value]) => branch({ label: sentence(key), value: String(name(value)) }));
  if (number) {
    try {
      const { tree, hex } = await ask(`message/${number}`);
      const octets = html("div", { class: "leaf" }, hex.replace(/../g, "$& "));
      body = [branch(tree), html("details", {}, html("summary", {}, leaf("Octets")), octets)];
    } catch (error) {
      body.push(html("p", { class: "verdict bad" }, `Not decoded: ${error.message}`));
    }
  }
  if (mine !== latest) return;
  show(
    "detail",
    html("h3", {}, title, " ", html("small", {}, stamp(event.time))),
    verdict(event, name),
    html("div", { class: "tree" }, body),
  );
  if (!reveal) return;
  byId("detail").scrollTop = 0;
  byId("decoded").scrollIntoView({ block: "nearest" });
}
