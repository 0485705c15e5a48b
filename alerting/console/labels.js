// The doors' QR labels, laid out to print.

import { inUnit, path, request } from "./api.js";
import { h, show, svg } from "./dom.js";
import { act, ask } from "./forms.js";
import { unitChoice } from "./units.js";

const QUIET = 4; // modules of margin, as the standard asks

function symbol({ cell, modules }) {
  const size = modules.length + 2 * QUIET;
  const runs = modules.flatMap((row, y) => [...row.matchAll(/1+/g)].map(({ 0: run, index }) => `M${index + QUIET} ${y + QUIET}h${run.length}v1h-${run.length}z`));
  return svg("svg", { viewBox: `0 0 ${size} ${size}`, role: "img", "aria-label": `QR code of ${cell}`, "shape-rendering": "crispEdges" }, svg("path", { d: runs.join("") }));
}

export function labelsPage(page, on) {
  const sheet = h("div", { class: "labels" });
  const unit = unitChoice(on, () => load());
  const withdraw = (cell) => ask(`New label for ${cell}`, "The label that is on the door stops counting at once.", null, "Withdraw the old label", async () => {
    await act("DELETE", path`/cells/${cell}/label`, undefined, "supervisor");
    await load();
    return `Print the new label of ${cell}.`;
  });
  async function load() {
    const chosen = unit.value;
    show(sheet, h("p", { class: "faint" }, "Drawing the labels…"));
    const content = await request("GET", `/labels${inUnit(chosen)}`).then(({ labels }) => labels.map((label) =>
      h("figure", { class: "label", "data-cell": label.cell }, symbol(label), h("figcaption", {}, h("b", {}, label.cell), label.unit),
        h("button", { "aria-label": `Replace the label of ${label.cell}`, onclick: () => withdraw(label.cell) }, "Replace"))),
    (error) => h("p", { class: "problem" }, error.message));
    if (chosen === unit.value) show(sheet, content);
  }
  show(page,
    h("div", { class: "toolbar screen" }, h("h1", {}, "Door labels"), unit, h("button", { class: "main", onclick: () => print() }, "Print")),
    h("p", { class: "faint screen" }, "A label can be photographed, and the photograph scanned from anywhere. A scan makes a skipped check harder; it does not prove that anyone was at the door, or looked in."),
    sheet);
  load();
}
