// Requests, and the session that they are made in.

import { toast } from "./dom.js";

export const session = { account: null, csrf_token: null, has_users: true };

export const path = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

export const may = (role) => [role, "admin"].includes(session.account?.role);

export async function request(method, address, body, again = true) {
  let answer;
  try {
    answer = await fetch(`api/v1${address}`, {
      method,
      headers: { "Content-Type": "application/json", "X-CSRF-Token": session.csrf_token ?? "" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(10000),
    });
  } catch {
    throw new Error("The server did not answer, so this may not have been done.");
  }
  const result = await answer.json().catch(() => null);
  if (answer.status === 403 && again) {
    await loadSession(); // someone may have signed in from another tab
    return request(method, address, body, false);
  }
  if (!answer.ok) throw new Error(result?.error ?? `The server answered with status ${answer.status}.`);
  return result;
}

export const loadSession = async () => Object.assign(session, await request("GET", "/session", undefined, false));

// For a button: a failure is shown, never swallowed.
export const attempt = (method, address, body) => request(method, address, body).catch((error) => toast(error.message, true));
