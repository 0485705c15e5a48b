// The shift report, and the state of the routes.

import { inUnit, request, session } from "./api.js";
import { cellLink, figure, h, panel, show, table } from "./dom.js";
import { nowUs } from "./live.js";
import { unitChoice } from "./units.js";
import { OUTCOMES, count, span, timeOfDay, when } from "./words.js";

const LENGTHS = { 8: "Last 8 hours", 12: "Last 12 hours", 24: "Last 24 hours", 168: "Last 7 days" };
const HOUR_US = 3600e6;

const seconds = (value) => (value == null ? "–" : span(value));

function bars(hours) {
  const most = Math.max(1, ...hours.map((hour) => hour.life + hour.technical));
  const labelEvery = Math.ceil(hours.length / 12);
  const part = (name, number) => {
    const node = h("i", { class: name });
    node.style.height = `${(130 * number) / most}px`;
    return node;
  };
  return [
    h("div", { class: "bars" }, hours.map(({ from_us, life, technical }, at) =>
      h("div", { title: `${when(from_us, nowUs())}: ${life} life, ${technical} technical` },
        hours.length <= 24 && life + technical > 0 && h("b", {}, `${life + technical}`),
        part("band-not_monitored", technical), part("band-alarm", life),
        h("small", {}, at % labelEvery ? "" : hours.length > 24 ? when(from_us, nowUs()) : timeOfDay(from_us))))),
    h("div", { class: "legend" }, h("span", {}, h("i", { class: "band-alarm" }), "Life"), h("span", {}, h("i", { class: "band-not_monitored" }), "Technical")),
  ];
}

function drawReport(report, routes) {
  const response = (label, { count: number, median_s, p90_s, longest_s }) => [label, `${number}`, ...[median_s, p90_s, longest_s].map(seconds)];
  const cells = (list) => table(["Cell", "Life alarms", "Of those, false", "Technical"],
    list.map((row) => [h("a", { href: cellLink(row.cell) }, row.cell), `${row.life}`, `${row.false}`, `${row.technical}`]), "No cell raised an alarm.");
  return [
    h("div", { class: "figures" },
      figure("Life alarms", `${report.life}`, `${report.neglected} left waiting too long`),
      figure("Technical alarms", `${report.technical}`, `${report.per_hour} alarms an hour in all`),
      figure("Time to acknowledge", seconds(report.acknowledge.median_s), "Median, life alarms"),
      figure("Time to attend", seconds(report.attend.median_s), "Median, to the logged check"),
      figure("Checks in person", `${report.checks}`, `${report.late_checks} late, ${report.scanned_checks} with a label`),
      figure("False alarms", report.false_per_cell_day?.toFixed(2), `for each cell-day, over ${report.cell_days.toFixed(report.cell_days < 1 ? 2 : 1)} watched`)),
    h("div", { class: "columns" },
      panel("Alarms each hour", bars(report.hours)),
      panel("Response times", table(["", "Alarms", "Median", "9 in 10 within", "Longest"], [
        response("Acknowledge, life", report.acknowledge),
        response("Attend, life", report.attend),
        response("Acknowledge, technical", report.acknowledge_technical),
      ])),
      panel("Noisiest cells", cells(report.noisiest),
        report.cells.length > report.noisiest.length && h("details", {}, h("summary", {}, `All ${count(report.cells.length, "cell")} with alarms`), cells(report.cells))),
      h("div", { class: "stack" },
        panel("What the checks found", table(["Outcome", "Life alarms"], Object.entries(OUTCOMES).map(([name, words]) => [words, `${report.outcomes[name]}`]))),
        panel("Where alerts go", table(["Route", "Now", "Waiting", "Last delivery"], routes.map((route) => [
          route.name === "topic" ? "Kafka topic" : route.name,
          h("span", { class: `chip ${route.problem ? "not_monitored" : "none"}` }, route.problem ?? (route.delivered_us ? "Working" : "Not used yet")),
          `${route.queued}`,
          route.delivered_us ? when(route.delivered_us, nowUs()) : "–",
        ]))))),
  ];
}

export function reportPage(page, on) {
  const unit = unitChoice(on, load);
  const [body, period] = [h("div"), h("span", { class: "faint" })];
  const length = h("select", { "aria-label": "Period", onchange: load },
    Object.entries(LENGTHS).map(([hours, words]) => h("option", { value: hours, selected: hours === "12" }, words)));
  show(page, h("div", { class: "toolbar" }, h("h1", {}, "Shift report ", period), unit, length,
    h("button", { onclick: load }, "Refresh"), h("button", { class: "roomy", onclick: () => print() }, "Print")), body);

  async function load() {
    const start = new Date((nowUs() - length.value * HOUR_US) / 1000);
    start.setMinutes(0, 0, 0);
    try {
      const [report, { routes }] = await Promise.all([request("GET", `/report?start=${start.toISOString()}${inUnit(unit.value, "&")}`), request("GET", "/routes")]);
      period.textContent = `${when(report.from_us, 0)} to ${when(report.to_us, 0)}, ${unit.value || session.account.units?.join(", ") || "whole site"}`;
      show(body, drawReport(report, routes));
    } catch (error) {
      show(body, h("p", { class: "problem" }, error.message));
    }
  }
  load();
}
