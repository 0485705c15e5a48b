// A round to walk: one unit, in the order of its doors, with one tap at each.

import { inUnit, isPermitted, offersActions, request, session } from "./api.js";
import { arrange, cellLink, h, setText, shape, show, showIfChanged } from "./dom.js";
import { atDoor, record } from "./door.js";
import { isOurs, live, nowUs } from "./live.js";
import { discard, waiting } from "./outbox.js";
import { scanLabel } from "./scanner.js";
import { statusOf } from "./status.js";
import { keep, recall } from "./stored.js";
import { SEEN, count, sentence, span, timeOfDay, when } from "./words.js";

const NO_UNIT = "/"; // no unit's name has one
const FRESH_US = 5 * 60e6; // a check counts for the round under way for this long, or until the next is due
const TAPS = { awake: "Awake", asleep: "Asleep", absent: "Not there" };

export const roundLink = (unit) => `#/rounds/${encodeURIComponent(unit ?? NO_UNIT)}`;

// Each unit on this screen, with the cells that are due.
export function unitsDue() {
  const units = new Map();
  for (const { unit, check } of live.cells.values()) {
    if (!isOurs(unit) || !isPermitted(unit)) continue;
    if (!units.has(unit)) units.set(unit, { unit, cells: 0, due: 0, overdue: 0 });
    units.get(unit).cells++;
    if (check) units.get(unit)[check]++;
  }
  return [...units.values()];
}

export const dueChip = ({ due, overdue }) =>
  h("span", { class: `chip ${overdue ? "task late" : due ? "task" : "none"}` }, overdue ? `${overdue} overdue` : due ? `${due} due` : "Nothing due");

const exports = (unit) => h("p", { class: "faint links" }, "The log of checks, as CSV: ",
  [[24, "24 hours"], [720, "30 days"]].map(([hours, words]) => h("a", { href: `api/v1/checks.csv?hours=${hours}${inUnit(unit, "&")}`, download: true }, words)));

function chooseUnit(page, on) {
  const list = h("div", { class: "unit-list" });
  show(page, h("div", { class: "toolbar" }, h("h1", {}, "Rounds")), list, exports());
  function draw() {
    const last = recall("round");
    const units = live.cells.size || !last ? unitsDue() : [{ unit: last.unit }];
    if (units.length === 1) return location.replace(roundLink(units[0].unit));
    showIfChanged(list, units, () => units.map((unit) =>
      h("a", { href: roundLink(unit.unit) }, h("b", {}, unit.unit ?? "No unit"), h("span", { class: "faint" }, count(unit.cells, "cell")), dueChip(unit))));
  }
  on("cells", draw);
  draw();
}

// The server's account of a cell, with any check that has yet to reach it.
function withUnsent(visit, unsent) {
  const item = unsent.findLast(({ cell, refused }) => cell === visit.cell && !refused);
  if (!item) return visit;
  const { checked_us, seen, label } = item.check;
  const after = (share) => visit.longest_s && checked_us + share * visit.longest_s * 1e6;
  return { ...visit, checked_us, seen, scanned: !!label, checked_by: item.by, unsent: true, due_us: after(7 / 15), overdue_us: after(1) };
}

function standing({ due_us, overdue_us, checked_us }) {
  const now = nowUs();
  if (due_us != null && now >= overdue_us) return "overdue";
  if (due_us != null && now >= due_us) return "due";
  return now - checked_us < FRESH_US ? "done" : "later";
}

function doorWords(visit, state) {
  if (state === "overdue") return `Overdue by ${span((nowUs() - visit.overdue_us) / 1e6)}`;
  if (state === "due") return "Due now";
  if (!visit.checked_us) return "No check yet";
  const last = `${SEEN[visit.seen]?.split(",")[0] ?? "Checked"} ${when(visit.checked_us, nowUs())}`;
  return [state === "done" ? `✓ ${last}` : last, visit.scanned && "scanned", visit.unsent ? "not sent yet" : visit.checked_by].filter(Boolean).join(" · ");
}

