// The guided test of one cell, made for a phone in the corridor.

import { may, offersActions, path, request } from "./api.js";
import { cellLink, h, setText, show, showIfChanged } from "./dom.js";
import { act, ask, attempt, reason } from "./forms.js";
import { live, nowUs } from "./live.js";
import { kindWords, sentence, when } from "./words.js";

const STANDINGS = {
  never: ["task", "Never commissioned"], passed: ["none", "Passed its test"], failed: ["not_monitored", "Failed its test"], changed: ["task", "Sensors changed since its test"],
};
const RESULTS = { pass: "alive", fail: "not_monitored", unclear: "task", skipped: "none" };

export const testPageLink = (cell) => path`#/test/${cell}`;
export const standingChip = (standing) => h("span", { class: `chip ${STANDINGS[standing][0]}` }, STANDINGS[standing][1]);
export const testLink = (tile) =>
  [standingChip(tile.commissioning), " ", h("a", { class: "button", href: testPageLink(tile.id) }, tile.test_until_us ? "Open the running test" : "Guided test")];

const start = (cell) =>
  ask(`Test ${cell}`, "For up to 20 minutes this cell's alarms will call nobody. The unit's staff are told.",
    h("div", { class: "choices" }, h("label", {}, h("input", { type: "checkbox", required: true }), `I have looked into ${cell}. Nobody but my volunteer is there.`)),
    "Start the test", async () => void (await act("POST", path`/cells/${cell}/test`, { looked_in: true }, "supervisor")));

const skip = (cell, step) =>
  ask(`Skip: ${step.title}`, "The report will say so.", reason("No room adjoins this one"), "Skip the step",
    async (answers) => void (await act("POST", path`/cells/${cell}/test/steps/${step.name}/skip`, answers, "supervisor")));

const end = (cell) =>
  ask(`End the test of ${cell}`, "Its alarms call staff again at once. If the cell is empty, or is about to be, set it vacant first.", null, "End the test",
    async () => void (await act("DELETE", path`/cells/${cell}/test`)));

const begin = (cell, step) => attempt("POST", path`/cells/${cell}/test/steps/${step.name}`, undefined, "supervisor");
const attemptsAt = (report, step) => report?.attempts.filter((made) => made.step === step.name) ?? [];

function modeBanner({ until_us, test_alarms }) {
  return until_us && h("p", { class: "mode not_monitored" },
    h("b", {}, "TEST MODE: this cell's alarms call nobody"), h("span", {}, `It ends at ${when(until_us, nowUs())}, or after 5 minutes with no step.`),
    test_alarms.length > 0 && h("b", {}, `Test alarm: ${test_alarms.map(kindWords).join(", ")}`));
}

function whatNow({ cell, standing, steps, until_us, cue, report }, left) {
  if (!until_us) {
    const last = report && `Last test: ${report.verdict}. By ${report.started_by}, ${when(report.started_us, nowUs())}. ${report.ending}`;
    return [
      h("p", {}, standingChip(standing)), h("p", {}, last ?? "A volunteer shows, place by place, that the sensors cover this cell. It takes about 15 minutes."),
      h("div", { class: "buttons" },
        offersActions() && h("button", { class: "main", onclick: () => start(cell) }, "Start a test"),
        report && may("admin") && live.status?.has_archive && h("a", { class: "button", href: path`api/v1/cells/${cell}/test.zip`, download: true }, "Save the recording")),
    ];
  }
  if (cue) return [h("h2", {}, steps.find(({ name }) => name === cue.step).title), h("p", { class: "cue", role: "alert" }, cue.words), left];
  const next = steps.find((step) => !attemptsAt(report, step).length);
  if (!next) return [h("h2", {}, `All steps are done: ${report.verdict}`), h("p", {}, "Repeat any that was unclear, then end the test. After moving a unit, start a new test.")];
  return [
    h("h2", {}, `Step ${steps.indexOf(next) + 1} of ${steps.length}: ${next.title}`), h("p", {}, next.instruction),
    offersActions() && h("div", { class: "buttons" },
      h("button", { class: "main", onclick: () => begin(cell, next) }, "Ready: begin"), next.can_be_skipped && h("button", { onclick: () => skip(cell, next) }, "Skip")),
  ];
}

function stepRow({ cell, until_us, cue, report }, step) {
  const made = attemptsAt(report, step);
  const last = made.at(-1);
  const repeat = () => ask(`Repeat: ${step.title}`, step.instruction, null, "Ready: begin", async () => void (await begin(cell, step)));
  return h("div", { class: "step" }, h("b", {}, step.title),
    h("div", { class: "buttons" },
      h("span", { class: `chip ${RESULTS[last?.result] ?? "none"}` }, last ? sentence(last.result) : "Not done"),
      until_us && (last || cue?.step === step.name) && offersActions() && h("button", { onclick: repeat, "aria-label": `Repeat: ${step.title}` }, "Repeat")),
    last && h("p", { class: "faint" }, last.finding, made.length > 1 && ` Attempt ${made.length}.`), last?.advice ? h("p", {}, last.advice) : null);
}

export function commissionPage(page, _, cell, every) {
  const [mode, now, steps, ending] = [h("div"), h("section", { class: "panel now" }), h("section", { class: "panel", "aria-label": "Steps" }), h("span")];
  const left = h("p", { class: "left" });
  show(page, h("div", { class: "guide" },
    h("div", { class: "toolbar" }, h("h1", {}, "Test of ", h("a", { href: cellLink(cell) }, cell)), ending), mode, now, steps));
  let cued;
  every(0.5, async () => {
    const view = await request("GET", path`/cells/${cell}/test`);
    const { until_us, cue, report, standing, test_alarms } = view;
    if (cued !== undefined && cued !== (cue?.words ?? null)) navigator.vibrate?.(200); // the tester is watching the volunteer
    cued = cue?.words ?? null;
    setText(left, cue?.left_s ? `${cue.left_s} s` : "");
    showIfChanged(mode, [until_us, test_alarms], () => modeBanner(view));
    showIfChanged(ending, !until_us, () => until_us && offersActions() && h("button", { onclick: () => end(cell) }, "End test"));
    showIfChanged(now, [!until_us, cue?.step, cued, standing, report?.attempts, report?.ended_us, live.status?.has_archive], () => whatNow(view, left));
    showIfChanged(steps, [!until_us, cue?.step, report?.attempts], () => view.steps.map((step) => stepRow(view, step)));
    if (!until_us) await new Promise((wake) => setTimeout(wake, 1000)); // each answer then reads the journal
  });
}
