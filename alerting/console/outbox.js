// Checks wait here, each with the time at which it was made, until the server has them.

import { isDisplay, path, request, session } from "./api.js";
import { act } from "./forms.js";
import { nowUs, tell } from "./live.js";
import { keep, recall } from "./stored.js";

const FINAL = [400, 403, 404];
let sending = false;

// Each is { cell, by, check }, with `refused` once the server has said no for good.
export const waiting = () => recall("checks", []);

function replace(id, ...by) {
  keep("checks", waiting().flatMap((item) => (item.check.id === id ? by : item)));
  tell("checks");
}

export const discard = (item) => replace(item.check.id);

export async function logCheck(cell, facts) {
  const check = { ...facts, id: crypto.getRandomValues(new Uint32Array(3)).join("-"), checked_us: Math.round(nowUs()) };
  if (isDisplay() || !keep("checks", [...waiting(), { cell, by: session.account.name, check }])) {
    return tell("checked", await act("POST", path`/cells/${cell}/checks`, check));
  }
  tell("checks");
  sendChecks();
}

// In order, and only in the name of whoever made them.
export async function sendChecks() {
  if (sending) return;
  sending = true;
  const next = () => waiting().find((item) => !item.refused && item.by === session.account?.name);
  for (let item = next(); item; item = next()) {
    try {
      tell("checked", await request("POST", path`/cells/${item.cell}/checks`, item.check));
      discard(item);
    } catch (error) {
      if (!FINAL.includes(error.status) || !session.account) break;
      replace(item.check.id, { ...item, refused: error.message });
    }
  }
  sending = false;
}
