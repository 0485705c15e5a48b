// Builds elements. Text only ever goes in as text, so that no name or note can become markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return show(node, ...children);
}

export function show(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

export const h = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const shape = (level) =>
  svg("svg", { class: "shape", "aria-hidden": "true" }, svg("use", { href: `#shape-${level}` }));

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// Redraws only when `facts` differ from last time: a button replaced under a finger loses the tap.
export function showIfChanged(node, facts, build) {
  const text = JSON.stringify(facts);
  if (node.facts !== text) show(node, build());
  node.facts = text;
}

// Makes `nodes` the children of `parent`, and leaves alone those that are already in place.
export function arrange(parent, nodes) {
  const wanted = new Set(nodes);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  nodes.forEach((node, place) => {
    if (parent.children[place] !== node) parent.insertBefore(node, parent.children[place] ?? null);
  });
}

export const panel = (title, ...children) => h("section", { class: "panel" }, h("h2", {}, title), children);

export const figure = (label, value, note) =>
  h("div", { class: "figure" }, h("span", {}, label), h("b", {}, value ?? "–"), h("small", {}, note));

export const table = (headings, rows, nothing) =>
  rows.length
    ? h("table", {},
        h("thead", {}, h("tr", {}, headings.map((heading) => h(heading ? "th" : "td", {}, heading)))),
        h("tbody", {}, rows.map((row) => h("tr", {}, row.map((value) => h("td", {}, value))))))
    : h("p", { class: "faint" }, nothing);

export const cellLink = (id) => `#/cell/${encodeURIComponent(id)}`;

let toastTimer;
export function toast(text, failed = false) {
  Object.assign(byId("toast"), { textContent: text, className: failed ? "failed" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), failed ? 12000 : 4000);
}
