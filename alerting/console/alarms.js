// The alarms, beside every page. Each says what to do next.

import { offersActions, path } from "./api.js";
import { closeWithCheck, shelve } from "./dialogs.js";
import { arrange, byId, cellLink, h, setText, shape, show, showIfChanged } from "./dom.js";
import { attempt } from "./forms.js";
import { isOurs, live, nowUs } from "./live.js";
import { dueChip, roundLink, unitsDue } from "./rounds.js";
import { endedWords, statusOf } from "./status.js";
import { count, kindWords, sentence, span, timeOfDay, when } from "./words.js";

const SETTLE_MS = 700;
const MOST_DUTIES = 8;
const TASKS = {
  round_overdue: "Do the round now.",
  watch_review: "Open Watches, and review it.",
  rate_drift: "Not a life alarm. Tell health staff if the person seems unwell.",
  not_monitored: "Check in person until it is mended.",
};
const narrow = matchMedia("(max-width: 1099px)");
const cards = new Map();
let showQuiet = false;

// A life alarm that its own unit has left waiting is everyone's.
const isHere = (alarm) => !alarm.units.length || alarm.units.some(isOurs) || (alarm.life && (alarm.neglected || alarm.tier > 1));
// Where alarms cover the page, a fault that has been answered folds away too.
const isQuiet = (alarm) => !alarm.life && (!alarm.active || alarm.set_aside_until_us != null || (narrow.matches && alarm.acknowledged_by != null));
const placeOf = (alarm) => alarm.cell || (alarm.cells.length === 1 ? alarm.cells[0] : alarm.cells.length ? count(alarm.cells.length, "cell") : "");
const titleOf = (alarm) => (alarm.life && !alarm.active ? `${endedWords(alarm.kind, live.cells.get(alarm.cell))}: go and check` : kindWords(alarm.kind));

export const sounding = () => live.alarms.filter((alarm) => alarm.sounding && isHere(alarm));

function lookOf(alarm) {
  if (alarm.life) return alarm.active ? "alarm" : "ended";
  if (!alarm.active || alarm.set_aside_until_us) return "vacant";
  return alarm.notice || ["round_overdue", "watch_review", "rate_drift"].includes(alarm.kind) ? "task" : "not_monitored";
}

function advice(alarm) {
  if (alarm.set_aside_until_us) {
    const word = alarm.state === "shelved" ? "Shelved" : "Out of service";
    return `${word} until ${when(alarm.set_aside_until_us, nowUs())}: ${alarm.set_aside_reason}`;
  }
  if (alarm.life) {
    if (alarm.acknowledged_by) return `${alarm.acknowledged_by} acknowledged. Go, then log the check.`;
    return alarm.active ? "Go to the cell now." : "";
  }
  if (alarm.notice) return "";
  if (!alarm.active) return "This is over. Acknowledge it to clear it.";
  const task = TASKS[alarm.kind] ?? "Call for technical help.";
  return alarm.acknowledged_by ? `${alarm.acknowledged_by} acknowledged. ${task}` : task;
}

function facts(alarm) {
  const secondsTo = (us) => (us - nowUs()) / 1e6;
  const pauseS = alarm.kind === "no_breathing" && alarm.active && !live.lost ? live.cells.get(alarm.cell)?.pause_s : null;
  const ended = alarm.life && !alarm.active;
  const what = pauseS ? `No breath for ${span(pauseS)}.` : ended ? "" : alarm.detail.replace(/^Not monitored\. /, "");
  const parts = [`Raised ${timeOfDay(alarm.raised_us)}, ${span(-secondsTo(alarm.raised_us))} ago`];
  if (alarm.acknowledged_by && alarm.life) parts.push(`sounds again in ${span(secondsTo(alarm.due_us))}`);
  else if (alarm.quiet_until_us) parts.push(`sound paused for ${span(secondsTo(alarm.quiet_until_us))}`);
  if (alarm.tier > 1) parts.push(`tier ${alarm.tier}`);
  if (alarm.medical_us) parts.push(`medical called ${timeOfDay(alarm.medical_us)}`);
  return `${what} ${parts.join(" · ")}`.trim();
}

