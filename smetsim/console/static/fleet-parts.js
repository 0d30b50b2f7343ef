// What the parts of the Fleet tab share.

import { act } from "./acting.js";
import { html, number, show } from "./dom.js";
import { addressOf } from "./fleet-frame.js";
import { choice, field } from "./widgets.js";

export const many = (count, thing) => `${number(count)} ${thing}${count === 1 ? "" : "s"}`;

export const homeLink = (home, key) =>
  html("a", { href: addressOf(home), "aria-label": `Home ${home}`, "data-key": key }, `${home}`);

/** `key` tells these links from any others to the same homes. */
export const homeLinks = (homes, key) =>
  html("span", { class: "homes" }, homes.map((home) => homeLink(home, `${key} ${home}`)));

/** Like `show`, but it keeps a table's scroll position, and the focus on whatever has a key. */
export function redraw(place, ...children) {
  const focused = place.contains(document.activeElement) && document.activeElement;
  const { scrollTop = 0, scrollLeft = 0 } = place.querySelector(".scroll") ?? {};
  show(place, ...children);
  const scroller = place.querySelector(".scroll");
  if (scroller && (scrollTop || scrollLeft)) scroller.scrollTo(scrollLeft, scrollTop);
  if (!focused || focused.isConnected) return;
  const keyed = [...place.querySelectorAll("[data-key]")];
  const same = keyed.find(({ dataset }) => dataset.key === focused.dataset.key);
  (same ?? scroller)?.focus({ preventScroll: true });
}

export const regionChoice = ({ regions }) =>
  choice([["", "All regions"], ...regions.map((region) => [region, region])]);

/** Fields that choose some homes, and a function that acts on those. */
export function homePicker(fleet) {
  const end = (value) =>
    html("input", { type: "number", min: 0, max: fleet.homes - 1, required: "", value });
  const [region, first, last] = [regionChoice(fleet), end(0), end(fleet.homes - 1)];
  const actOnThem = (pressed, request) => {
    const range = { first: first.valueAsNumber, last: last.valueAsNumber };
    const where = { ...range, region: region.value || null };
    return act(pressed, { ...request, ...where }, { path: "fleet-act" });
  };
  const fields = [field("Region", region), field("First home", first), field("Last home", last)];
  return { fields, actOnThem };
}
