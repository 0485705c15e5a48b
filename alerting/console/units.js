// The choice of unit that several pages offer.

import { isPermitted, session } from "./api.js";
import { h, showIfChanged } from "./dom.js";
import { live } from "./live.js";

export const allUnits = () => [...new Set([...live.cells.values()].map((cell) => cell.unit).filter(Boolean))];

// Its value is "" for all that the account may see.
export function unitChoice(on, onchange) {
  const select = h("select", { "aria-label": "Unit", onchange });
  function draw() {
    const chosen = select.firstChild ? select.value : isPermitted(live.post) ? live.post : "";
    const units = live.cells.size ? allUnits().filter(isPermitted) : [chosen].filter(Boolean);
    showIfChanged(select, units, () => ["", ...units].map((unit) =>
      h("option", { value: unit, selected: unit === chosen }, unit || (session.account?.units ? "All my units" : "All units"))));
    select.hidden = units.length < 2;
  }
  on("cells", ({ all }) => all && draw());
  draw();
  return select;
}
