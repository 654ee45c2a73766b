// Writes numbered lines to a log until it gets SIGTERM, then prints how many. SIGHUP makes it reopen the log.
// On a full disk it waits, and then goes on from the byte where it stopped.
// usage: writer.cjs PATH LINES_A_SECOND [REOPEN_DELAY_MS|never] [OPEN_FLAGS] [PREFIX] [TICK_MS]
const fs = require("node:fs");

const [path, rate, delay = "0", flags = "a", prefix = "line", tickMs = "1"] = process.argv.slice(2);
const startMs = performance.now();
let fd = fs.openSync(path, flags);
let [count, unwritten, wantsReopen] = [0, "", false];

function finishLine() {
  while (unwritten) unwritten = unwritten.slice(fs.writeSync(fd, unwritten));
}

function reopen() {
  const old = fd;
  fd = fs.openSync(path, flags);
  fs.closeSync(old);
  wantsReopen = false;
}

function writeDueLines() {
  finishLine();
  if (wantsReopen) reopen();
  const due = ((performance.now() - startMs) * Number(rate)) / 1000;
  for (let burst = 0; count < due && burst < 2000; burst++) {
    unwritten = `${prefix} ${++count} ${"x".repeat((count * 7919) % 23)}\n`;
    finishLine();
  }
}

setInterval(() => {
  try {
    writeDueLines();
  } catch (error) {
    if (error.code !== "ENOSPC") throw error;
  }
}, Number(tickMs));

process.on("SIGHUP", () => {
  if (delay === "never") return;
  setTimeout(() => {
    wantsReopen = true;
  }, Number(delay));
});
process.on("SIGTERM", () => {
  finishLine();
  fs.writeSync(1, `${count}\n`);
  process.exit();
});
fs.writeSync(1, "ready\n");
