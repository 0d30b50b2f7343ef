// The Faults and snapshots tab.

import { control } from "./acting.js";
import { ask } from "./api.js";
import { html, show } from "./dom.js";
import { card, given, line, note, submit, text } from "./entry.js";
import { dccFault, linkFault } from "./faults-forms.js";
import { snapshots } from "./faults-snapshots.js";
import { update } from "./update.js";
import { button, field, table } from "./widgets.js";

const [listed, error] = [html("div", { class: "stack" }), html("p")];
const inFleet = note("In a fleet, faults and Network Time’s error are only for the home on show.");
const saved = snapshots();

function inForce() {
  const clear = button("Clear all faults", (pressed) =>
    control(pressed, "clear_faults", {}, "Cleared the faults, and sent on what they kept back."));
  return html(
    "section",
    { class: "wide stack", "aria-label": "Faults in force" },
    html("div", { class: "heading" }, html("h2", {}, "Faults in force"), clear),
    listed,
    inFleet,
  );
}

function networkTime() {
  const ahead = text({ value: "0s", required: "" });
  const set = (pressed) =>
    control(pressed, "network_time", { error_seconds: given(ahead) }, "Set Network Time’s error.");
  return card(
    "Network Time",
    { class: "half" },
    error,
    line(set, field("Ahead of UTC by", ahead), submit("Set error")),
    note("Give a duration, such as 45s or -2h. The hub takes it at once, and a meter when it next"
      + " asks the hub. Clearing the faults leaves it alone."),
  );
}

export async function mount(element) {
  const choices = await ask("fault-choices");
  element.append(inForce(), linkFault(choices), dccFault(choices), saved.element, networkTime());
}

export async function refresh(state) {
  const { tables, kept_back: late, network_time_error: ahead } = await ask("faults");
  update(
    listed,
    tables.length ? tables.map((each) => table(each)) : note("No fault is in force."),
    late && note(`Faults are keeping back ${late} message${late > 1 ? "s" : ""}.`),
  );
  show(error, `Its error is now ${ahead}.`);
  inFleet.hidden = !state.fleet;
  saved.refresh(state);
}
