// The wall of cells. Tiles keep their places, so that staff learn where each cell is.

import { arrange, cellLink, h, setText, shape, show, showIfChanged } from "./dom.js";
import { isOurs, live, nowUs } from "./live.js";
import { LEVELS, STATES, kindWords, span, when } from "./words.js";

const MOST_LARGE = 24;
const MOST_WITH_WORDS = 150;
const MOST_SINGLED_OUT = 12;
const TECHNICAL = ["sensor_fault", "not_monitored"];

export const levelOf = (cell) => (live.lost ? "not_monitored" : cell.level);

export function remark(cell) {
  if (live.lost) return "No connection";
  const kind = cell.alarms.find((name) => !TECHNICAL.includes(name));
  if (cell.level === "alarm") {
    if (!cell.latched) return `Checked. Still: ${kindWords(kind ?? "alarm").toLowerCase()}`;
    return kind === "no_breathing" && cell.pause_s ? `No breath for ${span(cell.pause_s)}` : `${kindWords(kind)}: check needed`;
  }
  if (cell.level === "warning") return `No breath for ${span(cell.pause_s)}`;
  if (cell.level === "vacant") return `Until ${when(cell.vacant_until_us, nowUs())}`;
  if (cell.out_of_service_until_us) return "Out of service";
  if (cell.level === "not_monitored") return "Check in person";
  if (cell.vacancy_pending) return "Vacancy pending: still watched";
  if (!cell.pauses_timed) return ["Breathing not watched", cell.heart_bpm && `pulse ${cell.heart_bpm}`].filter(Boolean).join(" · ");
  if (cell.alarms.includes("sensor_fault")) return "One sensor is faulty";
  const rate = cell.breathing_bpm ? `${cell.breathing_bpm} breaths/min` : cell.heart_bpm && `pulse ${cell.heart_bpm}`;
  return [STATES[cell.state], rate].filter(Boolean).join(" · ");
}

function drawTile(tiles, cell) {
  if (!tiles.has(cell.id)) tiles.set(cell.id, h("a", { href: cellLink(cell.id), "data-cell": cell.id }));
  const [node, level] = [tiles.get(cell.id), levelOf(cell)];
  const unwatched = level === "well" && !cell.pauses_timed;
  showIfChanged(node, `${level} ${unwatched}`, () => {
    const title = `${cell.id}: ${LEVELS[level]}${unwatched ? ", breathing not watched" : ""}`;
    Object.assign(node, { className: `tile ${level}${unwatched ? " unwatched" : ""}`, title, ariaLabel: title });
    return [shape(level), h("b", {}, cell.id), h("strong", {}, LEVELS[level]), h("small")];
  });
  setText(node.lastChild, remark(cell));
  return node;
}

const tally = (cells) => Object.keys(LEVELS).map((level) => [level, cells.filter((cell) => levelOf(cell) === level).length]);

export function wallPage(page, on, onlyUnit) {
  const [tiles, singledTiles, groups] = [new Map(), new Map(), new Map()];
  const totals = h("div", { class: "totals" });
  const search = h("input", { type: "search", placeholder: "Find a cell", "aria-label": "Find a cell", oninput: () => draw() });
  const singled = h("div", { class: "singled" });
  const units = h("div");
  show(page, h("div", { class: "toolbar" }, onlyUnit && h("a", { class: "button", href: "#/" }, "‹ All cells"), totals, singled, search), units);

  function drawGroup(unit, cells, size) {
    if (!groups.has(unit)) groups.set(unit, h("section", { class: "unit" }, h("h2"), h("div")));
    const [heading, grid] = groups.get(unit).children;
    const troubles = size === "dense" ? tally(cells).slice(0, 3).filter(([, number]) => number) : [];
    showIfChanged(heading, [size, troubles], () => [
      size === "dense" && unit ? h("a", { href: `#/unit/${encodeURIComponent(unit)}` }, `${unit} ›`) : unit,
      troubles.map(([level, number]) => h("span", { class: `chip ${level}` }, `${number} ${LEVELS[level].toLowerCase()}`)),
    ]);
    grid.className = `tiles ${size}`;
    arrange(grid, cells.map((cell) => drawTile(tiles, cell)));
    return groups.get(unit);
  }

  function draw() {
    const all = [...live.cells.values()].filter((cell) => (onlyUnit ? cell.unit === onlyUnit : isOurs(cell.unit)));
    const cells = all.filter((cell) => cell.id.toLowerCase().includes(search.value.trim().toLowerCase()));
    const byUnit = new Map();
    for (const cell of cells) (byUnit.get(cell.unit) ?? byUnit.set(cell.unit, []).get(cell.unit)).push(cell);
    const size = cells.length <= MOST_LARGE ? "large" : cells.length <= MOST_WITH_WORDS || byUnit.size === 1 ? "medium" : "dense";
    showIfChanged(totals, tally(all), () =>
      tally(all).map(([level, number]) =>
        h("span", { class: `chip ${number ? level : "none"}` }, shape(level), h("b", {}, `${number}`), LEVELS[level])));
    search.hidden = all.length <= MOST_LARGE;
    units.className = `units ${size}`;
    arrange(units, [...byUnit].map(([unit, members]) => drawGroup(unit, members, size)));
    // Among hundreds of tiles, those that have no card above are repeated with their words.
    const needy = cells.filter((cell) => levelOf(cell) === "warning" || (levelOf(cell) === "alarm" && !cell.latched));
    singled.hidden = cells.length <= MOST_WITH_WORDS || !needy.length;
    arrange(singled, needy.slice(0, MOST_SINGLED_OUT).map((cell) => drawTile(singledTiles, cell)));
  }

  on("cells", draw);
  on("connection", draw);
  draw();
}
