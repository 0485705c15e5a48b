// A cell's journal entries, as sentences.

import { may, offersActions, path } from "./api.js";
import { amend } from "./dialogs.js";
import { h, table } from "./dom.js";
import { live, nowUs } from "./live.js";
import { OUTCOMES, SEEN, kindWords, sentence, when } from "./words.js";

const CHANGES = {
  raised: "alarm raised",
  cleared: "alarm condition over",
  resounded: "sounded again",
  reminder: "still unanswered",
  grouped: "part of a wider outage",
  audio_paused: "sound paused",
};

const ORDERS = {
  set_vacant: "Vacancy asked for",
  confirm_vacant: "Looked in, and set vacant",
  set_unseen: "Breathing seen by staff alone",
  order_from_bus: "Order from outside the console",
};
const AMEND_US = 24 * 3600e6;

function describe({ type, data }) {
  const [noun, change] = type.split(".");
  const until = data.until_us ? ` until ${when(data.until_us, nowUs())}` : "";
  if (noun === "alarm") {
    const outcome = data.outcome ? ` (${OUTCOMES[data.outcome].toLowerCase()})` : "";
    return `${kindWords(data.kind)}: ${CHANGES[change] ?? change.replaceAll("_", " ")}${outcome}`;
  }
  if (noun === "check") return ["Checked in person", SEEN[data.seen]?.toLowerCase(), data.scanned && "label scanned"].filter(Boolean).join(", ");
  if (noun === "watch") return `${sentence(data.level)} watch ${data.reference} ${change}`;
  if (change in ORDERS) return ORDERS[change] + until;
  if (change === "set_profile") return `Profile set to ${data.profile}`;
  return sentence(noun === "shelf" ? `shelf ${change}` : change) + until;
}

function remark(cell, { type, alarm, time_us, data }) {
  if (type === "alarm.closed" && data.outcome && offersActions() && nowUs() - time_us < AMEND_US) {
    return [data.note, " ", h("button", { class: "plain", onclick: () => amend(cell, alarm) }, "Amend")];
  }
  const boxed = type === "alarm.raised" && data.life && live.status?.has_archive && may("admin");
  return boxed ? h("a", { href: path`api/v1/black-boxes/${alarm}`, download: true }, "Black box") : (data.note ?? data.reason ?? "");
}

export function historyTable(cell, entries) {
  const rows = entries
    .filter((entry) => !(entry.type === "check.logged" && entry.alarm)) // its alarm's closing says it all
    .map((entry) => [when(entry.data.checked_us ?? entry.time_us, nowUs(), true), describe(entry), entry.actor ?? "", remark(cell, entry)]);
  return table(["When", "What", "Who", "Note"], rows, "Nothing has been logged for this cell.");
}
