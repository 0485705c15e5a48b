// A cell's night report. The server draws it, so the console and the saved page cannot differ.

import { path } from "./api.js";
import { h, show } from "./dom.js";
import { nowUs } from "./live.js";

const [EVENING, MORNING, NIGHTS] = [21, 7, 14];

function night(nightsAgo) {
  const start = new Date(nowUs() / 1000);
  start.setDate(start.getDate() - nightsAgo - (start.getHours() < EVENING ? 1 : 0));
  start.setHours(EVENING, 0, 0, 0);
  const end = new Date(start);
  end.setDate(end.getDate() + 1);
  end.setHours(MORNING);
  const day = start.toLocaleDateString("en-GB", { weekday: "short", day: "numeric", month: "short" });
  const query = `start=${start.toISOString()}${end * 1000 < nowUs() ? `&end=${end.toISOString()}` : ""}`;
  return h("option", { value: query }, `Night of ${day}`);
}

export function nightPanel(id, every) {
  const [body, save] = [h("div", { class: "night" }), h("a", { class: "button", download: true }, "Save")];
  const choice = h("select", { "aria-label": "Night", onchange: load },
    Array.from({ length: NIGHTS }, (_, nightsAgo) => night(nightsAgo)),
    [1, 12, 24].map((hours) => h("option", { value: `hours=${hours}` }, hours > 1 ? `Last ${hours} hours` : "Last hour")));

  async function load() {
    const [chosen, zone] = [choice.value, Intl.DateTimeFormat().resolvedOptions().timeZone];
    const get = (more) => fetch((save.href = `api/v1${path`/cells/${id}/night.html`}?${chosen}${more}`), { signal: AbortSignal.timeout(20000) });
    let content;
    try {
      let answer = await get(path`&zone=${zone}`);
      if (answer.status === 400) answer = await get(""); // a server with no zone tables; the report names its zone
      if (!answer.ok) throw new Error((await answer.json()).error);
      // The server has escaped every name. Its head is left out: the console's policy forbids inline styles.
      const text = await answer.text();
      content = [...new DOMParser().parseFromString(text.slice(text.indexOf("<main>")), "text/html").querySelectorAll("main > :not(h1)")];
    } catch (error) {
      content = h("p", { class: "problem" }, `No night report: ${error.message}`);
    }
    if (chosen === choice.value) show(body, content);
  }
  every(60, load);
  return h("section", { class: "panel wide" }, h("div", { class: "toolbar" }, h("h2", {}, "Night report"), choice, save), body);
}