function buttons(id) {
  const now = () => live.alarms.find((alarm) => alarm.id === id) ?? alarm;
  const alarm = live.alarms.find((open) => open.id === id);
  if (!offersActions() || alarm.state === "out_of_service") return null;
  const button = (label, onclick, attributes) => h("button", { onclick, ...attributes }, label);
  if (alarm.state === "shelved") return button("Unshelve", () => attempt("DELETE", path`/alarms/${id}/shelf`));
  const done = alarm.acknowledged_by != null;
  return [
    button(done ? "Answered" : "Acknowledge", () => attempt("POST", path`/alarms/${id}/acknowledge`), { class: !done && "main", disabled: done }),
    alarm.life && button("Log check", () => closeWithCheck(now()), { class: done && "main" }),
    alarm.can_call_medical && button("Call medical", () => attempt("POST", path`/alarms/${id}/medical`)),
    alarm.can_be_shelved && alarm.active && button("Shelve", () => shelve(alarm)),
    alarm.kind === "round_overdue" && h("a", { class: "button", href: roundLink(alarm.units[0]) }, "Start round"),
  ];
}

function card(alarm) {
  if (!cards.has(alarm.id)) {
    cards.set(alarm.id, h("article", { tabindex: -1 }, h("div", { class: "head" }), h("p", { class: "advice" }), h("p", { class: "facts" }), h("div", { class: "buttons" })));
  }
  const node = Object.assign(cards.get(alarm.id), { sounding: alarm.sounding });
  const [[head, adviceLine, factsLine, actions], look, place, title] = [node.children, lookOf(alarm), placeOf(alarm), titleOf(alarm)];
  const units = alarm.units.filter(Boolean);
  node.className = `card ${look}${alarm.acknowledged_by ? "" : " new"}`;
  showIfChanged(head, [look, place, title, units], () => [
    shape(look),
    h("h3", {}, place && h(alarm.cell ? "a" : "b", { href: alarm.cell && cellLink(alarm.cell) || false }, place), " ", h("span", {}, title)),
    units.length > 0 && h("small", {}, units.length > 2 ? count(units.length, "unit") : units.join(", ")),
  ]);
  showIfChanged(actions, [alarm.state, alarm.active, offersActions()], () => buttons(alarm.id));
  setText(adviceLine, advice(alarm));
  setText(factsLine, facts(alarm));
  return node;
}

// A tap meant for what was in this place a moment ago must not answer another alarm.
function guardAgainstSlips(nodes) {
  for (const [place, node] of nodes.entries()) {
    if (node.place !== place) Object.assign(node, { place, movedMs: performance.now() });
    node.classList.toggle("arriving", performance.now() - node.movedMs < SETTLE_MS);
  }
}

function announce(alarms) {
  const words = alarms.slice(0, 3).map((alarm) => `${alarm.life ? "Alarm" : "Attention"}: ${placeOf(alarm)} ${titleOf(alarm)}.`).join(" ");
  const inDialog = [...document.querySelectorAll("dialog .calling")].at(-1);
  show(inDialog && alarms[0].life ? inDialog : byId("spoken"), words);
}

function drawFoot(here, quiet, overflows) {
  const elsewhere = live.alarms.filter((alarm) => alarm.life && !isHere(alarm)).map((alarm) => alarm.cell);
  const canPause = offersActions() && sounding().length > 0;
  const pause = () => attempt("POST", "/audio-pause", { alarms: sounding().slice(0, 300).map((alarm) => alarm.id) });
  showIfChanged(byId("foot"), [overflows && here.length, quiet.length, showQuiet, elsewhere, canPause], () => [
    overflows && h("b", {}, `${count(here.length, "alarm")}: scroll`),
    elsewhere.length > 0 && h("b", { class: "chip ended" }, `Alarm in another unit: ${elsewhere.slice(0, 8).join(", ")}`),
    quiet.length > 0 && h("button", { class: "plain", onclick: () => (showQuiet = !showQuiet) }, `${showQuiet ? "Hide" : "Show"} ${count(quiet.length, "quiet fault")}`),
    canPause && h("button", { class: "plain", onclick: pause }, "Pause sound for 1 min"),
  ]);
  byId("foot").hidden = !byId("foot").firstChild;
}

