/** Loads the bundled command quickly: most runs find nothing due, and start-up is then all that they cost. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { BEFORE_FLAG_CHANGE } from "../agent/system/v8-flag-event.ts";
import { unless } from "../core/base/errors.ts";

/** Errors that mean the code cache cannot be used. The cache only saves time, so the command then runs without it. */
const NO_CACHE = ["ENOENT", "EEXIST", "EACCES", "EPERM", "EROFS", "ENOSPC", "EDQUOT", "EFBIG", "EIO"];

/** Keeps V8's compiled code beside the bundle, where only those who could change the bundle can change it. */
function saveCache(path: string, script: Script): void {
  if (fs.statSync(dirname(path)).uid !== process.geteuid?.()) return;
  fs.accessSync(dirname(path), fs.constants.W_OK);
  const temporary = `${path}.${process.pid}`;
  try {
    fs.writeFileSync(temporary, script.createCachedData(), { flag: "wx", mode: 0o644, flush: true });
    fs.renameSync(temporary, path);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** Node's crypto module takes as long to load as the whole bundle, so it is loaded on first use. */
const lazyCrypto = new Proxy({}, { get: (_, name) => require("node:crypto")[name] });

/** A tag that changes with V8's flags, which some commands set. V8 rejects code that was cached under other flags. */
const flagsTag = (): number => require("node:v8").cachedDataVersionTag();

interface Bundle {
  readonly exports: unknown;
  /** Caches the code that has run so far. Undefined when there is a cache already. */
  readonly cache: (() => void) | undefined;
}

/** Runs a bundle, which is one function expression. `cacheName` must change whenever the bundle does. */
function runBundle(path: string, cacheName: string, load: (name: string) => unknown, fd?: number): Bundle {
  const cachePath = `${path}.${cacheName}-${process.arch}-${process.version}.cache`;
  const cachedData = unless(NO_CACHE, () => fs.readFileSync(cachePath));
  const script = new Script(fs.readFileSync(fd ?? path, "utf8"), { filename: path, cachedData });
  const tag = !cachedData || script.cachedDataRejected ? flagsTag() : undefined;
  const loaded = { exports: {} };
  script.runInThisContext()(loaded, load, path);
  const cache = (): void => {
    if (tag === flagsTag()) unless(NO_CACHE, () => saveCache(cachePath, script));
  };
  return { exports: loaded.exports, cache: tag === undefined ? undefined : cache };
}

/** The part of the command that a run with nothing to do does not need. scripts/build/split-bundle.ts makes it. */
const REST = "./rest.cjs";

/** Loads the command from its bundle, and each other bundle from beside it when the command asks for it. `use` names a cache. */
export function loadCommand<T>(path: string, buildId: string, use: string): T {
  const loaded = new Map<string, unknown>();
  // It is opened now, because an upgrade during the run would replace it with the rest of another build.
  const restPath = join(dirname(path), REST);
  const restFd = fs.openSync(restPath, "r");
  let flagChanges = 0;
  process.on(BEFORE_FLAG_CHANGE, () => flagChanges++);
  const loadLibrary = (name: string): unknown => {
    const library = runBundle(join(dirname(path), name), `${buildId}-${flagsTag()}`, require);
    // Cache now, not at exit: a command that waits for the network has changed V8's flags by the time it exits.
    library.cache?.();
    return library.exports;
  };
  const loadOwnCode = (file: string, fd?: number): unknown => {
    const { exports, cache } = runBundle(file, `${buildId}-${use}-${flagChanges}`, load, fd);
    if (cache) process.once("exit", cache).once(BEFORE_FLAG_CHANGE, cache);
    return exports;
  };
  const load = (name: string): unknown => {
    if (!name.startsWith(".")) return name === "node:crypto" ? lazyCrypto : require(name);
    if (!loaded.has(name)) loaded.set(name, name === REST ? loadOwnCode(restPath, restFd) : loadLibrary(name));
    return loaded.get(name);
  };
  return loadOwnCode(path) as T;
}
