// Sensors whose signal is getting worse, and cells whose cover has not been shown.

import { inUnit, request } from "./api.js";
import { standingChip, testPageLink } from "./commission.js";
import { cellLink, h, panel, show, showIfChanged } from "./dom.js";
import { live, nowUs } from "./live.js";
import { count, when } from "./words.js";

const declineRow = ({ cell, sensor, problem, usual_percent, recent_percent, advice }) =>
  h("div", { class: "item" },
    h("div", { class: "who" }, h("a", { href: cellLink(cell) }, cell), h("span", {}, sensor)),
    h("div", {}, h("b", {}, problem), ` in ${recent_percent}% of the time, up from ${usual_percent}%.`, h("small", {}, advice)));

const cellRow = ({ cell, standing, tested_us, failed_steps }) =>
  h("div", { class: "item" },
    h("div", { class: "who" }, h("a", { href: testPageLink(cell) }, cell)),
    h("div", {}, standingChip(standing), h("small", {}, [tested_us && `Tested ${when(tested_us, nowUs())}`, ...failed_steps].filter(Boolean).join(" · "))));

export function maintenancePage(page, _on, _argument, every) {
  const lists = h("div", { class: "stack" });
  show(page, h("div", { class: "sheet" }, h("div", { class: "toolbar" }, h("h1", {}, "Maintenance")), lists));
  every(10, async () => {
    const { cells, declines } = await request("GET", `/maintenance${inUnit(live.post)}`);
    const those = (...standings) => cells.filter(({ standing }) => standings.includes(standing));
    const [again, never, passed] = [those("failed", "changed"), those("never"), those("passed")];
    const links = (some) => h("div", { class: "buttons" }, some.map(({ cell }) => h("a", { class: "button", href: testPageLink(cell) }, cell)));
    showIfChanged(lists, [cells, declines], () => [
      panel("Signal getting worse", declines.length ? declines.map(declineRow) : h("p", { class: "faint" }, "None found. A sensor is first judged on its fourth day.")),
      again.length > 0 && panel("To test again", again.map(cellRow)),
      never.length > 0 && panel(`Never commissioned: ${count(never.length, "cell")}`, links(never)),
      passed.length > 0 && panel(`Passed: ${count(passed.length, "cell")}`, links(passed)),
    ]);
  });
}
