// The forms for staff actions. Each stays open, with the cause, until the server has said yes.

import { path, request } from "./api.js";
import { h, toast } from "./dom.js";
import { kindWords, sentence } from "./words.js";

function ask(title, text, fields, verb, send) {
  const problem = h("p", { class: "problem", role: "alert" });
  const confirm = h("button", { class: "main" }, verb);
  async function submit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      toast(await send(Object.fromEntries(new FormData(event.target))));
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
      confirm.disabled = false;
    }
  }
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const dialog = h("dialog", { onclose: () => dialog.remove() },
    h("form", { onsubmit: submit },
      h("h2", {}, title), h("p", {}, text), fields, problem, h("div", { class: "buttons" }, cancel, confirm)));
  document.body.append(dialog);
  dialog.showModal();
}

const choices = (name, legend, options, chosen) =>
  h("fieldset", { class: options[0][2] ? "choices" : "choices short" }, h("legend", {}, legend),
    options.map(([value, label, hint]) =>
      h("label", {},
        h("input", { type: "radio", name, value, required: true, checked: value === chosen }),
        h("span", {}, h("b", {}, label), hint && h("small", {}, hint)))));

const line = (name, label, attributes) => h("label", {}, label, h("input", { name, autocomplete: "off", ...attributes }));
const reason = (example, value) => line("reason", "Reason", { required: true, maxlength: 200, placeholder: example, value });
const note = () => line("note", "Note (optional)", { maxlength: 1000 });

export function closeWithCheck(alarm) {
  const unproven = alarm.kind === "no_breathing" && alarm.active;
  const outcomes = [
    ["real", "Real", "The person needed help"],
    ["false", "False alarm", unproven ? "The sensors still see no breath. It will sound again within a minute, one tier up" : "I saw the person breathing"],
    unproven && ["unseen", "I see them breathing, the sensor cannot", "The cell becomes not monitored, with closer checks. The next tier is told"],
    ["cell_empty", "Cell empty", "Nobody is in the cell"],
  ].filter(Boolean);
  ask(`${alarm.cell}: ${kindWords(alarm.kind)}`, "Log this only after you have been to the cell.",
    [choices("outcome", "What did you find?", outcomes), note()], "Close the alarm",
    async (answers) => {
      await request("POST", path`/alarms/${alarm.id}/check`,
        answers.outcome === "unseen" ? { ...answers, outcome: "false", unseen: true } : answers);
      return `Check of ${alarm.cell} logged. The alarm is closed.`;
    });
}

export function logCheck(cell) {
  ask(`Check of ${cell}`, "Log this only after you have seen the person yourself.", note(), "Log the check",
    async (answers) => {
      await request("POST", path`/cells/${cell}/checks`, answers);
      return `Check of ${cell} logged.`;
    });
}

export function setVacant(cell, why) {
  const lengths = [[30, "30 min"], [60, "1 hour"], [240, "4 hours"], [720, "12 hours"], [1440, "24 hours"]];
  ask(`Set ${cell} vacant`, "A vacant cell raises no alarm for breathing. The vacancy ends early if someone is seen inside.",
    [choices("minutes", "For how long?", lengths, 60), reason("Exercise, visit, court", why)], "Set vacant",
    async (answers) => {
      await request("PUT", path`/cells/${cell}/occupancy`, { ...answers, minutes: +answers.minutes, occupied: false });
      return `${cell} is being set vacant.`;
    });
}

export async function changeProfile(cell, current) {
  const { profiles } = await request("GET", "/profiles");
  const options = profiles.map((p) => [p.name, sentence(p.name), `Alarm after ${p.alarm_s} s without a breath`]);
  ask(`Profile of ${cell}`, "The profile sets how soon a pause in breathing becomes an alarm.",
    [choices("profile", "Profile", options, current), reason("On the nurse's advice")], "Change profile",
    async (answers) => {
      await request("PUT", path`/cells/${cell}/profile`, answers);
      return `The profile of ${cell} is being changed.`;
    });
}

export function shelve(alarm) {
  const lengths = [[30, "30 min"], [60, "1 hour"], [240, "4 hours"], [720, "12 hours"]];
  ask(`Shelve: ${kindWords(alarm.kind)}`, "The fault stays quiet for this long. It is not mended, so keep checking in person.",
    [choices("minutes", "For how long?", lengths, 60), reason("Engineer called")], "Shelve",
    async (answers) => {
      await request("PUT", path`/alarms/${alarm.id}/shelf`, { ...answers, minutes: +answers.minutes });
      return "Shelved.";
    });
}

export function takeOutOfService(cell) {
  const lengths = [[2, "2 hours"], [8, "8 hours"], [24, "1 day"], [168, "7 days"]];
  ask(`Take ${cell} out of service`, "Its equipment faults stay quiet for this long. Life alarms and rounds go on.",
    [choices("hours", "For how long?", lengths, 8), reason("Sensor being replaced")], "Take out of service",
    async (answers) => {
      await request("PUT", path`/cells/${cell}/out-of-service`, { ...answers, hours: +answers.hours });
      return `${cell} is out of service.`;
    });
}
