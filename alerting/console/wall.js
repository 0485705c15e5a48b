// The wall of cells. Tiles keep their places, so that staff learn where each cell is.

import { inUnit, isPermitted, request } from "./api.js";
import { arrange, cellLink, h, setText, shape, show, showIfChanged, svg } from "./dom.js";
import { fit } from "./fit.js";
import { isOurs, live } from "./live.js";
import { LOOKS, lastCheck, statusOf } from "./status.js";
import { sentence } from "./words.js";

const MOST_WITHOUT_SEARCH = 24;
const phone = matchMedia("(max-width: 640px)");

function tracePath(letters) {
  const steps = [...letters].map((letter, at) =>
    (letter === " " ? "" : `${at && letters[at - 1] !== " " ? "L" : "M"}${at} ${122 - letter.charCodeAt(0)}`));
  return steps.join("");
}

function newTile(id) {
  const parts = { sign: h("span", { class: "sign" }), word: h("strong"), rate: h("em"), more: h("small"), watch: h("span", { class: "watch" }), check: h("span", { class: "check" }), trace: svg("path") };
  const { sign, word, rate, more, watch, check, trace } = parts;
  const node = h("a", { href: cellLink(id), "data-cell": id }, sign, h("b", {}, id), rate, word, more,
    svg("svg", { class: "spark", viewBox: "0 -2 89 29", preserveAspectRatio: "none", "aria-hidden": "true" }, trace), watch, check);
  return Object.assign(node, { parts });
}

function drawTile(node, cell, { look, word, rate, more, pending, brief }, size) {
  const since = lastCheck(cell.checked_us);
  const watch = cell.watch && `${sentence(cell.watch)} watch`;
  const facts = JSON.stringify([look, word, rate, more, since, watch, cell.check, size]);
  if (node.facts === facts) return node;
  const { parts } = Object.assign(node, { facts });
  node.className = ["tile", look, cell.watch && "watched", cell.check, pending && "pending"].filter(Boolean).join(" ");
  node.title = [`${cell.id}: ${word}`, rate && `${rate} a minute`, more, watch, cell.check && `check ${cell.check}`].filter(Boolean).join(", ");
  node.ariaLabel = size === "large" ? null : node.title;
  showIfChanged(parts.sign, look, () => shape(look));
  setText(parts.word, size === "medium" ? (brief ?? word) : word);
  setText(parts.rate, rate ? `${rate}` : "");
  setText(parts.more, more);
  setText(parts.watch, cell.watch ? sentence(cell.watch) : "");
  const last = size === "large" && cell.checked_us ? `checked ${since} ago` : cell.checked_us || size === "large" ? since : "";
  setText(parts.check, cell.check && size === "large" ? `Check ${cell.check}` : (cell.check ?? last));
  return node;
}

export function wallPage(page, on, onlyUnit, every) {
  const [tiles, groups] = [new Map(), new Map()];
  const totals = h("div", { class: "totals" });
  const search = h("input", { type: "search", placeholder: "Find a cell", "aria-label": "Find a cell", oninput: () => draw() });
  const units = h("div");
  show(page, h("h1", { class: "unseen" }, onlyUnit ?? "Cells"),
    h("div", { class: "toolbar slim" }, onlyUnit && h("a", { class: "button", href: "#/" }, "‹ All cells"), totals, search), units);
  let layout;

  function drawGroup(unit, cells, statuses, several) {
    if (!groups.has(unit)) groups.set(unit, h("section", { class: "unit" }, h("h2"), h("div", { class: "tiles" })));
    const [heading, grid] = groups.get(unit).children;
    showIfChanged(heading, several, () => (several && unit ? h("a", { href: `#/unit/${encodeURIComponent(unit)}` }, unit) : (unit ?? "No unit")));
    groups.get(unit).style.setProperty("--columns", layout.size === "small" ? layout.across : Math.min(layout.across, cells.length));
    arrange(grid, cells.map((cell) => {
      if (!tiles.has(cell.id)) tiles.set(cell.id, newTile(cell.id));
      return drawTile(tiles.get(cell.id), cell, statuses.get(cell), layout.size);
    }));
    return groups.get(unit);
  }

  function draw() {
    const all = [...live.cells.values()].filter((cell) => (onlyUnit ? cell.unit === onlyUnit : isOurs(cell.unit)));
    const statuses = new Map(all.map((cell) => [cell, statusOf(cell)]));
    const looks = [...statuses.values()].map(({ look }) => look);
    const tally = Object.keys(LOOKS).map((look) => [look, looks.filter((its) => its === look).length]);
    showIfChanged(totals, tally, () => tally.map(([look, number]) =>
      h("span", { class: `chip ${number ? look : "none"}`, title: LOOKS[look] }, shape(look), h("b", {}, `${number}`), h("span", {}, LOOKS[look]))));
    search.hidden = all.length <= MOST_WITHOUT_SEARCH;

    const byUnit = new Map();
    for (const cell of all.filter(({ id }) => id.toLowerCase().includes(search.value.trim().toLowerCase()))) {
      (byUnit.get(cell.unit) ?? byUnit.set(cell.unit, []).get(cell.unit)).push(cell);
    }
    if (!byUnit.size) return show(units, live.status && h("p", { class: "faint" }, "No cell matches."));
    const longestId = Math.min(12, Math.max(...all.map(({ id }) => id.length)));
    const room = innerHeight - (units.getBoundingClientRect().top + scrollY) - 12;
    layout = fit([...byUnit.values()].map((cells) => cells.length), longestId, Math.floor(units.clientWidth) - 1, room, phone.matches);
    units.className = `units ${layout.size}${layout.beside ? " beside" : ""}`;
    for (const name of ["width", "height", "gap"]) units.style.setProperty(`--${name}`, `${layout[name].toFixed(2)}px`);
    units.style.setProperty("--letters", Math.max(5, longestId));
    arrange(units, [...byUnit].map(([unit, cells]) => drawGroup(unit, cells, statuses, byUnit.size > 1)));
  }

  for (const event of ["cells", "alarms", "connection", "layout"]) on(event, draw);
  draw();
  every(15, async () => draw()); // the minutes since each check
  every(2, async () => {
    const unit = onlyUnit || live.post;
    const wanted = layout && layout.size !== "small" && !live.lost && !document.hidden && (!unit || isPermitted(unit));
    const { traces } = wanted ? await request("GET", `/traces${inUnit(unit)}`).catch(() => ({ traces: {} })) : { traces: {} };
    for (const [id, { parts }] of tiles) if (traces[id] || parts.trace.hasAttribute("d")) parts.trace.setAttribute("d", tracePath(traces[id] ?? ""));
  });
}
