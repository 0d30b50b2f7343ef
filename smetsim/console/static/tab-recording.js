// The Recording tab: what was done in the console, as a scenario to save and run.

import { act } from "./acting.js";
import { ask } from "./api.js";
import { empty, html, number, show } from "./dom.js";
import { button, codeBlock, download } from "./widgets.js";

const cautions = html("div", { class: "stack" });
const report = html("div", { class: "stack", role: "status" });
const count = html("small");
const scenario = html("div");
const using = html("div", { class: "buttons" });
const confirming = html("div", { class: "stack", hidden: "" });

let shown = null;

async function check(pressed) {
  show(report);
  const tried = await act(pressed, {}, { path: "recording-check" });
  if (!tried) return;
  const why =
    " The recording has only what was done here, so a change that another client made to the home can cause this.";
  report.replaceChildren(
    html(
      "p",
      { class: `verdict ${tried.passed ? "good" : "bad"}` },
      html("b", {}, tried.said),
      !tried.passed && why,
    ),
    html("pre", { tabindex: 0 }, tried.report),
  );
}

export function mount(element, state) {
  const again = button("Start again…", () => {
    confirming.hidden = false;
    confirming.querySelector("button").focus();
  });
  const close = () => {
    confirming.hidden = true;
    again.focus();
  };
  const what = state.fleet ? "every home of the fleet" : "the home";
  confirming.append(
    html(
      "p",
      { class: "verdict warn" },
      `This resets ${what} to its start, and empties the recording.`,
    ),
    html(
      "div",
      { class: "buttons" },
      button("Cancel", close),
      button("Reset and empty", (pressed) => act(pressed, { action: "start_again" }).then(close)),
    ),
  );
  using.append(
    download("Save the scenario", "recording-file", { class: "button primary" }),
    button("Try it", check),
  );
  element.append(
    html(
      "section",
      { class: "stack" },
      html("h2", {}, "Recording"),
      html(
        "p",
        {},
        "Everything that you do to the home in the console is recorded as a scenario, with the results and alerts that you got.",
      ),
      html(
        "p",
        {},
        "Save it, and ",
        html("code", {}, "smetsim run recording.toml"),
        " repeats it on a new home. Try it does the same here, and leaves this home alone.",
      ),
      cautions,
      using,
      report,
      html("div", { class: "buttons" }, again),
      confirming,
    ),
    html("section", { id: "scenario" }, html("h2", {}, "recording.toml ", count), scenario),
  );
}

export async function refresh() {
  const recording = await ask("recording");
  const files = recording.other_files;
  const notes = [
    ...recording.cautions,
    files.length && `It is saved as a ZIP file, with ${files.join(", ")}.`,
  ];
  show(
    cautions,
    notes.map((text) => text && html("p", { class: "verdict warn" }, text)),
  );
  if (recording.text === shown) return;
  shown = recording.text;
  using.hidden = !shown;
  show(report);
  show(count, `${number(recording.steps)} ${recording.steps === 1 ? "step" : "steps"}`);
  scenario.replaceChildren(
    shown ? codeBlock("The scenario", shown) : empty("Nothing has been done in the console yet."),
  );
}
