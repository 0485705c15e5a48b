// The cells in the order in which they need a check in person.

import { may, request } from "./api.js";
import { logCheck } from "./dialogs.js";
import { arrange, cellLink, h, setText, shape, show, showIfChanged } from "./dom.js";
import { isOurs, live, nowUs } from "./live.js";
import { count, span, when } from "./words.js";

const MOST_SHOWN = 200;

function standing({ cell, due_us, overdue_us }) {
  const now = nowUs();
  if (due_us == null) return ["none", live.cells.get(cell)?.vacant_until_us ? "Vacant" : "Not on a round"];
  if (now >= overdue_us) return ["warning", `Overdue by ${span((now - overdue_us) / 1e6)}`];
  if (now >= due_us) return ["due", "Due now"];
  return ["none", `Due in ${Math.ceil((due_us - now) / 60e6)} min`];
}

export function roundsPage(page, on, _, every) {
  const [rows, list, note] = [new Map(), h("div", { class: "rounds" }), h("p", { class: "faint" })];
  const search = h("input", { type: "search", placeholder: "Find a cell", "aria-label": "Find a cell", oninput: () => draw() });
  const exportLink = (label, hours) => h("a", { class: "button", href: `api/v1/checks.csv?hours=${hours}`, download: true }, label);
  show(page,
    h("div", { class: "toolbar" }, h("h1", {}, "Rounds"), search, exportLink("Export 24 hours (CSV)", 24), exportLink("Export 30 days", 720)),
    note, list);

  function drawRow(visit) {
    if (!rows.has(visit.cell)) rows.set(visit.cell, h("div", { class: "round", "data-cell": visit.cell }));
    const [row, [level, words]] = [rows.get(visit.cell), standing(visit)];
    showIfChanged(row, [level, visit.checked_us], () => [
      h("div", {}, h("a", { href: cellLink(visit.cell) }, visit.cell), h("small", {}, visit.unit)),
      h("span", { class: `chip ${level}` }, level === "warning" && shape(level), h("span")),
      h("span", { class: "faint" }, visit.checked_us ? `Last seen ${when(visit.checked_us, nowUs())} by ${visit.checked_by}` : "No check logged yet"),
      may("officer") && h("button", { class: level !== "none" && "main", onclick: () => logCheck(visit.cell) }, "Log check"),
    ]);
    setText(row.querySelector(".chip > span"), words);
    return row;
  }

  let rounds = { enabled: true, cells: [] };
  function draw() {
    const visits = rounds.cells
      .filter((visit) => isOurs(visit.unit) && visit.cell.toLowerCase().includes(search.value.trim().toLowerCase()))
      .sort((a, b) => (a.due_us ?? Number.MAX_VALUE) - (b.due_us ?? Number.MAX_VALUE));
    arrange(list, visits.slice(0, MOST_SHOWN).map(drawRow));
    setText(note, (rounds.enabled
      ? "See each person yourself, then log the check. A sensor reading never counts as one."
      : "Timed rounds are off; an administrator turns them on with [rounds] in the site file. Checks can still be logged.")
      + (visits.length > MOST_SHOWN ? ` These are the first ${MOST_SHOWN} of ${count(visits.length, "cell")}.` : ""));
  }

  every(2, async () => {
    rounds = await request("GET", "/rounds");
    draw();
  });
}
