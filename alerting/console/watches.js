// Watches: who is under one, and the dialogs that start, review, move and end them.

import { inUnit, offersActions, path, request } from "./api.js";
import { cellLink, h, show, showIfChanged, toast } from "./dom.js";
import { act, ask, choices, line, note, reason } from "./forms.js";
import { live, nowUs } from "./live.js";
import { sentence, span, when } from "./words.js";

const cellField = (label) => [
  line("cell", label, { required: true, list: "cell-names", autocapitalize: "characters" }),
  h("datalist", { id: "cell-names" }, [...live.cells.keys()].map((value) => h("option", { value }))),
];

// Starts a watch in `cell`, or reviews `watch`.
export async function orderWatch(cell, watch) {
  let levels, profiles;
  try {
    [{ levels }, { profiles }] = await Promise.all([request("GET", "/watches"), request("GET", "/profiles")]);
  } catch (error) {
    return toast(error.message, true);
  }
  const alarmS = (profile) => profiles.find(({ name }) => name === profile).alarm_s;
  const options = levels.map(({ name, profile, check_s }) => [name, sentence(name), `Checked at least every ${span(check_s)}. Alarm after ${alarmS(profile)} s`]);
  ask(watch ? `Review watch ${watch.reference}` : `Start a watch${cell ? ` in ${cell}` : ""}`,
    watch ? "Lowering it needs a supervisor." : "A watch belongs to the person, and moves with them.", [
      !watch && line("reference", "Reference (a number, never a name)", { required: true, maxlength: 32, placeholder: "W-1042", autocapitalize: "characters" }),
      !cell && cellField("Cell"),
      choices("level", "Level", options, watch?.level),
      line("ordered_by", "Ordered by", { required: true, maxlength: 128, placeholder: "Duty nurse" }),
      choices("review_hours", "Review in", [[4, "4 hours"], [12, "12 hours"], [24, "1 day"], [72, "3 days"], [168, "7 days"]], 24),
      note(),
    ], watch ? "Record review" : "Start watch", async ({ reference = watch.reference, review_hours, ...answers }) => {
      const level = levels.find(({ name }) => name === answers.level);
      const lower = watch && (level.check_s > watch.check_s || alarmS(level.profile) > alarmS(watch.profile));
      await act("PUT", path`/watches/${reference.trim()}`, { cell, ...answers, review_hours: +review_hours }, lower ? "supervisor" : "officer");
      return "Watch recorded.";
    });
}

const move = ({ reference, cell }) =>
  ask(`Move watch ${reference}`, `The new cell gets its profile and its checks, and ${cell} gets its own back.`, cellField("New cell"), "Move watch",
    async (answers) => {
      await act("PUT", path`/watches/${reference}/cell`, answers);
      return `The watch is now on ${answers.cell}.`;
    });

const end = ({ reference }) =>
  ask(`End watch ${reference}`, "This needs a supervisor, and sends an alert.", reason("Closed at review"), "End watch", async (answers) => {
    await act("POST", path`/watches/${reference}/end`, answers, "supervisor");
    return "The watch has ended.";
  });

export const isReviewDue = (watch) => watch.review_us <= nowUs();

export const watchRow = (watch) =>
  h("div", { class: "item" },
    h("div", { class: "who" }, h("a", { href: cellLink(watch.cell) }, watch.cell), h("span", { class: "watch" }, `${sentence(watch.level)} watch`)),
    h("div", {}, h("b", {}, watch.reference), ` · checked every ${span(watch.check_s)} `,
      h("span", { class: isReviewDue(watch) ? "chip task" : "" }, isReviewDue(watch) ? "Review due" : `· review ${when(watch.review_us, nowUs())}`),
      h("small", {}, `Ordered by ${watch.ordered_by}. Since ${when(watch.since_us, nowUs())}.`)),
    offersActions() && h("div", { class: "buttons" },
      h("button", { onclick: () => orderWatch(watch.cell, watch) }, "Review"), h("button", { onclick: () => move(watch) }, "Move"),
      h("button", { onclick: () => end(watch) }, "End")));

export function watchesPage(page, on, _, every) {
  const list = h("div", { class: "panel" });
  show(page, h("div", { class: "sheet" },
    h("div", { class: "toolbar" }, h("h1", {}, "Watches"), offersActions() && h("button", { class: "main", onclick: () => orderWatch() }, "Start a watch")), list));
  every(2, async () => {
    const { watches } = await request("GET", `/watches${inUnit(live.post)}`);
    showIfChanged(list, [watches, watches.map(isReviewDue)], () => (watches.length ? watches.map(watchRow) : h("p", { class: "faint" }, "Nobody is under a watch.")));
  });
}