function drawDoor(row, visit) {
  const [state, tile] = [standing(visit), live.lost ? null : live.cells.get(visit.cell)];
  const status = tile && statusOf(tile);
  // The sensors' word is shown only when it is a reason to look harder.
  const flag = status && (status.pending ? ["vacant", status.more] : !["alive", "unsure"].includes(status.look) && [status.look, status.word]);
  row.className = `round ${state}`;
  if (!row.firstChild) {
    show(row, h("div", { class: "who" }), h("span", { class: "state" }), offersActions() && h("div", { class: "taps", role: "group", "aria-label": visit.cell },
      Object.entries(TAPS).map(([seen, words]) => h("button", { onclick: () => record(visit.cell, { seen }) }, words)),
      h("button", { "aria-label": `More for ${visit.cell}`, onclick: () => atDoor(visit.cell) }, "…")));
  }
  showIfChanged(row.firstChild, [flag, visit.watch], () => [
    h("a", { href: cellLink(visit.cell) }, visit.cell),
    visit.watch && h("span", { class: "watch" }, `${sentence(visit.watch)} watch`),
    flag && h("span", { class: `chip ${flag[0]}` }, shape(flag[0]), flag[1]),
  ]);
  setText(row.children[1], doorWords(visit, state));
  return row;
}

function walk(page, on, unit, every) {
  const [rows, list, progress, unsentNote] = [new Map(), h("div", { class: "rounds" }), h("p", { role: "status" }), h("div", { class: "stack unsent" })];
  const scan = async () => {
    const label = await scanLabel();
    if (label) atDoor(label.cell, label.code);
  };
  const about = h("p", { class: "faint" });
  show(page, h("div", { class: "walk" },
    h("div", { class: "toolbar pinned" }, h("div", {}, h("h1", {}, unit ? `${unit} round` : "Round"), progress),
      offersActions() && h("button", { class: "main", onclick: scan }, "Scan label")),
    unsentNote, list, about, exports(unit)));
  let round = recall("round")?.unit === unit ? recall("round") : { unit, enabled: true, cells: [] };

  function draw() {
    const unsent = waiting();
    const visits = round.cells.map((visit) => withUnsent(visit, unsent));
    arrange(list, visits.map((visit) => {
      if (!rows.has(visit.cell)) rows.set(visit.cell, h("div", { "data-cell": visit.cell }));
      return drawDoor(rows.get(visit.cell), visit);
    }));
    const states = visits.filter((visit) => !round.enabled || visit.due_us != null).map(standing);
    const [done, due] = [states.filter((state) => state === "done").length, states.filter((state) => state.endsWith("due")).length];
    const nextUs = Math.min(...visits.map((visit) => visit.due_us ?? Infinity));
    const mine = unsent.filter((item) => !item.refused && item.by === session.account?.name).length;
    setText(progress, [`${done} of ${states.length} seen`, due ? `${due} due` : nextUs < Infinity && `next due ${timeOfDay(nextUs)}`,
      live.lost && mine > 0 && `${mine} waiting for Wi-Fi`].filter(Boolean).join(" · "));
    const stuck = unsent.filter((item) => item.refused || item.by !== session.account?.name);
    showIfChanged(unsentNote, stuck, () => stuck.map((item) => h("p", { class: "problem" },
      `${item.by}'s check of ${item.cell} at ${when(item.check.checked_us, nowUs())} is not logged. ${item.refused ?? "It is sent when they sign in here."} `,
      item.refused && h("button", { class: "plain", onclick: () => discard(item) }, "Dismiss"))));
    setText(about, `See each person yourself: "Asleep" means that you saw them breathe. A sensor reading never counts as a check.${
      round.enabled ? "" : " Timed rounds are off; an administrator turns them on with [rounds] in the site file."}`);
  }

  let changes = 0;
  function update(fresh) {
    keep("round", (round = fresh));
    draw();
  }
  on("checked", (fresh) => {
    changes++;
    update({ ...round, cells: round.cells.map((visit) => (visit.cell === fresh.cell ? fresh : visit)) });
  });
  for (const event of ["checks", "connection"]) on(event, draw);
  every(1, async () => draw());
  every(3, async () => {
    const before = changes;
    const { enabled, cells } = await request("GET", `/rounds${inUnit(unit)}`);
    if (before === changes) update({ unit, enabled, cells: cells.filter((visit) => visit.unit === unit) });
  });
}

export const roundsPage = (page, on, unit, every) => (unit ? walk(page, on, unit === NO_UNIT ? null : unit, every) : chooseUnit(page, on));
