// The frame of the page: it keeps the home's state up to date, and shows one tab.
//
// The tab `name` is the module `tab-name.js`, which fills the element `#tab-name`. It exports
// `mount(element, state)`, called once, and `refresh(state)`, called each second and after each
// action while it is on show. It may export `open(rest, query, state)`, which is called when the
// address becomes `#name/rest?query`.

import { act } from "./acting.js";
import { ask, repeat } from "./api.js";
import { byId, show, stamp } from "./dom.js";
import { firstTab, showFleet } from "./fleet-frame.js";

const BUSY_AFTER = 3000;

const links = [...document.querySelectorAll("nav a")];
const mounted = new Map();
let state = null;
let current = null;

function showLink(text, tone, trouble = "") {
  show("link", text);
  show("trouble", trouble);
  byId("link").className = `badge ${tone}`;
  byId("trouble").hidden = !trouble;
  document.body.classList.toggle("stale", Boolean(trouble));
}

async function mount(name) {
  const module = await import(`./tab-${name}.js`);
  await module.mount(byId(`tab-${name}`), state);
  return module;
}

async function openTab() {
  const address = location.hash;
  const [, wanted, rest, query] = address.match(/^#?([^/?]*)\/?([^?]*)\??(.*)/s);
  const known = links.some(({ hash, hidden }) => hash === `#${wanted}` && !hidden);
  const name = known ? wanted : firstTab(state);
  if (!mounted.has(name)) mounted.set(name, await mount(name));
  for (const link of links) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
    byId(`tab-${link.hash.slice(1)}`).hidden = !link.ariaCurrent;
  }
  await mounted.get(name).open?.(rest, new URLSearchParams(query), state);
  current = { address, module: mounted.get(name) };
}

// One loop does all the drawing, so a tab is never asked to do two things at once.
let stale = true;
const draw = repeat(async () => {
  if (!state) return;
  try {
    if (current?.address !== location.hash) await openTab();
    else if (!stale) return;
    stale = false;
    await current.module.refresh(state);
  } catch (error) {
    if (error instanceof TypeError) reportError(error);
    showLink("Disconnected", "bad", `Trying again: ${error.message}`);
  }
}, 1000);

function redraw() {
  stale = true;
  draw();
}

const read = repeat(async () => {
  const busy = setTimeout(showLink, BUSY_AFTER, "Home is busy", "warn");
  try {
    state = await ask("state");
    showFleet(state);
    showLink("Live", "good");
    show("now", stamp(state.now));
    redraw();
  } catch (error) {
    showLink("Disconnected", "bad", `Trying again: ${error.message}`);
  } finally {
    clearTimeout(busy);
  }
}, 1000);

const watchWork = repeat(async () => {
  const { progress } = await ask("work").catch(() => ({}));
  const stopHadFocus = document.activeElement === byId("stop");
  byId("working").hidden = !progress;
  if (!progress) return stopHadFocus && byId("amount").focus();
  byId("progress").value = progress.fraction;
  return show("percent", `${Math.floor(progress.fraction * 100)}%, at ${stamp(progress.now)}`);
}, 400);

byId("advance").addEventListener("submit", (event) => {
  event.preventDefault();
  act(event.submitter, { action: "advance", seconds: byId("amount").value });
});
byId("stop").addEventListener("click", () => ask("stop", {}).catch(() => {}));
document.addEventListener("acted", () => [read(), watchWork()]);
window.addEventListener("hashchange", redraw);
window.addEventListener("resize", redraw);
