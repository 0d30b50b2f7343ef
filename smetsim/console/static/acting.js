// Asking the console to act on the home, and saying what came of it.

import { ask } from "./api.js";
import { byId, show } from "./dom.js";

export const capital = (text) => text.replace(/^./, (first) => first.toUpperCase());

export function say(text, tone = "") {
  show("said", text);
  byId("said").className = tone;
}

/**
 * Posts a request for the button that was pressed, and gives the answer, or null if it failed.
 * The bar at the top says how it went: `said` if that is given, or else the console's own words.
 * `failed` is also told any error's text.
 */
export async function act(button, request, { said, failed, path = "act" } = {}) {
  if (button.ariaDisabled) return null;
  button.ariaDisabled = "true";
  say("Working…");
  try {
    const answer = await ask(path, request);
    say([said ?? answer.said, ...(answer.result?.warnings ?? [])].join(" "), answer.tone);
    return answer;
  } catch (error) {
    say(capital(error.message), "bad");
    failed?.(capital(error.message));
    return null;
  } finally {
    button.ariaDisabled = null;
    document.dispatchEvent(new Event("acted"));
  }
}

/** Any control operation. */
export const control = (button, op, given = {}, said = undefined) =>
  act(button, { action: "control", op, arguments: given }, { said });
