// Dialogs and their fields. Each stays open, with the cause, until the server has said yes.

import { may, request } from "./api.js";
import { h, toast } from "./dom.js";

let dialogs = 0;

export function openDialog(title, ...content) {
  const id = `dialog-${++dialogs}`;
  // While it is open the page behind is out of a screen reader's reach, so new alarms are told here too.
  const dialog = h("dialog", { "aria-labelledby": id, onclose: () => dialog.remove() },
    h("p", { class: "calling", role: "alert" }), h("h2", { id }, title), content);
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// `send` gets the answers and the form's data, and may return words for a toast.
export function ask(title, text, fields, verb, send) {
  const problem = h("p", { class: "problem", role: "alert" });
  let busy = false;
  async function submit(event) {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      const data = new FormData(event.target);
      const words = await send(Object.fromEntries(data), data);
      dialog.close();
      if (words) toast(words);
    } catch (error) {
      problem.textContent = error.message;
    }
    busy = false;
  }
  const cancel = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const dialog = openDialog(title, h("form", { onsubmit: submit },
    text && h("p", {}, text), fields, problem, h("div", { class: "buttons" }, cancel, h("button", { class: "main" }, verb))));
  return dialog;
}

export const choices = (name, legend, options, chosen, type = "radio") =>
  h("fieldset", { class: options[0][2] ? "choices" : "choices short" }, h("legend", {}, legend),
    options.map(([value, label, hint]) =>
      h("label", {},
        h("input", { type, name, value, required: type === "radio", checked: [chosen].flat().includes(value) }),
        h("span", {}, h("b", {}, label), hint && h("small", {}, hint)))));

export const line = (name, label, attributes) => h("label", {}, label, h("input", { name, autocomplete: "off", ...attributes }));
export const reason = (example) => line("reason", "Reason", { required: true, maxlength: 200, placeholder: example });
export const note = () => line("note", "Note (optional)", { maxlength: 1000 });
export const secret = (name, label, autocomplete) => line(name, label, { type: "password", required: true, autocomplete });

function identify(role) {
  return new Promise((resolve, reject) => {
    const fields = [line("name", "Name", { required: true, autocapitalize: "none" }), secret("password", "Password", "off")];
    const title = role === "officer" ? "Who are you?" : `A ${role} must confirm this`;
    ask(title, "For this one action. The screen stays signed in as it is.", fields, "Confirm",
      async (answers) => resolve((await request("POST", "/session/one-action", answers)).token),
    ).addEventListener("close", () => reject(new Error("Nothing was done.")));
  });
}

// A request in a person's name: the one signed in if they have the role, else whoever identifies themselves.
export const act = async (method, address, body, role = "officer") =>
  request(method, address, body, may(role) ? {} : { token: await identify(role) });

// For a button: a failure is shown, never swallowed.
export const attempt = (...what) => act(...what).catch((error) => toast(error.message, true));
