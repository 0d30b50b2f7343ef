// Fitting and removing a device, and changing a meter's supplier.

import { control } from "./acting.js";
import { steps } from "./devices-commission.js";
import { html, show } from "./dom.js";
import { card, given, line, note, submit, text } from "./entry.js";
import { button, choice, field, offer } from "./widgets.js";

const NEXT = "The DCC was not told: Commission does that.";

function fit(pressed, device, replaces) {
  const said = `Fitted ${device}${replaces ? ` in place of ${replaces}` : ""}. ${NEXT}`;
  return control(pressed, "fit", { device, replaces }, said);
}

function fitting({ node, kind }) {
  const [where, spare, old] = [html("p"), choice([]), choice([])];
  const exchange = line(
    (pressed) => fit(pressed, spare.value, node),
    field("Replace it with", spare),
    submit("Exchange"),
  );
  const putIn = line(
    (pressed) => fit(pressed, node, given(old)),
    field("It replaces", old),
    submit("Fit", { class: "primary" }),
  );
  const remove = html("div", { class: "buttons" }, button("Remove", (pressed) =>
    control(pressed, "remove", { device: node }, `Removed ${node}. The DCC was not told.`)));
  const noSpare = html(
    "div",
    { class: "stack" },
    note("There is no spare of this type. To have one, add this to the home file, and start a new"
      + " home from it."),
    html("pre", {}, `[device.spare_${kind}]\ntype = "${kind}"\nspare = true`),
  );
  function refresh({ device, listing }) {
    const fitted = device.where === "fitted";
    const alike = listing.devices.filter((its) => its.kind === kind && its.node !== node);
    const nodes = (test) => [...new Set(alike.filter(test).map((its) => its.node))];
    const spares = nodes((its) => its.where !== "fitted");
    offer(spare, spares);
    offer(old, [
      ...nodes((its) => its.where === "fitted"),
      ["", "Nothing that is fitted"],
      ...nodes((its) => its.where === "removed").map((name) => [name, `${name} (removed)`]),
    ]);
    const before = device.replaced ? `, in place of ${device.replaced}` : "";
    show(where, fitted ? `It is at the premises${before}.` : "It is not at the premises.");
    exchange.hidden = !fitted || !spares.length;
    noSpare.hidden = !fitted || spares.length > 0 || kind === "hht";
    remove.hidden = !fitted;
    putIn.hidden = fitted;
  }
  return { element: card("Fit and remove", {}, where, exchange, putIn, remove, noSpare), refresh };
}

function switching({ name }) {
  const [holder, to, time, taken] = [html("p"), choice([]), text({ placeholder: "now" }), steps()];
  const change = (pressed) =>
    taken.run(pressed, { action: "change_supplier", meter: name, to: to.value, time: given(time) });
  const element = card(
    "Change of supplier",
    {},
    holder,
    line(change, field("New supplier", to), field("From", time), submit("Change supplier")),
    note("The time may be later, such as now+2d or 2030-04-01T00:00Z."),
    taken.element,
  );
  function refresh({ supplier, listing }) {
    show(holder, `Its supplier cells hold the credentials of ${supplier ?? "nobody"}.`);
    offer(to, listing.suppliers.filter((its) => its !== supplier));
  }
  return { element, refresh };
}

export function installation(device) {
  const isMeter = ["ESME", "GSME", "SAPC"].includes(device.type);
  const parts = [fitting(device), ...(isMeter ? [switching(device)] : [])];
  return {
    element: html("div", { class: "cards" }, parts.map(({ element }) => element)),
    refresh: (sheet) => parts.forEach((part) => part.refresh(sheet)),
  };
}
