// Signs in, picks the page, and keeps the bar up to date.

import { adminPage } from "./admin.js";
import { drawAlarms } from "./alarms.js";
import { annunciate } from "./annunciator.js";
import { loadSession, offersActions, session } from "./api.js";
import { cellPage } from "./cell.js";
import { commissionPage } from "./commission.js";
import { byId, setText, toast } from "./dom.js";
import { atDoor } from "./door.js";
import "./focus.js";
import { handoverPage } from "./handover.js";
import { labelsPage } from "./labels.js";
import { follow, isOurs, live, news, nowUs, stop, tell, watchStream } from "./live.js";
import { maintenancePage } from "./maintenance.js";
import { openMenu } from "./menu.js";
import { sendChecks } from "./outbox.js";
import { reportPage } from "./report.js";
import { roundLink, roundsPage } from "./rounds.js";
import { readLabel } from "./scanner.js";
import { signInPage } from "./signin.js";
import { keep, recall } from "./stored.js";
import { allUnits } from "./units.js";
import { wallPage } from "./wall.js";
import { watchesPage } from "./watches.js";
import { timeOfDay } from "./words.js";

// A page is (element, on, argument, every): `on` and `every` last until it is left.
const PAGES = {
  unit: wallPage, cell: cellPage, rounds: roundsPage, handover: handoverPage, watches: watchesPage, report: reportPage, labels: labelsPage, admin: adminPage, door: doorPage,
  maintenance: maintenancePage, test: commissionPage,
};

let leaving = new AbortController();
let cutOff = false;

// Where a label leads when the phone's own camera opens it. It waits to learn whether the cell is alarming.
function doorPage(page, on) {
  const label = readLabel(location.hash);
  page.replaceChildren();
  on("tick", () => {
    if (!live.status && !live.lost) return;
    const tile = live.cells.get(label?.cell);
    history.replaceState(null, "", tile ? roundLink(tile.unit) : "#/rounds"); // so that Back cannot scan it again
    openPage();
    if (label && offersActions()) atDoor(label.cell, label.code);
  });
}

function openPage() {
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  byId("bar").hidden = byId("rail").hidden = !session.account;
  if (!session.account) {
    stop();
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    return signInPage(byId("page"), start);
  }
  const [, name, encoded] = location.hash.split("/");
  const known = Object.hasOwn(PAGES, name);
  const argument = encoded && known ? new URLSearchParams(`a=${encoded}`).get("a") : undefined;
  const on = (event, handle) => news.addEventListener(event, ({ detail }) => handle(detail), { signal });
  async function every(seconds, work) {
    while (!signal.aborted) {
      await work().catch((error) => !error.status || signal.aborted || toast(error.message, true)); // the banner tells of no answer
      await new Promise((wake) => setTimeout(wake, seconds * 1000));
    }
  }
  const tab = known && !["unit", "cell"].includes(name) ? `#/${name}` : "#/";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === tab ? "page" : null;
  follow(name === "cell" ? argument : undefined);
  scrollTo(0, 0);
  (known ? PAGES[name] : wallPage)(byId("page"), on, argument, every);
}

function drawBar() {
  const units = allUnits();
  if (live.post && !units.includes(live.post)) setPost(""); // a unit that is gone must not leave the screen deaf
  const due = Object.entries(live.status.rounds_due).reduce((sum, [unit, number]) => sum + (isOurs(unit) ? number : 0), 0);
  byId("due").hidden = !due;
  setText(byId("due"), `${due}`);
  setText(byId("site"), live.status.site);
  setText(byId("post-name"), [units.length > 1 && (live.post || session.account?.units?.join(", ") || "All units"), session.account?.name].filter(Boolean).join(" · "));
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
  } catch {
    session.account = recall("account", null); // so that a round can go on; the server still decides what counts
    cutOff = !session.account;
    if (cutOff) return setTimeout(start, 1500);
  }
  cutOff = false;
  openPage();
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
byId("open-menu").onclick = () => openMenu(setPost, start);
addEventListener("hashchange", openPage);
addEventListener("resize", () => tell("layout"));
for (const part of ["top", "rail"]) {
  new ResizeObserver(() => requestAnimationFrame(() => {
    document.documentElement.style.setProperty(`--${part}-height`, `${byId(part).offsetHeight}px`);
    tell("layout");
  })).observe(byId(part));
}
navigator.serviceWorker?.register("offline.js").catch(() => {}); // browsers allow one only over TLS or on loopback

new Worker("console/ticker.js").onmessage = () => {
  watchStream();
  annunciate(session.account != null, cutOff);
  drawAlarms();
  tell("tick");
};
setInterval(() => live.lost || sendChecks(), 2000);
start();
