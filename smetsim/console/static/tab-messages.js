// The Messages tab.

import { ask } from "./api.js";
import { showSequence } from "./sequence.js";

let version = "";

export function mount() {}

export async function refresh(state) {
  const news = await ask(`events?seen=${version}`);
  version = news.version;
  if (news.events) showSequence(news.events, state, version.split("-")[0]);
}
