// One cell: how it is now, its last hour, and what staff can do.

import { isPermitted, may, offersActions, path, request } from "./api.js";
import { bandChart, lineChart, timeAxis } from "./charts.js";
import { testLink } from "./commission.js";
import * as dialogs from "./dialogs.js";
import { figure, h, panel, shape, show, showIfChanged, table, toast } from "./dom.js";
import { atDoor } from "./door.js";
import { attempt } from "./forms.js";
import { historyTable } from "./history.js";
import { live, nowUs } from "./live.js";
import { nightPanel } from "./night.js";
import { statusOf } from "./status.js";
import { traces } from "./traces.js";
import { isReviewDue, orderWatch, watchRow } from "./watches.js";
import { HEALTH, sentence, span, when } from "./words.js";

const BANDS = { still: "At rest", motion: "Moving", warning: "Pause", alarm: "Alarm", not_monitored: "Not monitored", vacant: "Vacant or unseen" };

function readings({ tile, since_breath_s, alarm_s, checked_us, checked_by }) {
  const known = (value) => (live.lost ? null : value);
  const rate = (label, bpm) => figure(label, known(bpm), known(bpm) == null ? "No reliable reading" : "a minute");
  const nobody = known(tile.state) === "empty"; // the counter then stays at 0, which would read as a breath
  const counted = known(since_breath_s) != null && !nobody;
  return [
    figure("Since last breath", counted ? span(since_breath_s) : null, counted ? `Alarm at ${alarm_s} s` : nobody ? "Nobody is in view" : "Pauses are not being timed"),
    rate("Breaths", tile.breathing_bpm),
    rate("Heartbeats", tile.heart_bpm),
    figure("Profile", tile.profile && sentence(tile.profile), tile.watch ? `${sentence(tile.watch)} watch` : "No watch"),
    figure("Last check in person", checked_us && when(checked_us, nowUs()), checked_by ? `by ${checked_by}` : "None logged"),
  ];
}

function actions(tile) {
  if (!offersActions()) return null;
  const button = (label, onclick) => h("button", { onclick }, label);
  return [
    button("Log check", () => atDoor(tile.id)),
    tile.vacant_until_us || tile.vacancy_pending
      ? button("Set occupied", () => attempt("PUT", path`/cells/${tile.id}/occupancy`, { occupied: true }))
      : button("Set vacant", () => dialogs.setVacant(tile.id)),
    button("Start a watch", () => orderWatch(tile.id)),
    button("Change profile", () => dialogs.changeProfile(tile.id, tile.profile).catch((error) => toast(error.message, true))),
    tile.out_of_service_until_us
      ? button("Return to service", () => attempt("DELETE", path`/cells/${tile.id}/out-of-service`))
      : may("admin") && button("Take out of service", () => dialogs.takeOutOfService(tile.id)),
  ];
}

function trend({ step_s, points }) {
  const stepUs = step_s * 1e6;
  const period = [Math.min(points[0]?.[0] ?? Infinity, nowUs() - 300e6), nowUs()];
  const band = ([, level, state]) => (level !== "well" ? level : state === "motion" ? state : state === "still" ? state : "vacant");
  const row = (label, chart, scale) => [h("span", { class: "faint" }, label), h("div", { class: "scale" }, scale?.map((mark) => h("span", {}, `${mark}`))), chart];
  const rate = (label, column, [low, high]) => {
    const values = points.map((point) => point[column]).filter((value) => value != null);
    const range = [Math.floor(Math.min(low, ...values)), Math.ceil(Math.max(high, ...values))];
    return row(label, lineChart(label, points.map((point) => [point[0], point[column]]), period, 3 * stepUs, range), range.toReversed());
  };
  return [
    rate("Breaths a minute", 3, [0, 30]),
    rate("Heartbeats a minute", 4, [40, 120]),
    row("State", h("div", { class: "timeline" }, bandChart("State", points.map((point) => [point[0], band(point)]), period, stepUs))),
    row("", timeAxis(period)),
    row("", h("div", { class: "legend" }, Object.entries(BANDS).map(([name, words]) => h("span", {}, h("i", { class: `band-${name}` }), words)))),
  ];
}

export function cellPage(page, on, id, every) {
  const [head, buttons, figures] = [h("div", {}, h("h1", {}, id)), h("div", { class: "buttons" }), h("div", { class: "figures" })];
  const [hour, sensors, history] = [h("div", { class: "trend" }), h("div"), h("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "History" })];
  const tested = h("p", { class: "links" });
  const watches = h("div", { class: "panel", hidden: true });
  show(page,
    h("div", { class: "toolbar" }, h("a", { class: "button roomy", href: "#/" }, "‹ All cells"), head, buttons),
    watches, figures,
    h("div", { class: "columns" }, panel("Live", traces(on, id)), panel("Trend", hour), panel("History", history), panel("Sensors", sensors, tested), nightPanel(id, every)));

  let view;
  function draw() {
    if (live.status && !live.cells.has(id)) show(head, h("h1", {}, `There is no cell ${id}`));
    else if (live.status && !isPermitted(live.cells.get(id).unit)) show(head, h("h1", {}, `${id} is outside your units`));
    if (!view) return;
    const [{ tile }, { look, word, more }] = [view, statusOf(view.tile)];
    head.className = `heading ${look}`;
    watches.hidden = !view.watches.length;
    showIfChanged(watches, [view.watches, view.watches.map(isReviewDue)], () => view.watches.map(watchRow));
    const outOfService = tile.out_of_service_until_us && `out of service until ${when(tile.out_of_service_until_us, nowUs())}: ${view.out_of_service_reason}`;
    show(head, shape(look), h("h1", {}, `${id} `, h("span", {}, word)), h("span", {}, [tile.unit, outOfService || more].filter(Boolean).join(" · ")));
    showIfChanged(buttons, [tile.vacant_until_us, tile.vacancy_pending, tile.out_of_service_until_us, tile.profile], () => actions(tile));
    show(figures, readings(view));
    showIfChanged(tested, [tile.commissioning, !tile.test_until_us], () => testLink(tile));
    const rows = (live.lost ? [] : view.sensors).map(({ id: name, health, detail }) => [
      name, h("span", { class: `chip ${health === "ok" ? "none" : "not_monitored"}` }, HEALTH[health]), detail ?? "",
    ]);
    show(sensors, table(["Sensor", "Health", "Cause"], rows, "No word from the sensors."));
  }

  on("cell", (fresh) => {
    view = fresh;
    draw();
  });
  on("connection", draw);
  on("alarms", draw);
  every(3, async () => {
    const [points, { entries }] = await Promise.all([request("GET", path`/cells/${id}/trend`), request("GET", path`/cells/${id}/history`)]);
    show(hour, trend(points));
    showIfChanged(history, [entries[0]?.number, live.status?.has_archive], () => historyTable(id, entries));
  });
}
