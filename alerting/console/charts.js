// Small plots. A gap in the data is drawn as a gap.

import { h, svg } from "./dom.js";
import { timeOfDay } from "./words.js";

const WIDTH = 1000;
const HEIGHT = 100;

const plot = (label, ...marks) =>
  svg("svg", { class: "plot", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img", "aria-label": label }, marks);

const across = ([fromUs, toUs], us) => (WIDTH * (us - fromUs)) / (toUs - fromUs);

// `points` are [time, value] pairs, in order; a value may be null.
export function lineChart(label, points, period, gapUs, [low, high]) {
  let before = -Infinity;
  const steps = points.filter(([, value]) => value != null).map(([us, value]) => {
    const place = `${across(period, us).toFixed(1)} ${(HEIGHT * (high - value) / (high - low)).toFixed(1)}`;
    const step = us - before > gapUs ? `M${place}h0` : `L${place}`;
    before = us;
    return step;
  });
  return plot(label, svg("path", { class: "trace", d: steps.join("") }));
}

// `spans` are [time, class] pairs, each lasting `stepUs` or until the next if that is close.
export function bandChart(label, spans, period, stepUs) {
  const runs = [];
  for (const [us, name] of spans) {
    const last = runs.at(-1);
    if (last && us - last.to <= stepUs) last.to = us;
    if (last?.name === name && last.to === us) last.to = us + stepUs;
    else runs.push({ name, from: us, to: us + stepUs });
  }
  return plot(label, runs.map(({ name, from, to }) =>
    svg("rect", { class: `band-${name}`, x: across(period, from), width: across(period, to) - across(period, from), height: HEIGHT })));
}

export const timeAxis = ([fromUs, toUs]) =>
  h("div", { class: "axis" }, [0, 0.25, 0.5, 0.75].map((share) => h("span", {}, timeOfDay(fromUs + share * (toUs - fromUs), toUs - fromUs < 6e8))), h("span", {}, "now"));

// Rows of numbers, from dark for the lowest to bright for the highest.
export function picture(label, rows) {
  const values = rows.flat().filter((value) => value != null);
  const low = Math.min(...values);
  const range = Math.max(Math.max(...values) - low, 2); // an even scene stays dark, and is not shown as its noise
  const canvas = h("canvas", { class: "picture", width: rows[0].length, height: rows.length, role: "img", "aria-label": label });
  const brush = canvas.getContext("2d");
  rows.forEach((row, y) => row.forEach((value, x) => {
    const share = ((value ?? low) - low) / range;
    brush.fillStyle = `hsl(210 10% ${8 + 88 * share}%)`; // grey, since every colour has a meaning
    brush.fillRect(x, y, 1, 1);
  }));
  return canvas;
}
