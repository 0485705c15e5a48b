// Keeps the keyboard's place when what had the focus is redrawn, moved or closed.

const PLACES = "article, section, dialog, .item, .round, .panel";

let trail = []; // the focused element, then its ancestors

addEventListener("focusin", ({ target }) => {
  trail = [];
  for (let node = target; node && node !== document.body; node = node.parentElement) trail.push(node);
});
addEventListener("pointerdown", () => (trail = []), true);

const isShown = (node) => node.isConnected && !node.disabled && node.getClientRects().length > 0;

// Never a different button: a second press of Enter must not answer another alarm.
function restore() {
  const active = document.activeElement;
  if (!trail.length || (active && active !== document.body && isShown(active))) return;
  const place = trail.find((node, at) => isShown(node) && (!at || node.matches(PLACES))) ?? document.getElementById("page");
  if (place.tabIndex < 0) place.tabIndex = -1;
  place.focus({ preventScroll: true });
}

new MutationObserver(restore).observe(document.body, { childList: true, subtree: true, attributeFilter: ["hidden", "disabled"] });
