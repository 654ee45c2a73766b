// Preloaded into the command: makes the Nth change to the file system fail, or kills the process there.
// FAULT is "kill", "ENOSPC" or "EIO"; FAULT_STEP counts from 1; FAULT_ONLY is a pattern for the calls that count.
// With FAULT "trace" nothing fails, and each call is printed with the user who makes it.
const fs = require("node:fs");
const { errno } = require("node:os").constants;

const { FAULT, FAULT_STEP, FAULT_ONLY = "" } = process.env;
const { writeSync, readlinkSync } = fs;
let [step, depth] = [0, 0];

const pathOf = (target) =>
  typeof target === "number"
    ? readlinkSync(`/proc/self/fd/${target}`)
    : String(target).replace(/^\/proc\/self\/fd\/\d+/, (fd) => readlinkSync(fd));
const creates = (flags) => (typeof flags === "number" ? flags & fs.constants.O_CREAT : /[wa]/.test(flags ?? ""));

/** The error that this call is to fail with, if it is the chosen one. */
function faultOf(name, [target, ...rest]) {
  if (depth > 0 || target === 1 || target === 2 || (name === "openSync" && !creates(rest[0]))) return undefined;
  const call = `${name} ${pathOf(target)}`;
  if (!new RegExp(FAULT_ONLY).test(call) || /\.cache\b/.test(call)) return undefined;
  if (FAULT === "trace") return void writeSync(2, `uid ${process.geteuid()} at ${call}\n`);
  // With no step chosen, every call that counts fails, as on a disk that stays full.
  if (FAULT_STEP !== undefined && ++step !== Number(FAULT_STEP)) return undefined;
  writeSync(2, `fault at ${call}\n`);
  const [bytes, offset, length, position] = rest;
  if (/^write(Sync)?$/.test(name) && length > 1) writeSync(target, bytes, offset, length >> 1, position);
  if (FAULT === "kill") process.kill(process.pid, "SIGKILL");
  return Object.assign(new Error(`${FAULT}: injected, ${call}`), { code: FAULT, errno: -errno[FAULT], syscall: name });
}

for (const name of ["open", "write", "rename", "link", "unlink", "mkdir", "ftruncate", "fchown", "fchmod", "futimes"]) {
  const original = fs[`${name}Sync`];
  fs[`${name}Sync`] = (...args) => {
    const fault = faultOf(`${name}Sync`, args);
    if (fault) throw fault;
    depth++;
    try {
      return original(...args);
    } finally {
      depth--;
    }
  };
}

for (const name of ["write", "fsync"]) {
  const original = fs[name];
  const faulty = (...args) => {
    const fault = faultOf(name, args);
    return fault ? process.nextTick(args.at(-1), fault) : original(...args);
  };
  // The symbols tell promisify how to name the results.
  for (const symbol of Object.getOwnPropertySymbols(original)) faulty[symbol] = original[symbol];
  fs[name] = faulty;
}
