// Writes numbered lines to a log until it gets SIGTERM, then prints how many. SIGHUP makes it reopen the log.
// usage: writer.cjs PATH LINES_A_SECOND [REOPEN_DELAY_MS|never] [OPEN_FLAGS] [PREFIX]
const fs = require("node:fs");

const [path, rate, delay = "0", flags = "a", prefix = "line"] = process.argv.slice(2);
const startMs = performance.now();
let fd = fs.openSync(path, flags);
let count = 0;

setInterval(() => {
  const due = ((performance.now() - startMs) * Number(rate)) / 1000;
  for (let burst = 0; count < due && burst < 2000; burst++) {
    fs.writeSync(fd, `${prefix} ${++count} ${"x".repeat((count * 7919) % 23)}\n`);
  }
}, 1);

process.on("SIGHUP", () => {
  if (delay === "never") return;
  setTimeout(() => {
    const old = fd;
    fd = fs.openSync(path, flags);
    fs.closeSync(old);
  }, Number(delay));
});
process.on("SIGTERM", () => {
  fs.writeSync(1, `${count}\n`);
  process.exit();
});
fs.writeSync(1, "ready\n");
