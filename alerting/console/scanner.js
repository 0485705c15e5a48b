// Reads a door's label through the camera, on the phone itself, so that it needs no connection.

import { h } from "./dom.js";
import { openDialog } from "./forms.js";

const EVERY_MS = 150;
const WIDTH = 720;

export function readLabel(address) {
  const [, cell, code] = address.match(/#\/door\/([^/]+)\/(\w+)$/) ?? [];
  return code ? { cell: new URLSearchParams(`cell=${cell}`).get("cell"), code } : null;
}

async function look(video, dialog, hint) {
  const { default: decode } = await import("./vendor/qr/decode.js");
  const brush = h("canvas").getContext("2d", { willReadFrequently: true });
  while (dialog.open) {
    await new Promise((wake) => setTimeout(wake, EVERY_MS));
    if (!video.videoWidth) continue;
    const width = Math.min(WIDTH, video.videoWidth);
    const height = Math.round((width * video.videoHeight) / video.videoWidth);
    Object.assign(brush.canvas, { width, height });
    brush.drawImage(video, 0, 0, width, height);
    try {
      const label = readLabel(decode(brush.getImageData(0, 0, width, height)));
      if (label) return label;
      hint.textContent = "That code is not a door's label.";
    } catch {} // no code in this picture
  }
  return null;
}

// Gives { cell, code }, or null if the officer gives up.
export async function scanLabel() {
  const video = Object.assign(h("video", { playsinline: true, autoplay: true, "aria-hidden": "true" }), { muted: true });
  const hint = h("p", { role: "status" }, "Point the camera at the label on the door.");
  const dialog = openDialog("Scan a label", h("div", { class: "stack" }, video, hint, h("button", { onclick: () => dialog.close() }, "Cancel")));
  try {
    video.srcObject = await navigator.mediaDevices.getUserMedia({ video: { facingMode: "environment", width: 1280 } });
    const label = await look(video, dialog, hint);
    dialog.close();
    return label;
  } catch {
    video.hidden = true;
    hint.textContent = `This page cannot use the camera${isSecureContext ? "" : " without HTTPS"}. Open the label with the phone's own camera app.`;
    return null;
  } finally {
    for (const track of video.srcObject?.getTracks() ?? []) track.stop();
  }
}
