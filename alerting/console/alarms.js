// The alarms at the top of every page. Each says what to do next.

import { attempt, may, path } from "./api.js";
import { closeWithCheck, shelve } from "./dialogs.js";
import { arrange, byId, cellLink, h, setText, shape, showIfChanged } from "./dom.js";
import { isOurs, live, nowUs } from "./live.js";
import { count, kindWords, span, timeOfDay, when } from "./words.js";

const ARRIVING_MS = 700;
const cards = new Map();
let showQuiet = false;

// A life alarm that its own unit has left waiting is everyone's.
const isHere = (alarm) => !alarm.units.length || alarm.units.some(isOurs) || (alarm.life && alarm.neglected);
const isQuiet = (alarm) => !alarm.life && (!alarm.active || alarm.set_aside_until_us != null);

export const sounding = () => live.alarms.filter((alarm) => alarm.sounding && isHere(alarm));

function advice(alarm) {
  if (alarm.set_aside_until_us) {
    const word = alarm.state === "shelved" ? "Shelved" : "Out of service";
    return `${word} until ${when(alarm.set_aside_until_us, nowUs())}: ${alarm.set_aside_reason}`;
  }
  if (alarm.life) {
    if (alarm.acknowledged_by) return `${alarm.acknowledged_by} acknowledged. Go to the cell, then log the check.`;
    return alarm.active ? "Go to the cell now." : "It has stopped, but someone must still go and look.";
  }
  if (!alarm.active) return "This is over. Acknowledge it to clear it.";
  if (alarm.kind === "rate_drift") return "Not a life alarm. Tell health staff if the person seems unwell.";
  const inPerson = ["not_monitored", "round_overdue"].includes(alarm.kind);
  const task = alarm.kind === "round_overdue" ? "Do the round now." : inPerson ? "Check in person until it is mended." : "Call for technical help.";
  return alarm.acknowledged_by ? `${alarm.acknowledged_by} acknowledged. ${task}` : task;
}

function timing(alarm) {
  const secondsTo = (us) => (us - nowUs()) / 1e6;
  const parts = [`Raised ${timeOfDay(alarm.raised_us)}, ${span(-secondsTo(alarm.raised_us))} ago`];
  if (alarm.acknowledged_by && alarm.life) parts.push(`sounds again in ${span(secondsTo(alarm.due_us))}`);
  else if (alarm.quiet_until_us) parts.push(`sound paused for ${span(secondsTo(alarm.quiet_until_us))}`);
  if (alarm.tier > 1) parts.push(`escalated to tier ${alarm.tier}`);
  return parts.join(" · ");
}

function buttons(alarm) {
  if (!may("officer")) return null;
  const button = (label, onclick, attributes) => h("button", { onclick, ...attributes }, label);
  if (alarm.state === "shelved") return button("Unshelve", () => attempt("DELETE", path`/alarms/${alarm.id}/shelf`));
  if (alarm.state === "out_of_service") return null;
  const done = alarm.acknowledged_by != null;
  return [
    button(done ? "Acknowledged" : "Acknowledge", () => attempt("POST", path`/alarms/${alarm.id}/acknowledge`),
      { class: !done && "main", disabled: done }),
    alarm.life && button("Log check", () => closeWithCheck(alarm), { class: done && "main" }),
    alarm.can_be_shelved && alarm.active && button("Shelve", () => shelve(alarm)),
    alarm.kind === "round_overdue" && button("Open rounds", () => (location.hash = "#/rounds")),
  ];
}

function card(alarm) {
  if (!cards.has(alarm.id)) cards.set(alarm.id, Object.assign(h("article"), { shownMs: performance.now() }));
  const node = cards.get(alarm.id);
  const level = alarm.life ? "alarm" : alarm.kind === "not_monitored" ? "not_monitored" : "warning";
  node.className = `card ${isQuiet(alarm) ? "vacant" : level}${alarm.acknowledged_by ? "" : " new"}`;
  node.classList.toggle("arriving", performance.now() - node.shownMs < ARRIVING_MS);
  node.sounding = alarm.sounding;
  const place = alarm.cell || (alarm.cells.length === 1 ? alarm.cells[0] : alarm.cells.length ? count(alarm.cells.length, "cell") : "");
  const units = alarm.units.filter(Boolean);
  showIfChanged(node, [alarm.state, alarm.acknowledged_by, alarm.active, place, units, may("officer")], () => [
    shape(level),
    h("div", { class: "words" },
      h("h2", {}, place && h("a", { href: alarm.cell && cellLink(alarm.cell) || false }, place), " ", h("span", {}, kindWords(alarm.kind)),
        units.length > 0 && h("small", {}, units.length > 3 ? count(units.length, "unit") : units.join(", "))), " ",
      h("p", { class: "advice" }), h("p", { class: "facts" })),
    h("div", { class: "buttons" }, buttons(alarm)),
  ]);
  const pauseS = alarm.kind === "no_breathing" && alarm.active && !live.lost ? live.cells.get(alarm.cell)?.pause_s : null;
  setText(node.querySelector(".advice"), advice(alarm));
  setText(node.querySelector(".facts"), `${pauseS ? `No breath for ${span(pauseS)}.` : alarm.detail.replace(/^Not monitored\. /, "")} ${timing(alarm)}`);
  return node;
}

// Returns whether the list is too long to see at once.
function drawList(list, alarms) {
  const calling = alarms.find((alarm) => alarm.sounding && !cards.get(alarm.id)?.sounding);
  arrange(list, alarms.map(card));
  list.hidden = !alarms.length;
  list.classList.toggle("many", alarms.length > 2);
  if (calling) cards.get(calling.id).scrollIntoView({ block: "nearest" });
  return list.scrollHeight > list.clientHeight + 4;
}

export function drawAlarms() {
  const here = live.alarms.filter(isHere);
  const [life, quiet] = [here.filter((alarm) => alarm.life), here.filter(isQuiet)];
  const faults = here.filter((alarm) => !alarm.life && (showQuiet || !isQuiet(alarm)));
  const ids = new Set([...life, ...faults].map((alarm) => alarm.id));
  for (const id of cards.keys()) if (!ids.has(id)) cards.delete(id);
  const overflows = [drawList(byId("life"), life), drawList(byId("faults"), faults)].includes(true);

  const elsewhere = live.alarms.filter((alarm) => alarm.life && !isHere(alarm)).map((alarm) => alarm.cell);
  const canPause = may("officer") && sounding().length > 0;
  const pause = () => attempt("POST", "/audio-pause", { alarms: sounding().slice(0, 300).map((alarm) => alarm.id) });
  showIfChanged(byId("foot"), [overflows, life.length, faults.length, quiet.length, showQuiet, elsewhere, canPause], () => [
    overflows && h("b", {}, `${count(life.length, "life alarm")} and ${count(faults.length, "other")}. Scroll to see them all.`),
    elsewhere.length > 0 && h("b", { class: "problem" }, `Alarm in another unit: ${elsewhere.slice(0, 8).join(", ")}`),
    quiet.length > 0 && h("button", { class: "plain", onclick: () => (showQuiet = !showQuiet) },
      `${showQuiet ? "Hide" : "Show"} ${count(quiet.length, "fault")} mended or set aside`),
    canPause && h("button", { class: "plain", onclick: pause }, "Pause sound for 1 minute"),
  ]);
  byId("foot").hidden = !here.length && !elsewhere.length;
}
