// Accounts, tokens and the test of the routes.

import { path, request, session } from "./api.js";
import { h, panel, show, toast } from "./dom.js";
import { ask, choices, line, openDialog, secret } from "./forms.js";
import { allUnits } from "./units.js";
import { sentence } from "./words.js";

const ROLES = {
  viewer: "Looks, and does nothing",
  display: "A wall screen. It stays signed in, and asks who is pressing",
  door: "Sets cells vacant and occupied, and nothing else",
  officer: "Answers alarms, walks rounds, starts watches",
  supervisor: "Also lowers watches, prints labels, and overrides a missing scan",
  admin: "Everything, in every unit",
};

function accessFields(machine, account) {
  const roles = Object.entries(ROLES).filter(([role]) => role !== (machine ? "display" : "door"));
  const units = [...new Set([...allUnits(), ...(account?.units ?? [])])];
  return [
    choices("role", "Role", roles.map(([role, hint]) => [role, sentence(role), hint]), account?.role ?? (machine ? "viewer" : "officer")),
    units.length > 0 && choices("units", "Only these units (none ticked means all)", units.map((unit) => [unit, unit]), account?.units, "checkbox"),
  ];
}

const accessOf = (data) => ({ role: data.get("role"), units: data.has("units") ? data.getAll("units") : null });
const nameField = () => line("name", "Name", { required: true, maxlength: 64, autocapitalize: "none" });

export function adminPage(page) {
  const body = h("div", { class: "stack" });
  const change = (title, text, fields, verb, send) => ask(title, text, fields, verb, async (answers, data) => {
    const words = await send(answers, data);
    await load();
    return words;
  });

  const addUser = () => change("Add a user", null, [
    nameField(),
    line("password", `Password${session.has_provider ? " (leave empty for the organisation's sign-in)" : ""}`, { type: "password", required: !session.has_provider, autocomplete: "new-password" }),
    accessFields(false),
  ], "Add user", async ({ name, password }, data) => {
    await request("POST", "/users", { name, ...accessOf(data), ...(password ? { password } : { provider: true }) });
    return `${name} is added.`;
  });

  const addToken = () => change("Add a token", "For a machine, such as door control or Prometheus.", [nameField(), accessFields(true)], "Make token", async ({ name }, data) => {
    const { token } = await request("POST", "/tokens", { name, ...accessOf(data) });
    const dialog = openDialog(`Token of ${name}`, h("div", { class: "stack" },
      h("p", {}, "Copy it now. It is not shown again."), h("code", {}, token), h("button", { onclick: () => dialog.close() }, "Done")));
  });

  function row(account) {
    const { name, role, units, machine, provider } = account;
    const button = (label, onclick) => h("button", { onclick, "aria-label": `${label}: ${name}` }, label);
    const own = name === session.account.name;
    return h("div", { class: "item" }, h("div", { class: "who" }, h("b", {}, name)),
      h("div", {}, sentence(role), h("small", {}, [units?.join(", ") ?? "All units", provider && "organisation's sign-in", own && "you"].filter(Boolean).join(" · "))),
      h("div", { class: "buttons" }, !own && [
        button("Access", () => change(`Access of ${name}`, null, accessFields(machine, account), "Save",
          (_, data) => request("PUT", path`/accounts/${name}`, accessOf(data)).then(() => "Saved."))),
        !machine && !provider && button("Password", () => change(`New password for ${name}`, "This signs them out everywhere.", secret("password", "Password", "new-password"), "Set password",
          (answers) => request("PUT", path`/users/${name}/password`, answers).then(() => "The password is set."))),
        button("Remove", () => change(`Remove ${name}`, "They are out at once. The journal keeps what they did.", null, "Remove",
          () => request("DELETE", path`/accounts/${name}`).then(() => `${name} is removed.`)))]));
  }

  async function load() {
    const { accounts } = await request("GET", "/accounts");
    const [users, tokens] = [false, true].map((machine) => accounts.filter((account) => account.machine === machine).map(row));
    show(body, panel("People and screens", users), panel("Tokens", tokens.length ? tokens : h("p", { class: "faint" }, "None.")));
  }
  const testRoutes = () => request("POST", "/routes/test").then(() => toast("A marked test is on its way. The report shows each route."), (error) => toast(error.message, true));
  show(page, h("div", { class: "sheet" }, h("div", { class: "toolbar" }, h("h1", {}, "Admin"),
    h("button", { class: "main", onclick: addUser }, "Add a user"), h("button", { onclick: addToken }, "Add a token"), h("button", { onclick: testRoutes }, "Test the routes")), body));
  load().catch((error) => show(body, h("p", { class: "problem" }, error.message)));
}
