// The dialogs for an alarm and for a cell.

import { path, request } from "./api.js";
import { h, show } from "./dom.js";
import { act, ask, choices, line, note, reason } from "./forms.js";
import { live } from "./live.js";
import { scanLabel } from "./scanner.js";
import { kindWords, sentence } from "./words.js";

const REAL = ["real", "Real", "The person needed help"];
const FALSE = ["false", "False alarm", "I saw the person breathing"];
const EMPTY = ["cell_empty", "Cell empty", "Nobody is there. The cell becomes vacant for an hour"];

// Returns the field, and a function that gives the scanned code.
function labelField(cell, code) {
  const node = h("div", { class: "proof" });
  const needed = live.status?.label_to_close;
  async function scan() {
    const found = await scanLabel();
    if (found?.cell === cell) code = found.code;
    draw(found && found.cell !== cell && `That is the label of ${found.cell}.`);
  }
  const draw = (problem) => show(node, code ? h("b", { class: "chip task" }, "Door label scanned") : [
    h("button", { type: "button", onclick: scan }, `Scan the door's label${needed ? "" : " (optional)"}`),
    problem && h("p", { class: "problem", role: "alert" }, problem),
    needed && line("override", "Or, for a supervisor: why is there no scan?", { maxlength: 200 }),
  ]);
  draw();
  return [node, () => code];
}

export function closeWithCheck(alarm, scannedCode) {
  const doubted = alarm.kind === "no_breathing" && alarm.active;
  const outcomes = !doubted ? [REAL, FALSE, EMPTY] : [
    REAL,
    ["unseen", "I see them breathing, the sensor cannot", "For an hour the cell is not monitored and is checked more often. The next tier is told"],
    ["false", "False alarm", "It will sound again within a minute, one tier up"],
    EMPTY,
  ];
  const [label, code] = labelField(alarm.cell, scannedCode);
  const warning = doubted && h("p", { class: "chip alarm" }, "The sensors still see no breath.");
  ask(`${alarm.cell}: ${kindWords(alarm.kind)}`, "Log this only after you have been to the cell.",
    [warning, choices("outcome", "What did you find?", outcomes), label, note()], "Close the alarm",
    async ({ outcome, note: text, override }) => {
      const found = outcome === "unseen" ? { outcome: "false", unseen: true } : { outcome };
      await act("POST", path`/alarms/${alarm.id}/check`, { ...found, note: text, label: code(), override: override || null },
        override ? "supervisor" : "officer");
      return `Check of ${alarm.cell} logged.`;
    });
}

export function amend(cell, id) {
  ask(`${cell}: amend the outcome`, "The first account stays in the journal, and yours is added.",
    [choices("outcome", "What was found?", [REAL, FALSE, EMPTY.slice(0, 2)]), note()], "Record amendment",
    async (answers) => {
      await act("POST", path`/alarms/${id}/check`, answers);
      return "Amendment recorded.";
    });
}

export function setVacant(cell) {
  const lengths = [[30, "30 min"], [60, "1 hour"], [240, "4 hours"], [720, "12 hours"], [1440, "24 hours"]];
  const grounds = [
    ["leaving", "They are leaving", "It is pending, and the cell is watched, until the sensors see them go"],
    ["looked", "I have looked in: it is empty", "It takes effect at once"],
  ];
  ask(`Set ${cell} vacant`, "A vacant cell raises no alarm for breathing. The vacancy ends early if someone is seen inside.",
    [choices("ground", "How do you know?", grounds, "leaving"), choices("minutes", "For how long?", lengths, 60), reason("Exercise, visit, court")],
    "Set vacant", async ({ ground, minutes, reason: why }) => {
      await act("PUT", path`/cells/${cell}/occupancy`, { occupied: false, looked_in: ground === "looked", minutes: +minutes, reason: why });
      return ground === "looked" ? `${cell} is being set vacant.` : `The vacancy of ${cell} is pending.`;
    });
}

export async function changeProfile(cell, current) {
  const { profiles } = await request("GET", "/profiles");
  const options = profiles.map((p) => [p.name, sentence(p.name), `Alarm after ${p.alarm_s} s without a breath`]);
  ask(`Profile of ${cell}`, "The profile sets how soon a pause in breathing becomes an alarm. A laxer one sends an alert.",
    [choices("profile", "Profile", options, current), reason("On the nurse's advice")], "Change profile",
    async (answers) => {
      await act("PUT", path`/cells/${cell}/profile`, answers);
      return `The profile of ${cell} is being changed.`;
    });
}

export function shelve(alarm) {
  const lengths = [[30, "30 min"], [60, "1 hour"], [240, "4 hours"], [720, "12 hours"]];
  ask(`Shelve: ${kindWords(alarm.kind)}`, "The fault stays quiet for this long, unless it gets worse. It is not mended, so keep checking in person.",
    [choices("minutes", "For how long?", lengths, 60), reason("Engineer called")], "Shelve",
    async (answers) => {
      await act("PUT", path`/alarms/${alarm.id}/shelf`, { ...answers, minutes: +answers.minutes });
      return "Shelved.";
    });
}

export function takeOutOfService(cell) {
  const lengths = [[2, "2 hours"], [8, "8 hours"], [24, "1 day"], [168, "7 days"]];
  ask(`Take ${cell} out of service`, "Its equipment faults stay quiet for this long. Life alarms and rounds go on.",
    [choices("hours", "For how long?", lengths, 8), reason("Sensor being replaced")], "Take out of service",
    async (answers) => {
      await act("PUT", path`/cells/${cell}/out-of-service`, { ...answers, hours: +answers.hours }, "admin");
      return `${cell} is out of service.`;
    });
}
