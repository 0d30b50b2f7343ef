// A decoded GBCS message, as branches that open and close.

import { html } from "./dom.js";

const OPEN_UP_TO = 24;

export function tree({ label, value, offset, children }) {
  const line = [
    html("span", { class: "muted", ...(offset != null && { title: `Octet ${offset}` }) }, label),
    value != null && ` ${value}`,
  ];
  if (!children?.length) return html("div", { class: "leaf" }, line);
  const details = html("details", {}, html("summary", {}, line));
  const fill = () => details.children.length === 1 && details.append(...children.map(tree));
  details.addEventListener("toggle", fill);
  details.open = children.length <= OPEN_UP_TO;
  if (details.open) fill();
  return details;
}
