import { request, session } from "./api.js";
import { h, show } from "./dom.js";

const FAILURES = {
  "#/expired": "That link has expired.",
  "#/provider-down": "The organisation's sign-in is not answering. Use a local account.",
  "#/provider-refused": "The organisation's sign-in did not confirm who you are. Try again.",
  "#/no-account": "You have no account here. Ask an administrator to add you.",
};

export function signInPage(page, onSignedIn) {
  const problem = h("p", { class: "problem", role: "alert" }, FAILURES[location.hash]);
  async function submit(event) {
    event.preventDefault();
    try {
      await request("POST", "/session", Object.fromEntries(new FormData(event.target)));
      await onSignedIn();
    } catch (error) {
      problem.textContent = error.message;
    }
  }
  show(page, h("form", { class: "panel sign-in", onsubmit: submit },
    h("h1", {}, "cellwatch"),
    h("p", { class: "chip not_monitored" }, "This screen shows no alarms until someone signs in."),
    !session.has_users && [
      h("p", {}, "There are no users yet. On the server, add the first with:"),
      h("code", {}, "cellwatch users add NAME --role admin --site site.toml"),
    ],
    h("label", {}, "Name", h("input", { name: "name", required: true, autocomplete: "username", autocapitalize: "none" })),
    h("label", {}, "Password", h("input", { name: "password", type: "password", required: true, autocomplete: "current-password" })),
    problem,
    h("button", { class: "main" }, "Sign in"),
    session.has_provider && h("a", { class: "button", href: "oidc/start" }, "Use the organisation's sign-in")));
  page.querySelector("input").focus();
}
