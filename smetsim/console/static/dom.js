// Building elements. A string child is always a text node, so no value is ever read as markup.

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(3).filter(Boolean));
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/**
 * Puts children in an element, or in the one with that ID. It leaves alone what has not changed,
 * which keeps a selection and a screen reader's place.
 */
export function show(place, ...children) {
  const parent = typeof place === "string" ? byId(place) : place;
  const next = fill(parent.cloneNode(false), {}, children);
  if (!next.isEqualNode(parent)) parent.replaceChildren(...next.childNodes);
}

export const empty = (text) => html("p", { class: "empty" }, text);
export const badge = (text, tone) => html("span", { class: `badge ${tone}` }, text);
export const words = (name) => String(name).replaceAll("_", " ");
export const sentence = (name) => words(name).replace(/^./, (first) => first.toUpperCase());
export const dayOf = (iso) => iso.slice(0, 10);
export const timeOf = (iso) => iso.slice(11, 19);
export const stamp = (iso) => `${dayOf(iso)} ${timeOf(iso)}`;
export const number = (value, digits = 3) =>
  value.toLocaleString("en-GB", { maximumFractionDigits: digits });
