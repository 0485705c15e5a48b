// The event stream, and what it has told us. Silence on it is never taken for calm.

import { isPermitted } from "./api.js";
import { keep, recall } from "./stored.js";

const LOST_MS = 3500; // the server speaks twice a second
const RETRY_MS = 1500;

export const live = { cells: new Map(), alarms: [], status: null, lost: false, post: localStorage.getItem("post") ?? "" };
export const news = new EventTarget();

let source, followed, heardMs, openedMs, offsetUs = recall("clock", 0);

export const tell = (name, detail) => news.dispatchEvent(new CustomEvent(name, { detail }));

// The server's clock, since a tablet's may be wrong. The offset is kept for a phone that sleeps or reloads out of reach.
export const nowUs = () => Date.now() * 1000 + offsetUs;

export const isOurs = (unit) => (live.post ? unit === live.post : isPermitted(unit));

const HANDLERS = {
  cells({ all, cells }) {
    if (all) live.cells.clear();
    for (const cell of cells) live.cells.set(cell.id, cell);
  },
  alarms({ alarms }) {
    live.alarms = alarms;
  },
  status(status) {
    [live.status, heardMs] = [status, performance.now()];
    if (Math.abs(status.time_us - nowUs()) > 1e6) keep("clock", (offsetUs = status.time_us - Date.now() * 1000));
  },
  cell() {},
  features() {},
};

export function follow(cell) {
  heardMs ??= performance.now();
  if (source && cell === followed) return;
  followed = cell;
  open();
}

export function stop() {
  source?.close();
  source = heardMs = undefined;
  Object.assign(live, { lost: false, alarms: [] });
}

// A cell is asked for only once the server has listed it: a stream refused for an unknown cell would carry no alarms.
const canFollow = () => live.cells.has(followed) && isPermitted(live.cells.get(followed).unit);

function open(withCell = canFollow()) {
  source?.close();
  source = new EventSource(`api/v1/events${withCell ? `?cell=${encodeURIComponent(followed)}` : ""}`);
  openedMs = performance.now();
  for (const [name, handle] of Object.entries(HANDLERS)) {
    source.addEventListener(name, ({ data }) => {
      const detail = JSON.parse(data);
      handle(detail);
      tell(name, detail);
      if (name === "status" && !withCell && canFollow()) open();
    });
  }
  source.onerror = ({ target }) => {
    target.close();
    tell("refused");
  };
}

export function watchStream() {
  if (!source) return;
  const now = performance.now();
  const lost = now - heardMs > LOST_MS;
  if (lost !== live.lost) {
    live.lost = lost;
    tell("connection");
  }
  const closed = source.readyState === EventSource.CLOSED;
  if ((closed && now - openedMs > RETRY_MS) || (lost && now - openedMs > 2 * LOST_MS)) open(false);
}
