// What an officer does at one door.

import { closeWithCheck } from "./dialogs.js";
import { h, toast } from "./dom.js";
import { note, openDialog } from "./forms.js";
import { live } from "./live.js";
import { logCheck } from "./outbox.js";
import { SEEN } from "./words.js";

export async function record(cell, facts) {
  try {
    await logCheck(cell, facts);
    if (facts.seen === "needs_help") toast(live.lost ? "No connection, so no alarm was raised. USE YOUR RADIO." : "Raising an alarm. Use your radio too.", live.lost);
    return true;
  } catch (error) {
    toast(error.message, true);
    return false;
  }
}

// `label` is the code, if the door's label was scanned.
export function atDoor(cell, label) {
  const alarm = live.alarms.find((open) => open.life && open.cell === cell);
  if (alarm && !live.lost) return closeWithCheck(alarm, label);
  const text = note();
  async function choose(seen) {
    if (await record(cell, { seen, label, note: text.querySelector("input").value })) dialog.close();
  }
  const dialog = openDialog(`${cell}: what do you see?`, h("div", { class: "stack" },
    label && h("b", { class: "chip task" }, "Door label scanned"),
    h("div", { class: "answers" }, Object.entries(SEEN).map(([seen, words]) =>
      h("button", { class: seen === "needs_help" && "danger", onclick: () => choose(seen) }, words))),
    text, h("button", { onclick: () => dialog.close() }, "Cancel")));
}
