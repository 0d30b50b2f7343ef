// Taking and restoring snapshots, and resetting. Whatever loses state is confirmed first.

import { control } from "./acting.js";
import { html, show } from "./dom.js";
import { card, line, note, submit, text, verdict } from "./entry.js";
import { update } from "./update.js";
import { button, field, table } from "./widgets.js";

export function snapshots() {
  const name = text({ required: "", maxlength: 200 });
  const [listed, question] = [html("div"), html("div")];
  const inFleet = verdict("Snapshots, reset and time cover every home of the fleet.", "warn");
  let [names, whole] = [[], "the home"];

  function confirm(asker, words, label, confirmed) {
    const close = () => {
      show(question);
      asker.focus();
    };
    const no = button("Cancel", close);
    const yes = button(label, (pressed) => confirmed(pressed).then(close), { class: "primary" });
    question.replaceChildren(html(
      "div",
      { class: "verdict warn stack", role: "group", "aria-label": words },
      html("p", {}, words),
      html("div", { class: "buttons" }, yes, no),
    ));
    no.focus();
  }

  function take(asker) {
    const chosen = name.value.trim();
    const said = `Took the snapshot “${chosen}” of ${whole}.`;
    const save = (pressed) => control(pressed, "snapshot", { name: chosen }, said);
    if (!names.includes(chosen)) save(asker);
    else confirm(asker, `Replace the snapshot “${chosen}”?`, "Yes, replace", save);
  }

  listed.addEventListener("click", ({ target }) => {
    const chosen = target.dataset.name;
    if (chosen === undefined) return;
    control(target, "restore", { name: chosen }, `Restored ${whole} to “${chosen}”.`);
  });
  const reset = button("Reset", (asker) => confirm(
    asker,
    `Put ${whole} back to its first start? All since then is lost, but snapshots stay.`,
    "Yes, reset",
    (pressed) => control(pressed, "reset", {}, `Reset ${whole} to its first start.`),
  ));

  const row = (each) => [
    each,
    html("button", { "data-name": each, "aria-label": `Restore ${each}` }, "Restore"),
  ];
  function refresh(state) {
    [names, whole] = [state.snapshots, state.fleet ? "every home" : "the home"];
    inFleet.hidden = !state.fleet;
    const none = note("There are none yet. A snapshot has the whole state, with the time.");
    update(listed, names.length ? table({ rows: names.map(row) }, "Saved snapshots") : none);
  }
  const taking = line(take, field("Name", name), submit("Take snapshot"), reset);
  const attributes = { id: "snapshots", class: "half" };
  return { element: card("Snapshots", attributes, inFleet, taking, question, listed), refresh };
}
