// The lesser pages, and what belongs to this screen and this account.

import { isDisplay, loadSession, may, request, session } from "./api.js";
import { h, toast } from "./dom.js";
import { ask, openDialog, secret } from "./forms.js";
import { live, stop } from "./live.js";
import { waiting } from "./outbox.js";
import { play } from "./sound.js";
import { allUnits } from "./units.js";
import { count } from "./words.js";

function changePassword() {
  ask("Change your password", "Use three or four unrelated words. Your other screens are signed out.",
    [secret("current", "Present password", "current-password"), secret("password", "New password", "new-password"), secret("again", "New password again", "new-password")],
    "Change password", async ({ again, ...answers }) => {
      if (again !== answers.password) throw new Error("The two new passwords differ.");
      await request("PUT", "/session/password", answers);
      await loadSession();
      return "Your password is changed.";
    });
}

function signOut(then) {
  const unsent = waiting().filter((item) => item.by === session.account.name).length;
  const warnings = [
    live.alarms.some((alarm) => alarm.life) && "A life alarm is open.",
    unsent && `${count(unsent, "check")} not sent yet will wait until you sign in here again.`,
    "This screen will show no alarms until someone signs in.",
  ];
  ask("Sign out?", warnings.filter(Boolean).join(" "), null, "Sign out", async () => {
    stop();
    await request("DELETE", "/session").catch((error) => toast(error.message, true));
    then();
  });
}

export function openMenu(setPost, onSignedOut) {
  const { name, role, provider } = session.account;
  const leave = (work) => (event) => {
    dialog.close();
    work?.(event);
  };
  const link = (hash, words) => h("a", { class: "button", href: hash, onclick: leave() }, words);
  const dialog = openDialog(`${name} (${role})`, h("div", { class: "stack" },
    h("div", { class: "answers" },
      link("#/watches", "Watches"), link("#/report", "Report"), link("#/maintenance", "Maintenance"),
      may("supervisor") && link("#/labels", "Door labels"), may("admin") && link("#/admin", "Admin")),
    allUnits().length > 1 && h("label", {}, "This screen shows and sounds",
      h("select", { id: "post", onchange: ({ target }) => setPost(target.value) },
        ["", ...allUnits()].map((unit) => h("option", { value: unit, selected: unit === live.post }, unit || "All units")))),
    h("div", { class: "answers" },
      h("button", { onclick: () => play("high") }, "Test sound"),
      !provider && !isDisplay() && h("button", { onclick: leave(changePassword) }, "Change password"),
      h("button", { onclick: leave(() => signOut(onSignedOut)) }, "Sign out"), h("button", { onclick: leave() }, "Close")),
    h("p", { class: "faint" }, `cellwatch ${live.status?.version ?? ""}`)));
}
