// A cell's last minute of waveform, and its picture, for each sensor that gives them.

import { lineChart, picture } from "./charts.js";
import { h, show } from "./dom.js";
import { live, nowUs } from "./live.js";

const WINDOW_US = 60e6;
const SPAN = 1.6; // the plot's height, in usual breaths
const SHOWS = { camera: "Pulse", pir: "Movement" };
const PIR_SWING = 1.25; // it comes scaled to its own full swing
const PICTURE_US = 8e6; // as long as any reading lasts

export function traces(on, cell) {
  const node = h("div", { class: "traces" });
  const sensors = new Map();

  on("features", ({ features }) => {
    for (const { sensor, kind, time_us, waveform, picture: rows, usual_swing } of features) {
      if (!sensors.has(sensor)) sensors.set(sensor, { kind, points: [], endUs: 0 });
      const seen = sensors.get(sensor);
      if (time_us < seen.endUs - WINDOW_US) Object.assign(seen, { points: [], endUs: 0 });
      if (time_us <= seen.endUs) continue;
      Object.assign(seen, { endUs: time_us, swing: kind === "pir" ? PIR_SWING : usual_swing });
      seen.picture = rows[0]?.length ? picture(`Picture from sensor ${sensor}`, rows) : null;
      seen.points.push(...waveform.map((value, at) => [time_us - 1e6 * (1 - (at + 1) / waveform.length), value]));
      seen.points = seen.points.filter(([us]) => us > time_us - WINDOW_US);
    }
  });

  // The scale never comes from what is on the plot, or noise after the last breath would be blown up to look like it.
  function drawSensor([name, seen]) {
    const endUs = Math.max(nowUs(), seen.endUs);
    const points = seen.points.filter(([us, value]) => us > endUs - WINDOW_US && value != null);
    const values = points.map(([, value]) => value).sort((a, b) => a - b);
    const tenth = Math.floor(values.length / 10);
    const middle = (values[tenth] + values.at(-1 - tenth)) / 2;
    const scaled = points.map(([us, value]) => [us, seen.swing ? Math.max(-1, Math.min(1, (2 * (value - middle)) / (SPAN * seen.swing))) : 0]);
    const doubtful = !seen.swing || !["still", "motion", "convulsion"].includes(live.cells.get(cell)?.state);
    const label = `${SHOWS[seen.kind] ?? "Breathing"}, last minute, from sensor ${name}`;
    const scale = !seen.swing ? "Not drawn: this sensor has not yet shown what is usual for this person."
      : seen.kind in SHOWS ? "" : "The band is the height of this person's usual breath.";
    return [
      points.length > 0 && h("figure", { class: `wave${doubtful ? " doubtful" : ""}${seen.swing ? "" : " unscaled"}` },
        lineChart(label, scaled, [endUs - WINDOW_US, endUs], 1.1e6, [-1, 1]), h("figcaption", {}, `${label}. ${scale}`)),
      seen.picture && nowUs() - seen.endUs < PICTURE_US &&
        h("figure", {}, seen.picture, h("figcaption", {}, `Sensor ${name}; brighter is ${seen.kind === "thermopile" ? "warmer" : "stronger"}`)),
    ];
  }

  on("tick", () => {
    const figures = live.lost ? [] : [...sensors].flatMap(drawSensor).filter(Boolean);
    show(node, figures.length ? figures : h("p", { class: "faint" }, "No live signal."));
  });
  return node;
}
