/** Loads the bundled command quickly: most runs find nothing due, and start-up is then all that they cost. */
import fs from "node:fs";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { unless } from "../../core/errors.ts";

/** The cache only saves time, so an installation that cannot hold one does without. */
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

/** Node's crypto module takes as long to load as all the rest, so it waits until something in it is used. */
const lazyCrypto = new Proxy({}, { get: (_, name) => require("node:crypto")[name] });

/** The bundle is one function expression. `cacheName` changes whenever the bundle does. */
export function loadBundle<T>(path: string, cacheName: string): T {
  const cachePath = `${path}.${cacheName}-${process.arch}-${process.version}.cache`;
  const cachedData = unless(NO_CACHE, () => fs.readFileSync(cachePath));
  const script = new Script(fs.readFileSync(path, "utf8"), { filename: path, cachedData });
  if (!cachedData || script.cachedDataRejected) {
    // A cache that was made after a command changed V8's flags would be of no use to the next.
    const { cachedDataVersionTag } = require("node:v8");
    const tag = cachedDataVersionTag();
    process.on("exit", () => tag === cachedDataVersionTag() && unless(NO_CACHE, () => saveCache(cachePath, script)));
  }
  const loaded = { exports: {} };
  const load = (name: string): unknown =>
    name === "node:crypto" ? lazyCrypto : require(name.startsWith(".") ? join(dirname(path), name) : name);
  script.runInThisContext()(loaded, load, path);
  return loaded.exports as T;
}
