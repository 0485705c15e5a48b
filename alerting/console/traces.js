// A cell's live waveforms and pictures, one of each for every sensor that gives them.

import { lineChart, picture } from "./charts.js";
import { h, show } from "./dom.js";
import { live, nowUs } from "./live.js";

const WINDOW_US = 30e6;
const SHOWS = { camera: "Pulse", pir: "Movement" };
const PICTURE_MS = 8000; // as long as any reading lasts

export function traces(on, cell) {
  const node = h("div", { class: "traces" });
  const sensors = new Map();

  on("features", ({ features }) => {
    for (const { sensor, kind, time_us, waveform, picture: rows } of features) {
      if (!sensors.has(sensor)) sensors.set(sensor, { kind, points: [], endUs: 0 });
      const seen = sensors.get(sensor);
      if (time_us < seen.endUs - WINDOW_US) Object.assign(seen, { points: [], endUs: 0 });
      if (time_us <= seen.endUs) continue;
      Object.assign(seen, { endUs: time_us, heardMs: performance.now() });
      seen.picture = rows[0]?.length ? picture(`Picture from sensor ${sensor}`, rows) : null;
      seen.points.push(...waveform.map((value, at) => [time_us - 1e6 * (1 - (at + 1) / waveform.length), value]));
      seen.points = seen.points.filter(([us]) => us > time_us - WINDOW_US);
    }
  });

  function drawSensor([name, seen]) {
    const endUs = Math.max(nowUs(), seen.endUs);
    const points = seen.points.filter(([us, value]) => us > endUs - WINDOW_US && value != null);
    const fresh = performance.now() - seen.heardMs < PICTURE_MS;
    const values = points.map(([, value]) => value);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    // The scale shrinks only while life is seen, or the noise after the last breath would be blown up to look like it.
    const state = live.cells.get(cell)?.state;
    const doubtful = !["still", "motion", "convulsion"].includes(state);
    seen.half = Math.max(points.length ? (high - low) * 0.55 : 0, (seen.half ?? 0) * (doubtful ? 1 : 0.98), 1e-12);
    const middle = (low + high) / 2;
    const label = `${doubtful ? "Signal" : SHOWS[seen.kind] ?? "Breathing"}, last 30 s, from sensor ${name}`;
    return [
      points.length > 0 && h("figure", { class: doubtful ? "wave doubtful" : "wave" },
        lineChart(label, points, [endUs - WINDOW_US, endUs], 1.1e6, [middle - seen.half, middle + seen.half]),
        h("figcaption", {}, label, doubtful && ". No sign of life is read from it now; ripples may be noise.")),
      fresh && seen.picture && h("figure", {}, seen.picture, h("figcaption", {}, `Sensor ${name}; brighter is ${seen.kind === "thermopile" ? "warmer" : "stronger"}`)),
    ];
  }

  on("tick", () => {
    const figures = live.lost ? [] : [...sensors].flatMap(drawSensor).filter(Boolean);
    show(node, figures.length ? figures : h("p", { class: "faint" }, "No live signal."));
  });
  return node;
}
