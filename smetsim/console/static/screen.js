// The screen of a PPMID, an IHD or a meter.

import { html, number, sentence, timeOf } from "./dom.js";

const screen = (...parts) => html("div", { class: "screen" }, ...parts);
const dark = () => screen(html("p", {}, "No power"));
const message = (text) => text && html("p", { class: "message" }, text);
const top = (title, time) => html(
  "p",
  { class: "top" },
  html("span", {}, title),
  html("span", {}, time ? timeOf(time).slice(0, 5) : "--:--"),
);

function fuel(name, face, rate, amount) {
  if (!face) return html("div", {}, html("h3", {}, name), html("p", {}, "No reading"));
  const money = (face.balance_pence / 100).toLocaleString("en-GB", {
    style: "currency",
    currency: "GBP",
  });
  const lines = [
    `${amount(face.today)} today`,
    `${number(face.pence_per_kwh)}p per kWh`,
    face.payment_mode === "prepayment" ? `Balance ${money}` : "Credit mode",
    face.emergency_credit && `Emergency credit ${face.emergency_credit}`,
    face.supply !== "enabled" && `Supply ${face.supply}`,
    ...face.alerts.map(sentence),
  ];
  return html(
    "div",
    {},
    html("h3", {}, name),
    html("p", { class: "reading" }, number(face.per_hour), html("small", {}, ` ${rate}`)),
    lines.map((line) => line && html("p", {}, line)),
  );
}

/** It has a column for each meter that the home's `devices` include. */
export function displayScreen({ powered, display }, title, devices) {
  if (!powered) return dark();
  const { local_time: time, electricity, gas, notice } = display;
  const noted = notice === "waiting" ? "Waiting for the meter" : notice && sentence(notice);
  return screen(
    top(electricity?.supplier || gas?.supplier || title, time),
    html("div", { class: "fuels" },
      devices.esme && fuel("Electricity", electricity, "W", (wh) => `${number(wh / 1000, 2)} kWh`),
      devices.gsme && fuel("Gas", gas, "l/h", (litres) => `${number(litres / 1000, 2)} m³`)),
    [...new Set([electricity?.message, gas?.message, noted])].map(message),
  );
}

export function meterScreen({ powered, screen: face }, title) {
  if (!powered) return dark();
  return screen(
    top(title, face.time),
    html("p", { class: "reading" }, face.reading),
    face.lines.map((line) => html("p", {}, line)),
    message(face.message),
  );
}
