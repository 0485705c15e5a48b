// What a cell's tile says. It tells what is seen, and never that someone is well.

import { live, nowUs } from "./live.js";
import { kindWords, span, when } from "./words.js";

const TECHNICAL = ["sensor_fault", "not_monitored"];
const SEEN = { still: "Breathing", motion: "Moving", concern: "No breath seen", convulsion: "Shaking", empty: "Nobody seen", unknown: "No reading" };

// Each look has one colour and one shape, on every page.
export const LOOKS = {
  alarm: "Alarm", ended: "Go and check", warning: "Pause", not_monitored: "Not monitored", unsure: "Breathing not confirmed", alive: "Breathing or moving", vacant: "Vacant",
};

export const isBreathing = (cell) => cell?.state === "still" && cell.pauses_timed && !cell.pause_s;

// For a life alarm whose condition has ended. Only the sensors' present word lets it say "Breathing again".
export function endedWords(kind, cell) {
  if (kind === "no_breathing") return isBreathing(cell) && !live.lost ? "Breathing again" : "Was not breathing";
  return kind === "out_of_bed" ? "Was out of bed" : `${kindWords(kind)} over`;
}

function alarming(cell) {
  const open = live.alarms.find((alarm) => alarm.life && alarm.cell === cell.id); // those that hold sort first
  if (open && !open.active) return { look: "ended", word: endedWords(open.kind, cell), more: "Go and check", brief: "Go and check" };
  const kind = open?.kind ?? cell.alarms.find((name) => !TECHNICAL.includes(name)) ?? "alarm";
  const pause = kind === "no_breathing" && cell.pause_s ? `for ${span(cell.pause_s)}` : null;
  return { look: "alarm", word: kindWords(kind), more: cell.latched ? (pause ?? "Go now") : "Checked; still holds" };
}

function watched(cell) {
  if (!cell.pauses_timed) {
    const word = cell.state === "motion" ? SEEN.motion : cell.heart_bpm ? `Pulse ${cell.heart_bpm}` : "Not timed";
    return { look: "unsure", word, more: "Breathing not watched", brief: cell.heart_bpm ? "Pulse only" : "Pauses unseen" };
  }
  const look = ["still", "motion"].includes(cell.state) ? "alive" : "unsure";
  return { look, word: SEEN[cell.state], rate: cell.breathing_bpm, more: cell.alarms.includes("sensor_fault") ? "One sensor is faulty" : "" };
}

function basic(cell) {
  if (live.lost) return { look: "not_monitored", word: "No connection", more: "Check in person" };
  if (cell.level === "alarm") return alarming(cell);
  if (cell.test_until_us) return { look: "not_monitored", word: "TEST MODE", more: `Calls nobody until ${when(cell.test_until_us, nowUs())}` };
  if (cell.level === "warning") return { look: "warning", word: `Pause ${span(cell.pause_s)}`, more: "No breath seen" };
  if (cell.level === "vacant") return { look: "vacant", word: "Vacant", more: `until ${when(cell.vacant_until_us, nowUs())}` };
  if (cell.level === "well") return watched(cell);
  const more = cell.out_of_service_until_us ? "Out of service" : cell.unseen_until_us ? "Sensor cannot see them" : "Check in person";
  return { look: "not_monitored", word: "Not monitored", more };
}

// `brief` stands for both `word` and `more` on a tile that has one line for them.
export function statusOf(cell) {
  const status = basic(cell);
  const pending = cell.vacancy_pending && !["alarm", "ended"].includes(status.look) && !live.lost;
  return pending ? { ...status, pending, more: "Vacancy pending", brief: status.look === "alive" ? "Vacancy pending" : status.brief } : status;
}

export function lastCheck(checkedUs) {
  if (!checkedUs) return "no check";
  const minutes = Math.max(0, Math.floor((nowUs() - checkedUs) / 60e6));
  return minutes < 100 ? `${minutes} min` : minutes < 2880 ? `${Math.floor(minutes / 60)} h` : `${Math.floor(minutes / 1440)} d`;
}
