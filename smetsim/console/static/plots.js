// What each plot shows.

import { chart } from "./chart.js";

const COLOURS = { esme: 0, gsme: 1, chf: 2 };
const NO_ESME = "This home has no electricity meter.";

const entries = (group) => Object.entries(group ?? {});

function clockOffsets({ now, series }) {
  const of = (group, shape, suffix) => entries(group).map(([name, points]) => (
    { name: name.toUpperCase() + suffix, colour: COLOURS[name], shape, points }
  ));
  chart("plot-offset", {
    now,
    series: [...of(series.offset, "dots", ""), ...of(series.sync, "rings", " at sync, from the hub")],
    include: [0],
    otherwise: "No Clock has a time.",
  });
}

function voltage({ now, series, devices: { esme } }) {
  const phase = (index) => (esme.voltage_log.length > 1 ? ` L${index + 1}` : "");
  const { phases = [], ...others } = esme?.voltage_thresholds ?? {};
  const limits = new Map();
  for (const [name, volts] of [...phases.flatMap(entries), ...entries(others)]) {
    limits.set(volts, new Set(limits.get(volts)).add(name.replace("_", " ")));
  }
  chart("plot-voltage", {
    now,
    series: (esme?.voltage_log ?? []).flatMap((log, index) => [
      { name: `Supply${phase(index)}`, colour: index, shape: "steps", points: series.volts?.[index + 1] ?? [] },
      { name: `Logged average${phase(index)}`, colour: index, shape: "dots", points: entries(log) },
    ]),
    limits: [...limits].sort(([a], [b]) => a - b).map(([volts, names]) => [[...names].join("/"), volts]),
    otherwise: NO_ESME,
  });
}

function consumption({ now, devices }, name, absent) {
  const points = entries(devices[name]?.profile_log);
  chart(`plot-${name}`, {
    now,
    series: [{ name: "Profile Data Log", colour: COLOURS[name], shape: "bars", points }],
    include: [0, 1],
    otherwise: devices[name] ? "No half-hour has been logged yet." : absent,
  });
}

function controllers({ now, series, devices: { esme } }) {
  chart("plot-levels", {
    now,
    series: entries(esme?.auxiliary).map(([number, { type }]) => ({
      name: `${number} ${type.toUpperCase()}`,
      colour: number - 1,
      shape: "steps",
      points: series.level?.[number] ?? [],
    })),
    include: [0, 100],
    banded: true,
    otherwise: esme ? "The meter has no controllers." : NO_ESME,
  });
}

export function showPlots(state) {
  clockOffsets(state);
  voltage(state);
  consumption(state, "esme", NO_ESME);
  consumption(state, "gsme", "This home has no gas meter.");
  controllers(state);
}
