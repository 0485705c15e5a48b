// What things are called on screen.

export const SEEN = { awake: "Awake", asleep: "Asleep, breathing", absent: "Not there", needs_help: "Needs help" };
export const OUTCOMES = { real: "Real", false: "False alarm", cell_empty: "Cell empty", open: "Not yet checked" };
export const HEALTH = {
  ok: "Working", starting: "Starting", blind: "Cannot see the person", fault: "Faulty", offline: "Offline",
};
const KINDS = {
  breathing_rate: "Abnormal breathing",
  heart_rate: "Abnormal heart rate",
  route_down: "Alerts not getting through",
  no_console: "No screen is watching",
  standby_down: "Spare server not ready",
  overloaded: "Server overloaded",
  journal_failed: "Records not being saved",
  rate_drift: "Slow drift (unvalidated notice)",
  round_overdue: "Round overdue",
  breathing_unseen: "Sensor cannot see the breathing",
  no_route: "No pager is called",
  outside_order: "Order from outside the console",
  watch_review: "Watch needs review",
  help_needed: "Needs help",
};

export const sentence = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll(/[_-]/g, " ");
export const kindWords = (kind) => KINDS[kind] ?? sentence(kind);
export const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

export function timeOfDay(us, seconds = false) {
  const format = { hour: "2-digit", minute: "2-digit", second: seconds ? "2-digit" : undefined, hourCycle: "h23" };
  return new Date(us / 1000).toLocaleTimeString("en", format);
}

// With the day, unless that is the day of `nowUs`.
export function when(us, nowUs, seconds = false) {
  const day = (time) => new Date(time / 1000).toLocaleDateString("en-GB", { day: "numeric", month: "short" });
  return (day(us) === day(nowUs) ? "" : `${day(us)} `) + timeOfDay(us, seconds);
}

export function span(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole < 600 && whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}
