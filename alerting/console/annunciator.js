// Sounds the alarms, and says loudly whenever this screen could not.

import { sounding } from "./alarms.js";
import { request, session } from "./api.js";
import { byId, setText } from "./dom.js";
import { live } from "./live.js";
import { canSound, keepSounding } from "./sound.js";
import { timeOfDay } from "./words.js";

const PRESENCE_MS = 3000;
const HUSH_MS = 120000;
const pageId = crypto.getRandomValues(new Uint32Array(2)).join("-");
let [reportedMs, hushedMs, failures, awake] = [-Infinity, -Infinity, 0, null];

byId("hush").onclick = () => (hushedMs = performance.now());

function reportPresence() {
  reportedMs = performance.now();
  const units = live.post ? [live.post] : (session.account.units ?? [null]);
  Promise.all(units.map((unit) => request("POST", "/consoles", { page: pageId, sound: canSound(), unit }))).then(() => (failures = 0), () => failures++);
  if (awake?.released !== false) navigator.wakeLock?.request("screen").then((lock) => (awake = lock), () => {});
}

// `cutOff`: the screen was watching or is trying to, and has no session to do it with.
export function annunciate(signedIn, cutOff) {
  const lost = live.lost || cutOff;
  byId("lost").hidden = !lost;
  const unheard = !signedIn && session.alarms_stand;
  byId("unheard").hidden = !unheard;
  byId("muted").hidden = !(signedIn || lost || unheard) || canSound() || performance.now() < 1000;
  byId("blocked").hidden = lost || !signedIn || failures < 2;
  setText(byId("lost-since"), live.status ? `Last contact ${timeOfDay(live.status.time_us, true)}.` : "");
  document.body.classList.toggle("lost", lost);

  const alarms = sounding();
  if (!lost) hushedMs = -Infinity;
  const hushed = performance.now() - hushedMs < HUSH_MS;
  keepSounding(unheard ? ["high"] : hushed ? [] : lost ? ["high"] : alarms.map((alarm) => alarm.priority));
  const first = alarms[0] && `${alarms[0].life ? "ALARM" : "Fault"} ${alarms[0].cell}`;
  const title = [lost ? "NO CONNECTION" : first, "cellwatch"].filter(Boolean).join(" - ");
  if (document.title !== title) document.title = title;

  if (!signedIn && performance.now() - reportedMs > PRESENCE_MS) {
    reportedMs = performance.now();
    request("GET", "/session").then(({ alarms_stand }) => (session.alarms_stand = alarms_stand), () => {});
  }
  if (lost) failures = 0;
  else if (signedIn && performance.now() - reportedMs > PRESENCE_MS) reportPresence();
}
