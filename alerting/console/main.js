// Signs in, picks the page, and keeps the bar up to date.

import { drawAlarms } from "./alarms.js";
import { loadSession, request, session } from "./api.js";
import { cellPage } from "./cell.js";
import { byId, h, setText, showIfChanged, toast } from "./dom.js";
import { follow, isOurs, live, news, nowUs, stop, tell, watchStream } from "./live.js";
import { reportPage } from "./report.js";
import { roundsPage } from "./rounds.js";
import { signInPage } from "./signin.js";
import { play } from "./sound.js";
import { annunciate } from "./annunciator.js";
import { wallPage } from "./wall.js";
import { timeOfDay } from "./words.js";

// A page is (element, on, argument, every): `on` and `every` last until it is left.
const PAGES = { unit: wallPage, cell: cellPage, rounds: roundsPage, report: reportPage };

let leaving = new AbortController();
let cutOff = false;

function openPage() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  byId("bar").hidden = !session.account;
  if (!session.account) {
    stop();
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    return signInPage(byId("page"), start);
  }
  const [, name, encoded] = location.hash.split("/");
  const argument = encoded && Object.hasOwn(PAGES, name) ? new URLSearchParams(`a=${encoded}`).get("a") : undefined;
  const on = (event, handle) => news.addEventListener(event, ({ detail }) => handle(detail), { signal });
  async function every(seconds, work) {
    while (!signal.aborted) {
      await work().catch((error) => live.lost || signal.aborted || toast(error.message, true));
      await new Promise((wake) => setTimeout(wake, seconds * 1000));
    }
  }
  const tab = ["rounds", "report"].includes(name) ? `#/${name}` : "#/";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === tab ? "page" : null;
  follow(name === "cell" ? argument : undefined);
  (Object.hasOwn(PAGES, name) ? PAGES[name] : wallPage)(byId("page"), on, argument, every);
  scrollTo(0, 0);
}

function drawBar() {
  const units = [...new Set([...live.cells.values()].map((cell) => cell.unit).filter(Boolean))];
  if (live.post && !units.includes(live.post)) setPost(""); // a unit that is gone must not leave the screen deaf
  showIfChanged(byId("post"), [units, live.post], () =>
    ["", ...units].map((unit) => h("option", { value: unit, selected: unit === live.post }, `Watching ${unit || "all units"}`)));
  byId("post").hidden = units.length < 2;
  const due = Object.entries(live.status.rounds_due).reduce((sum, [unit, number]) => sum + (isOurs(unit) ? number : 0), 0);
  byId("due").hidden = !due;
  setText(byId("due"), `${due} due`);
  setText(byId("site"), live.status.site);
  setText(byId("version"), `cellwatch ${live.status.version}`);
  setText(byId("sign-out"), `Sign out ${session.account?.name}`);
  setText(byId("clock"), timeOfDay(nowUs(), true));
}

function setPost(unit) {
  live.post = unit;
  localStorage.setItem("post", unit);
  openPage();
}

async function start() {
  try {
    await loadSession();
    cutOff = false;
    openPage();
  } catch {
    cutOff = true;
    setTimeout(start, 1500);
  }
}

async function signOut() {
  if (!confirm("This screen will show and sound no alarms until someone signs in. Sign out?")) return;
  stop();
  await request("DELETE", "/session").catch((error) => toast(error.message, true));
  start();
}

news.addEventListener("status", drawBar);
news.addEventListener("alarms", drawAlarms);
news.addEventListener("refused", async () => {
  await loadSession().catch(() => {});
  if (!session.account && !byId("bar").hidden) {
    cutOff = true;
    openPage();
  }
});
byId("post").onchange = ({ target }) => setPost(target.value);
byId("test-sound").onclick = () => play("high");
byId("sign-out").onclick = signOut;
addEventListener("hashchange", openPage);

new Worker("console/ticker.js").onmessage = () => {
  watchStream();
  annunciate(session.account != null, cutOff);
  drawAlarms();
  tell("tick");
};
start();
