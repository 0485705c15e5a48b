// All that is open, set aside or changed, for the next shift to read and sign.

import { inUnit, offersActions, request } from "./api.js";
import { cellLink, h, panel, shape, show, showIfChanged, table } from "./dom.js";
import { act, ask, note } from "./forms.js";
import { live, nowUs } from "./live.js";
import { play } from "./sound.js";
import { unitChoice } from "./units.js";
import { count, when } from "./words.js";

const SORTS = {
  alarm: ["Open alarms", "alarm"],
  blind: ["Blind cells", "not_monitored"],
  no_route: ["Cells with no pager", "not_monitored"],
  overdue: ["Overdue checks", "task"],
  watch: ["Watches", "task"],
  vacancy: ["Vacancies", "vacant"],
  shelf: ["Shelved faults", "not_monitored"],
  profile: ["Profiles changed", "task"],
};

function row({ sort, cell, what, detail, by, until_us }) {
  const until = until_us && `${sort === "watch" ? "Review" : "Until"} ${when(until_us, nowUs())}`;
  return h("div", { class: "item" },
    h("div", { class: "who" }, live.cells.has(cell) ? h("a", { href: cellLink(cell) }, cell) : h("b", {}, cell || "Site")),
    h("div", {}, h("b", {}, what), h("small", {}, detail)),
    h("span", { class: "faint" }, [until, by].filter(Boolean).join(" · ")));
}

function sections({ items, signatures }) {
  const groups = Object.entries(SORTS).map(([sort, [title, look]]) => ({ title, look, found: items.filter((item) => item.sort === sort) }));
  const empty = groups.filter(({ found }) => !found.length).map(({ title }) => title.toLowerCase());
  return [
    groups.filter(({ found }) => found.length).map(({ title, look, found }) =>
      panel([h("span", { class: `chip ${look}` }, shape(look), `${found.length}`), title], found.map(row))),
    empty.length > 0 && h("p", { class: "faint" }, `None: ${empty.join(", ")}.`),
    panel("Signed", table(["When", "Who", "For", "Note"], signatures.map(({ time_us, actor, unit, items: number, note: text }) =>
      [when(time_us, nowUs()), actor, `${unit ?? "All their units"}, ${count(number, "item")}`, text]), "No handover has been signed yet.")),
  ];
}

export function handoverPage(page, on, _, every) {
  const body = h("div", { class: "stack" });
  const unit = unitChoice(on, () => load());
  let shown;
  async function load() {
    const chosen = unit.value;
    const fresh = await request("GET", `/handover${inUnit(chosen)}`);
    if (chosen !== unit.value) return;
    shown = { ...fresh, unit: chosen || null };
    showIfChanged(body, [fresh, live.cells.size], () => sections(fresh));
  }
  function sign() {
    if (!shown) return;
    const { items, digest, unit: name } = shown; // as it was read, whatever comes while the dialog is open
    ask(`Take over ${name ?? "the shift"}`, `You sign that you have read ${items.length ? `the ${count(items.length, "item")} on this list` : "that nothing is set aside"}.`,
      [h("button", { type: "button", onclick: () => play("high") }, "Test this screen's sound"), note()], "Sign", async (answers) => {
        await act("POST", "/handover", { ...answers, digest, unit: name });
        await load();
        return "Handover signed.";
      });
  }
  show(page, h("div", { class: "sheet stack" },
    h("div", { class: "toolbar" }, h("h1", {}, "Handover"), unit, h("button", { class: "roomy", onclick: () => print() }, "Print")),
    body, offersActions() && h("button", { class: "main", onclick: sign }, "Sign the handover")));
  every(3, load);
}