// Under the alarms, where there is room: what may need someone next.
function drawDuties() {
  const cells = narrow.matches || live.lost ? [] : [...live.cells.values()].filter((cell) => isOurs(cell.unit));
  const pauses = cells.filter((cell) => cell.level === "warning" || (cell.level === "alarm" && !cell.latched)).map((cell) => [cell.id, statusOf(cell)]);
  const due = cells.length ? unitsDue().filter((unit) => unit.due || unit.overdue) : [];
  const watches = cells.filter((cell) => cell.watch).map((cell) => [cell.id, cell.watch]);
  const list = (title, rows) => rows.length > 0 && [
    h("h3", {}, title), rows.slice(0, MOST_DUTIES), rows.length > MOST_DUTIES && h("p", { class: "faint" }, `and ${rows.length - MOST_DUTIES} more`)];
  showIfChanged(byId("duties"), [pauses, due, watches], () => [
    list("Look now", pauses.map(([id, { look, word }]) => h("a", { href: cellLink(id) }, id, h("span", { class: `chip ${look}` }, word)))),
    list("Rounds", due.map((unit) => h("a", { href: roundLink(unit.unit) }, unit.unit ?? "No unit", dueChip(unit)))),
    list("Watches", watches.map(([id, level]) => h("a", { href: cellLink(id) }, id, h("span", { class: "watch" }, sentence(level))))),
  ]);
}

export function drawAlarms() {
  const here = live.alarms.filter(isHere);
  const [life, quiet] = [here.filter((alarm) => alarm.life), here.filter(isQuiet)];
  const faults = here.filter((alarm) => !alarm.life && (showQuiet || !isQuiet(alarm)));
  const shown = [...life, ...faults];
  const calling = shown.filter((alarm) => alarm.sounding && !cards.get(alarm.id)?.sounding);
  const ids = new Set(shown.map((alarm) => alarm.id));
  for (const id of cards.keys()) if (!ids.has(id)) cards.delete(id);
  for (const [list, alarms] of [[byId("life"), life], [byId("faults"), faults]]) {
    arrange(list, alarms.map(card));
    list.hidden = !alarms.length;
    list.classList.toggle("many", alarms.length > 2);
  }
  guardAgainstSlips(shown.map((alarm) => cards.get(alarm.id)));
  if (calling.length) {
    announce(calling);
    if (calling[0].life || !life.length) cards.get(calling[0].id).scrollIntoView({ block: "nearest" });
  }
  const counts = [life.length && count(life.length, "life alarm"), faults.length && `${faults.length} other`].filter(Boolean);
  setText(byId("rail-title"), live.lost || !live.status ? "Alarms are not known" : counts.join(", ") || "No alarms calling");
  drawFoot(here, quiet, byId("rail-lists").scrollHeight > byId("rail-lists").clientHeight + 4);
  drawDuties();
}

// A, or F2 from inside a field, goes to the most urgent alarm. It presses nothing.
addEventListener("keydown", (event) => {
  const typing = event.target.closest?.("input, select, textarea, dialog");
  const letter = event.key?.toLowerCase() === "a" && !typing && !(event.ctrlKey || event.metaKey || event.altKey);
  const shown = live.alarms.filter((alarm) => cards.has(alarm.id));
  const first = shown.find((alarm) => alarm.sounding && alarm.life === shown[0].life && alarm.active === shown[0].active) ?? shown[0];
  if (!first || !(letter || event.key === "F2")) return;
  event.preventDefault();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  (cards.get(first.id).querySelector("button.main") ?? cards.get(first.id)).focus();
});
