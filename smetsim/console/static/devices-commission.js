// Commissioning whatever is at the premises, with the steps that it took.

import { act } from "./acting.js";
import { html, show } from "./dom.js";
import { line, submit } from "./entry.js";
import { choice, offer } from "./widgets.js";

/** A place for the lines of a long job, and a function that does the job and fills it. */
export function steps() {
  const element = html("div");
  async function run(button, request) {
    element.replaceChildren();
    const failed = (why) => element.append(html("p", { class: "verdict bad" }, why));
    const { lines } = await act(button, request, { failed }) ?? {};
    if (!lines?.length) return;
    element.append(html(
      "details",
      { open: "" },
      html("summary", {}, "The steps that it took"),
      html("pre", { tabindex: 0, role: "group", "aria-label": "Steps" }, lines.join("\n")),
    ));
  }
  return { element, run };
}

export function commissioning() {
  const [words, by, taken, go] = [html("p"), choice([]), steps(), submit("Commission")];
  by.ariaLabel = "How the commands travel";
  const form = line((button) => taken.run(button, { action: "commission", by: by.value }), by, go);
  const element = html(
    "section",
    { id: "commission", class: "wide stack", "aria-label": "Commissioning" },
    html("div", { class: "heading" }, words, form),
    taken.element,
  );
  function refresh({ devices }) {
    const left = devices.filter((device) => device.to_commission).map(({ name }) => name);
    const hasHht = devices.some(({ type, where }) => type === "HHT" && where === "fitted");
    offer(by, [["wan", "By WAN"], ...(hasHht ? [["hht", "By HHT"]] : [])]);
    element.classList.toggle("warn", left.length > 0);
    go.classList.toggle("primary", left.length > 0);
    if (left.length) show(words, html("b", {}, "Not commissioned: "), `${left.join(", ")}.`);
    else show(words, "Everything at the premises is commissioned.");
  }
  return { element, refresh };
}
