// Requests, and the session that they are made in.

import { keep } from "./stored.js";

const SLOW_MS = 120000; // passwords are hashed one at a time, and a site's labels take a while to draw
const RANKS = ["officer", "supervisor", "admin"];

export const session = { account: null, csrf_token: null, has_users: true };

export const path = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));
export const inUnit = (unit, joint = "?") => (unit ? `${joint}unit=${encodeURIComponent(unit)}` : "");

export const may = (role) => RANKS.indexOf(session.account?.role) >= RANKS.indexOf(role);
export const isDisplay = () => session.account?.role === "display";
// A display offers an officer's buttons, and asks who is pressing.
export const offersActions = () => may("officer") || isDisplay();
export const isPermitted = (unit) => session.account?.units?.includes(unit) ?? true;

// An error has the answer's `status`, unless there was no answer.
export async function request(method, address, body, { token, again = !token } = {}) {
  let answer;
  try {
    answer = await fetch(`api/v1${address}`, {
      method,
      headers: {
        "Content-Type": "application/json",
        ...(token ? { Authorization: `Bearer ${token}` } : { "X-CSRF-Token": session.csrf_token ?? "" }),
      },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(address.startsWith("/labels") || body?.password ? SLOW_MS : 10000),
    });
  } catch {
    throw new Error("The server did not answer, so this may not have been done.");
  }
  const result = await answer.json().catch(() => null);
  if (answer.status === 403 && again) {
    await loadSession(); // someone may have signed in from another tab
    return request(method, address, body, { again: false });
  }
  if (answer.ok) return result;
  throw Object.assign(new Error(result?.error ?? `The server answered with status ${answer.status}.`), { status: answer.status });
}

export async function loadSession() {
  Object.assign(session, await request("GET", "/session", undefined, { again: false }));
  keep("account", session.account);
  if (!session.account) keep("round", null);
}
