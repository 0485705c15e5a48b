// A cell's journal entries, as sentences.

import { table } from "./dom.js";
import { nowUs } from "./live.js";
import { OUTCOMES, kindWords, sentence, when } from "./words.js";

const CHANGES = {
  raised: "alarm raised",
  cleared: "stopped",
  resounded: "sounded again",
  reminder: "still unanswered",
  grouped: "part of a wider outage",
  audio_paused: "sound paused",
};

function describe({ type, data }) {
  const [noun, change] = type.split(".");
  const until = data.until_us ? ` until ${when(data.until_us, nowUs())}` : "";
  if (noun === "alarm") {
    const outcome = data.outcome ? ` (${OUTCOMES[data.outcome].toLowerCase()})` : "";
    return `${kindWords(data.kind)}: ${CHANGES[change] ?? change.replaceAll("_", " ")}${outcome}`;
  }
  if (noun === "check") return "Checked in person";
  if (change === "set_profile") return `Profile set to ${data.profile}`;
  return sentence(noun === "shelf" ? `shelf ${change}` : change) + until;
}

export function historyTable(entries) {
  const rows = entries
    .filter((entry) => !(entry.type === "check.logged" && entry.alarm)) // its alarm's closing says it all
    .map((entry) => [when(entry.time_us, nowUs(), true), describe(entry), entry.actor ?? "", entry.data.note ?? entry.data.reason ?? ""]);
  return table(["When", "What", "Who", "Note"], rows, "Nothing has been logged for this cell.");
}
