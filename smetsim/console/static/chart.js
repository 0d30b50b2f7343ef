// A plot against time. Nothing is drawn between samples, unless the value is known to have held.

import { byId, empty, html, number, show, stamp, svg } from "./dom.js";

const [TOP, RIGHT, BOTTOM, LEFT] = [10, 10, 22, 48];
const [MINUTE, HOUR, DAY] = [60e3, 3600e3, 86400e3];
const HALF_HOUR = HOUR / 2;
const TIME_STEPS = [
  ...[1, 2, 5, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 7, 14, 30, 90, 365, 1825, 18250].map((n) => n * DAY),
];

const iso = (time) => new Date(time).toISOString();

function multiples(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step + 0);
}

function valueTicks(values) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (high - low < 0.01) [low, high] = [low - 1, high + 1];
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const step = [1, 2, 2.5, 5, 10].map((n) => n * power).find((n) => n >= (high - low) / 4);
  return multiples(step, Math.floor(low / step) * step, Math.ceil(high / step) * step);
}

function timeLabel(time, step) {
  if (time % DAY) return iso(time).slice(11, 16);
  const parts = step >= 90 * DAY ? { year: "numeric" } : { day: "numeric" };
  return new Date(time).toLocaleDateString("en-GB", { month: "short", timeZone: "UTC", ...parts });
}

function marks({ name, shape, points }, x, y, now) {
  const hint = (time, value) => svg("title", {}, `${name}: ${number(value)} at ${stamp(iso(time))}`);
  if (shape === "steps") {
    const path = points.map(([t, v], index) => (index ? `H${x(t)}V${y(v)}` : `M${x(t)} ${y(v)}`));
    const [time, value] = points.at(-1);
    return [
      svg("path", { d: `${path.join("")}H${x(now)}` }),
      svg("circle", { cx: x(now), cy: y(value), r: 2.5 }, hint(time, value)),
    ];
  }
  return points.map(([time, value]) => {
    if (shape !== "bars") {
      const r = shape === "rings" ? 4.5 : 2.5;
      return svg("circle", { cx: x(time), cy: y(value), r }, hint(time, value));
    }
    const left = x(time - HALF_HOUR);
    const size = { width: (x(time) - left) * 0.8, height: y(0) - y(value) };
    return svg("rect", { x: left, y: y(value), ...size }, hint(time, value));
  });
}

/**
 * Each series has a `name`, a `colour` from 0 to 4, `points` of [ISO time, value], and a `shape`:
 * dots, rings, steps, or bars for the half-hours that end at those times.
 * A limit is [name, value]. The scale takes in every value in `include`.
 * With `banded`, each series has a strip of its own, so that equal values hide nothing.
 */
export function chart(id, options) {
  const { now, series, limits = [], include = [], banded, otherwise, height = 160 } = options;
  const drawn = series
    .filter(({ points }) => points.length)
    .map((each) => ({ ...each, points: each.points.map(([t, v]) => [Date.parse(t), v]) }));
  if (!drawn.length) return show(id, empty(otherwise));
  const width = byId(id).clientWidth;
  const all = drawn.flatMap(({ points }) => points);
  const end = Math.max(Date.parse(now), ...all.map(([time]) => time));
  const lead = drawn[0].shape === "bars" ? HALF_HOUR : 0;
  const start = Math.min(end - 2 * MINUTE, ...all.map(([time]) => time - lead));
  const ticks = valueTicks([...[...all, ...limits].map(([, value]) => value), ...include]);
  const scale = (low, high, from, to) => (value) =>
    Math.round((from + ((value - low) / (high - low)) * (to - from)) * 100) / 100;
  const x = scale(start, end, LEFT, width - RIGHT);
  const y = scale(ticks[0], ticks.at(-1), height - BOTTOM, TOP);
  const strip = (height - BOTTOM) / drawn.length;
  const scales = drawn.map((_, n) =>
    banded ? scale(ticks[0], ticks.at(-1), (n + 1) * strip, (n + 0.35) * strip) : y);
  const across = (at, kind) =>
    svg("line", { class: kind, x1: LEFT, x2: width - RIGHT, y1: at, y2: at });
  const step = TIME_STEPS.find((each) => (end - start) / each <= width / 80) ?? TIME_STEPS.at(-1);
  const brief = (value) =>
    value.toLocaleString("en-GB", Math.abs(value) < 1e4 ? {} : { notation: "compact" });
  const rules = banded
    ? drawn.map(({ points }, n) => [scales[n](ticks[0]), points.at(-1)[1], -strip / 3])
    : ticks.map((value) => [y(value), value, 0]);
  const summary = drawn.map(({ name, points }) => `${name} ${number(points.at(-1)[1])}`);
  return show(
    id,
    svg(
      "svg",
      { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Latest: ${summary.join(", ")}` },
      rules.flatMap(([at, value, shift]) => [
        across(at, "grid"),
        svg("text", { x: LEFT - 8, y: at + shift + 4, "text-anchor": "end" }, brief(value)),
      ]),
      multiples(step, start, end).map((time) =>
        svg("text", { x: x(time), y: height - 4, "text-anchor": "middle" }, timeLabel(time, step))),
      limits.map(([, value]) => across(y(value), "limit")),
      drawn.map((each, n) => svg(
        "g",
        { class: `${each.shape} c${each.colour}` },
        marks(each, x, scales[n], Date.parse(now)),
      )),
    ),
    html(
      "ul",
      { class: "legend" },
      drawn.map(({ name, shape, colour }) => html("li", { class: `${shape} c${colour}` }, name)),
      limits.length && html("li", { class: "limit" }, limits.map((l) => l.join(" ")).join(", ")),
    ),
  );
}
