// A service worker. It keeps the console's own files, so that a phone can open its round where there is no Wi-Fi.
// It never answers for the API. The server appends FILES.

const CACHE = "console";
const PATIENCE_MS = 4000;

addEventListener("install", (event) => {
  skipWaiting();
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(FILES)));
});

addEventListener("activate", (event) => event.waitUntil(clients.claim()));

let failedMs = 0;

// The network comes first, so that an upgrade shows at the next load.
async function newest(address) {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(address);
  if (kept && Date.now() - failedMs < PATIENCE_MS) return kept; // one wait for the page, not one for each file
  try {
    const answer = await fetch(address, kept && { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (answer.ok) await cache.put(address, answer.clone());
    return answer.ok ? answer : (kept ?? answer);
  } catch {
    failedMs = Date.now();
    return kept ?? Response.error();
  }
}

addEventListener("fetch", (event) => {
  const address = event.request.url.split("#")[0];
  if (FILES.some((file) => new URL(file, location).href === address)) event.respondWith(newest(address));
});
