// A cell's journal entries, as sentences.

import { may, path } from "./api.js";
import { h, table } from "./dom.js";
import { live, nowUs } from "./live.js";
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

function remark({ type, alarm, data }) {
  const boxed = type === "alarm.raised" && data.life && live.status?.has_archive && may("admin");
  return boxed ? h("a", { href: path`api/v1/black-boxes/${alarm}`, download: true }, "Black box") : (data.note ?? data.reason ?? "");
}

export function historyTable(entries) {
  const rows = entries
    .filter((entry) => !(entry.type === "check.logged" && entry.alarm)) // its alarm's closing says it all
    .map((entry) => [when(entry.time_us, nowUs(), true), describe(entry), entry.actor ?? "", remark(entry)]);
  return table(["When", "What", "Who", "Note"], rows, "Nothing has been logged for this cell.");
}
