// Runs as a worker, because a hidden tab's own timers may fire only once a minute.
setInterval(() => postMessage(0), 250);
