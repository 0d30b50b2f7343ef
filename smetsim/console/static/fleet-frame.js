// What the page's frame does differently in a fleet.

import { byId, number, show } from "./dom.js";

const [, token, inHome] = location.pathname.split("/");

export const addressOf = (home) => `/${token}/home/${home}/#home`;

/** The tab for an address that names none. */
export const firstTab = ({ fleet }) => (fleet && inHome !== "home" ? "fleet" : "home");

export function showFleet({ fleet }) {
  document.querySelector('nav a[href="#fleet"]').hidden = !fleet;
  byId("which").hidden = !fleet;
  if (!fleet) return;
  show("which", `Home ${fleet.home}`);
  byId("which").title = `Each tab but Fleet is about this one of the ${number(fleet.homes)} homes`;
  document.title = `Home ${fleet.home} · smetsim console`;
}
