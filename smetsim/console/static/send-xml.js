// The form for a request that is already DUIS XML.

import { html } from "./dom.js";
import { checkbox, field, fileChooser, tick } from "./widgets.js";

const xml = html("textarea", { rows: 14, spellcheck: "false" });
const [wait, wake, keep] = [checkbox(true), checkbox(), checkbox()];

export const xmlForm = {
  action: "duis",
  element: html("div", { class: "stack", hidden: "" }),

  mount(complain) {
    const hint =
      "It may be signed or not. The console signs it as its originator, and signs any Pre-Command.";
    this.element.append(
      field("DUIS request", xml, hint, fileChooser("File of XML", "text", xml, complain)),
      html(
        "div",
        {},
        tick("Advance time until there is a response", wait),
        tick("Have an installer wake the gas meter", wake),
        tick("Keep its counter, even if that has been used", keep),
      ),
    );
  },

  read: () => ({
    xml: xml.value,
    wait: wait.checked,
    wake: wake.checked,
    keep_counter: keep.checked,
  }),
};
